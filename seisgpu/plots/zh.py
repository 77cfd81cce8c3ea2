"""Z/H against period, and across the array."""

import math
from itertools import product

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.plots.geography import (
    UNCERTAINTY_COLOURS,
    colour_limits,
    draw_stations,
    draw_values,
    map_panels,
)
from seisgpu.plots.style import literal, new_figure

_COLUMNS = 4


def zh_curves(table: pd.DataFrame, kept: pd.DataFrame, stations: list[str]) -> Figure:
    """A panel for each station, over the range of the array's `kept` rows."""
    columns = min(_COLUMNS, len(stations))
    rows = math.ceil(len(stations) / columns)
    shared = {"sharex": True, "sharey": True, "squeeze": False}
    figure, axes = new_figure(
        1.5 + 2.6 * columns, 1 + 2.2 * rows, nrows=rows, ncols=columns, **shared
    )
    spread = kept.groupby("period_s")["zh"].quantile(pd.Index([0.1, 0.9])).unstack()
    for panel, station in zip(axes.flat, stations, strict=False):
        own = table[table["station"] == station].sort_values("period_s")
        good, bad = own[own.index.isin(kept.index)], own[~own.index.isin(kept.index)]
        band = {"color": "0.88", "label": "array, 10 to 90%"}
        panel.fill_between(spread.index, spread[0.1], spread[0.9], **band)
        style = {"fmt": "o-", "markersize": 3.5, "capsize": 2, "linewidth": 1, "label": "kept"}
        panel.errorbar(good["period_s"], good["zh"], good["zh_sigma"].abs(), **style)
        panel.plot(bad["period_s"], bad["zh"], "x", color="tab:red", label="rejected")
        panel.set_title(literal(station), fontsize=10)
    for unused in axes.flat[len(stations) :]:
        unused.set_visible(False)
    for panel in axes.flat[len(stations) - columns : len(stations)]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel("Period (s)")
    figure.supylabel("Z/H")
    entries = axes[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return figure


def zh_histograms(counts: xr.DataArray, kept: pd.DataFrame) -> Figure:
    """Single values on (station, period, zh), under the mean and uncertainty that they gave."""
    rows, columns = counts.shape[:2]
    figure, axes = new_figure(
        1 + 2.4 * columns, 1 + 1.8 * rows, nrows=rows, ncols=columns, squeeze=False, sharex="row"
    )
    results = kept.set_index(["station", "period_s"])
    for panel, key in zip(
        axes.flat, product(counts["station"].values, counts["period"].values), strict=True
    ):
        own = counts.sel(station=key[0], period=key[1])
        seen = own[own > 0]
        panel.bar(
            seen["zh"],
            seen,
            width=seen["zh"] * (counts["zh"][1] / counts["zh"][0] - 1),
            color="0.5",
        )
        verdict = "rejected"
        if key in results.index:
            mean, sigma = results.loc[[key], ["zh", "zh_sigma"]].iloc[0]
            panel.axvspan(mean - sigma, mean + sigma, color="#b2182b", alpha=0.15, linewidth=0)
            panel.axvline(mean, color="#b2182b", linewidth=1)
            verdict = f"{mean:.2f} ± {sigma:.2f}"
        panel.set_title(f"{literal(key[0])}, {key[1]:g} s: {verdict}", fontsize=8)
    figure.supxlabel("Z/H")
    figure.supylabel("Measurements")
    return figure


def zh_maps(table: pd.DataFrame, kept: pd.DataFrame, period_s: list[float], column: str) -> Figure:
    """`zh` or `zh_sigma` at each period. A station without a value is a white triangle."""
    figure, panels = map_panels(len(period_s), table["lat"], table["lon"])
    places = table.drop_duplicates("station")
    size = min(90, max(14, 5000 / len(places)))
    label, style = "Z/H", {}
    if column == "zh_sigma":
        label, style = "Uncertainty of Z/H", {"cmap": UNCERTAINTY_COLOURS}
    for panel, period in zip(panels, period_s, strict=True):
        shown = kept[kept["period_s"] == period]
        missing = places[~places["station"].isin(shown["station"])]
        draw_stations(panel, missing["lat"], missing["lon"], s=size / 2)
        limits = colour_limits(shown[column])
        draw_values(
            panel, shown["lat"], shown["lon"], shown[column], label, s=size, **limits, **style
        )
        panel.set_title(f"{period:g} s")
    return figure
