"""Dispersion picks: on FTAN images, as curves, by their fate, and on a map."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from seisgpu.measure.ftan.image import FtanImage
from seisgpu.plots import geography
from seisgpu.plots.style import literal, new_figure

_MOST_DOTS = 40_000
_MOST_RAYS = 3_000
_MARKS = {"group": ("o", "#d55e00"), "phase": ("s", "#56b4e9")}


def ftan_figure(panels: Sequence[tuple[str, FtanImage, pd.DataFrame]]) -> Figure:
    """For each path a title, its image, and its rows of the table."""
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure, grid = new_figure(
        4.6 * columns + 1.4, 3.5 * rows + 0.6, nrows=rows, ncols=columns, squeeze=False
    )
    for unused in grid.flat[len(panels) :]:
        unused.remove()
    for axes, (title, image, picks) in zip(grid.flat, panels, strict=False):
        mesh = axes.pcolormesh(
            *image[:2], image.envelope.T**2, cmap="gray_r", vmin=0, vmax=1, rasterized=True
        )
        axes.set(xlim=image.period_s[[0, -1]], ylim=image.group_km_s[[0, -1]])
        _draw_picks(axes, picks)
        _period_axis(axes, image.period_s)
        axes.set_ylabel("Velocity (km/s)")
        axes.set_title(literal(title), size=10)
    figure.colorbar(mesh, ax=figure.axes, label="Power, of each period's peak", shrink=0.7)
    handles = dict(zip(*reversed(grid.flat[0].get_legend_handles_labels()), strict=True))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_picks(axes: Axes, picks: pd.DataFrame) -> None:
    kept, rejected = picks[picks["status"] == "ok"], picks[picks["status"] != "ok"]
    for name, (marker, colour) in _MARKS.items():
        style: dict[str, Any] = {"fmt": marker, "color": colour, "markersize": 4.5}
        sigma = kept[f"{name}_sigma"].abs()
        axes.errorbar(kept["period_s"], kept[f"{name}_km_s"], sigma, label=name, **style)
        label = f"{name}, rejected"
        axes.errorbar(
            rejected["period_s"], rejected[f"{name}_km_s"], mfc="none", label=label, **style
        )


def picks_figure(kept: pd.DataFrame, title: str) -> Figure:
    """Every accepted pick, with each period's median."""
    names = [name for name in ("phase", "group") if kept[f"{name}_km_s"].notna().any()]
    figure, grid = new_figure(5 * len(names) + 1, 4.2, ncols=len(names), squeeze=False, sharey=True)
    shown = kept.sample(min(len(kept), _MOST_DOTS), random_state=0)
    size = float(np.clip(4000 / len(shown), 1.5, 16))
    for axes, name in zip(grid.flat, names, strict=True):
        column = f"{name}_km_s"
        dots = axes.scatter(
            shown["period_s"], shown[column], size, shown["distance_km"], lw=0, rasterized=True
        )
        axes.plot(kept.groupby("period_s")[column].median(), color="#d55e00", label="median")
        _period_axis(axes, kept["period_s"].to_numpy())
        axes.set_ylabel(f"{name.capitalize()} velocity (km/s)")
    grid.flat[0].legend(frameon=False)
    if shown["distance_km"].notna().any():
        figure.colorbar(dots, ax=grid.ravel().tolist(), label="Distance (km)")
    figure.suptitle(literal(title))
    return figure


def fates_figure(counts: pd.DataFrame, title: str) -> Figure:
    """`counts` has a row for each period and a column for each status, `ok` first."""
    figure, axes = new_figure(8, 4)
    places, below = np.arange(len(counts)), np.zeros(len(counts))
    for index, (status, count) in enumerate(counts.items()):
        colour = "0.25" if status == "ok" else colormaps["Set3"](index % 12)
        axes.bar(places, count, bottom=below, color=colour, label=literal(status))
        below += count.to_numpy()
    labelled = places[:: len(places) // 16 + 1]
    axes.set_xticks(labelled, [f"{period_s:.3g}" for period_s in counts.index[labelled]])
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Period (s)", ylabel="Paths", title=literal(title))
    figure.legend(loc="outside right upper", frameon=False, reverse=True)
    return figure


def rays_figure(kept: pd.DataFrame, periods_s: np.ndarray, name: str) -> Figure:
    """Accepted paths at a few periods, as straight lines coloured by `name` velocity."""
    lat, lon = (kept[[f"{x}1", f"{x}2"]].to_numpy() for x in ("lat", "lon"))
    figure, panels = geography.map_panels(len(periods_s), lat, lon)
    for axes, period_s in zip(panels, periods_s, strict=True):
        rows = np.flatnonzero(kept["period_s"] == period_s)
        shown = np.random.default_rng(0).permutation(rows)[:_MOST_RAYS]
        values = kept[f"{name}_km_s"].to_numpy()[shown]
        limits = geography.colour_limits(values)
        rays = LineCollection(
            list(np.stack([geography.on_map(axes, lon[shown]), lat[shown]], axis=-1)),
            array=values,
            norm=Normalize(limits["vmin"], limits["vmax"]),
            cmap=geography.VELOCITY_COLOURS,
            linewidths=float(np.clip(12 / np.sqrt(len(shown)), 0.3, 1.8)),
            rasterized=True,
        )
        axes.add_collection(rays, autolim=False)
        geography.add_colour_bar(axes, rays, f"{name.capitalize()} velocity (km/s)")
        stations = np.unique(np.stack([lat[rows].ravel(), lon[rows].ravel()]), axis=1)
        geography.draw_stations(axes, *stations, zorder=3)
        axes.set_title(f"{period_s:g} s, {len(rows)} paths")
    return figure


def _period_axis(axes: Axes, period_s: np.ndarray) -> None:
    axes.set_xlabel("Period (s)")
    if period_s.max() > 4 * period_s.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
