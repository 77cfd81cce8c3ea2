"""Two results side by side, with their difference. `names` are ours, then the other's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.data.grid import Grid
from seisgpu.imaging.comparison import agreement
from seisgpu.plots.geography import (
    DIFFERENCE_COLOURS,
    colour_limits,
    draw_field,
    draw_values,
    map_panels,
)
from seisgpu.plots.style import label_length, literal, new_figure

Names = tuple[str, str]
_COLOURS = "#b2182b", "#2166ac"


def maps_figure(
    where: Grid | tuple[np.ndarray, np.ndarray],
    rows: Sequence[tuple[str, np.ndarray, np.ndarray]],
    label: str,
    names: Names,
    **style: Any,
) -> Figure:
    """For each (title, ours, theirs), on a grid or at places: both, then the difference."""
    places = where.nodes() if isinstance(where, Grid) else where
    figure, panels = map_panels(3 * len(rows), *places)

    def draw(axes: Axes, values: np.ndarray, label: str, **style: Any) -> None:
        if isinstance(where, Grid):
            draw_field(axes, where, values.reshape(where.shape), label, **style)
        else:
            draw_values(axes, *where, values, label, s=np.clip(6000 / values.size, 8, 45), **style)

    for index, (title, ours, theirs) in enumerate(rows):
        *both, last = panels[3 * index : 3 * index + 3]
        for axes, values, name in zip(both, (ours, theirs), names, strict=True):
            draw(axes, values, label, **colour_limits([ours, theirs]), **style)
            axes.set_title(f"{literal(name)}{title and ', '}{title}", fontsize=10)
        limits = colour_limits(ours - theirs, about_zero=True)
        draw(last, ours - theirs, f"difference in {label}", cmap=DIFFERENCE_COLOURS, **limits)
        last.set_title(_scores(ours, theirs), fontsize=9)
    return figure


def _scores(ours: np.ndarray, theirs: np.ndarray) -> str:
    found = agreement(*(xr.DataArray(np.ravel(x), dims="site") for x in (ours, theirs)))
    mean, rms, correlation = (float(found[x]) for x in ("mean", "rms", "correlation"))
    return f"mean {mean:+.2g}, RMS {rms:.2g}" + f", r {correlation:.2f}" * (
        correlation == correlation
    )


def depth_figure(ours: xr.DataArray, theirs: xr.DataArray, names: Names) -> Figure:
    """Vs on (depth, site): the two mean profiles, their difference and their correlation."""
    is_shared = (ours - theirs).notnull()
    ours, theirs = (x.where(is_shared).dropna("depth", how="all") for x in (ours, theirs))
    found, depth_km = agreement(ours, theirs), ours["depth"].to_numpy()
    figure, (means, apart, alike) = new_figure(10, 5.5, ncols=3, sharey=True)
    for vs, name, colour in zip((ours, theirs), names, _COLOURS, strict=True):
        _draw_band(means, vs.mean("site"), vs.std("site"), colour, literal(name))
    _draw_band(apart, found["mean"], (ours - theirs).std("site"), "0.2")
    apart.axvline(0, color="black", linewidth=0.5)
    alike.plot(found["correlation"], depth_km, color="0.2")
    means.set(xlabel="mean Vs ± SD over places (km/s)", ylim=(depth_km[-1], 0))
    apart.set(xlabel="difference, mean ± SD (km/s)")
    alike.set(xlabel="correlation over places", xlim=(-1, 1))
    label_length(means.yaxis, "depth", depth_km[-1])
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def profiles_figure(ours: xr.Dataset, theirs: xr.DataArray, names: Names) -> Figure:
    """A panel for each site, with two standard deviations of ours."""
    count, deepest_km = ours.sizes["site"], float(ours["depth"][theirs.notnull().any("site")][-1])
    figure, panels = new_figure(1 + 2.4 * count, 5.5, ncols=count, sharey=True, squeeze=False)
    for index, axes in enumerate(panels[0]):
        one = ours.isel(site=index).sel(depth=slice(None, deepest_km))
        _draw_band(axes, one["vs"], 2 * one.get("vs_std", 0), _COLOURS[0], literal(names[0]))
        axes.plot(
            theirs.isel(site=index), theirs["depth"], color=_COLOURS[1], label=literal(names[1])
        )
        axes.set(xlabel="Vs (km/s)", ylim=(deepest_km, 0))
        axes.set_title(literal(one["site"].item()), fontsize=9)
    label_length(panels[0, 0].yaxis, "depth", deepest_km)
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
    return figure


def table_figure(pairs: pd.DataFrame, label: str, names: Names) -> Figure:
    """Rows of `period_s`, `ours` and `theirs`: by period, against each other, and differenced."""
    figure, (curves, against, apart) = new_figure(13, 4.4, ncols=3)
    period_s, dots = pairs["period_s"], {"markersize": 3, "alpha": min(1, 0.05 + 200 / len(pairs))}
    for column, name, colour in zip(("ours", "theirs"), names, _COLOURS, strict=True):
        curves.plot(period_s, pairs[column], ".", color=colour, rasterized=True, **dots)
        curves.plot(pairs.groupby("period_s")[column].median(), color=colour, label=literal(name))
    curves.set(xlabel="period (s)", ylabel=label)
    against.plot(pairs["theirs"], pairs["ours"], "k.", rasterized=True, **dots)
    against.axline((pairs["ours"].mean(),) * 2, slope=1, color="0.6", linewidth=0.7)
    against.set(xlabel=literal(names[1]), ylabel=literal(names[0]))
    against.set_title(f"{len(pairs)} values: {_scores(pairs['ours'], pairs['theirs'])}", fontsize=9)
    percent = 100 * (pairs["ours"] / pairs["theirs"] - 1)
    apart.plot(period_s, percent, "k.", rasterized=True, **dots)
    apart.plot(percent.groupby(period_s).median(), color=_COLOURS[0])
    apart.axhline(0, color="0.6", linewidth=0.7)
    apart.set(xlabel="period (s)", ylabel="difference, and its median (%)")
    figure.legend(loc="outside upper left", ncols=2, frameon=False)
    return figure


def _draw_band(
    axes: Axes, middle: Any, half_width: Any, colour: str, label: str | None = None
) -> None:
    low, high = middle - half_width, middle + half_width
    axes.fill_betweenx(middle["depth"], low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(middle, middle["depth"], color=colour, label=label)
