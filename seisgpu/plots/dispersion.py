"""Dispersion picks: on FTAN images, as curves, by their fate, and on a map."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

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
from seisgpu.plots.correlations import band_passed
from seisgpu.plots.style import label_length, legend_below, literal, new_figure

_MOST_DOTS = 40_000
_BRANCHES = 8  # either side of the one that was picked
_MOST_RAYS = 3_000
_MARKS = {"group": ("o", "#d55e00"), "phase": ("s", "#56b4e9")}


class PathView(NamedTuple):
    title: str
    image: FtanImage
    picks: pd.DataFrame  # its rows of the table
    lags_s: np.ndarray
    trace: np.ndarray


def ftan_figure(panels: Sequence[PathView]) -> Figure:
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure, grid = new_figure(
        4.6 * columns + 1.4, 3.5 * rows + 0.6, nrows=rows, ncols=columns, squeeze=False
    )
    for unused in grid.flat[len(panels) :]:
        unused.remove()
    for axes, view in zip(grid.flat, panels, strict=False):
        mesh = _draw_image(axes, view)
        axes.set_title(literal(view.title), size=10)
    figure.colorbar(mesh, ax=figure.axes, label="Power, of each period's peak", shrink=0.7)
    _add_legend(figure)
    return figure


def detail_figure(views: Sequence[PathView], usual_km_s: pd.Series) -> Figure:
    """For each path its stack, its image, and the phase velocities of every count of cycles.

    `usual_km_s` is the array's phase velocity by period.
    """
    figure, grid = new_figure(13, 3.7 * len(views) + 0.5, nrows=len(views), ncols=3, squeeze=False)
    for (left, middle, right), view in zip(grid, views, strict=True):
        period_s, speed_km_s = (x[[0, -1]] for x in view.image[:2])
        distance_km = view.picks["distance_km"].iloc[0]
        [trace] = band_passed(view.trace[None], view.lags_s[1] - view.lags_s[0], tuple(period_s))
        reach_s = min(view.lags_s[-1], 1.3 * distance_km / speed_km_s[0] + 2 * period_s[1])
        left.plot(view.lags_s, trace / (np.abs(trace).max() or 1), color="black", linewidth=0.8)
        for sign in (-1, 1):
            left.axvspan(*(sign * distance_km / speed_km_s), color="0.9")
        left.set(xlim=(-reach_s, reach_s), xlabel="Lag (s)", yticks=[])
        _draw_image(middle, view)
        middle.set_title(literal(view.title), size=11)
        _draw_branches(right, view.picks, distance_km)
        right.plot(usual_km_s, color="#009e73", label="median of all paths" * bool(len(usual_km_s)))
        _draw_picks(right, view.picks, ["phase"])
        right.set(xlim=period_s, ylim=speed_km_s * [1.15, 1], ylabel="Phase velocity (km/s)")
        _period_axis(right, period_s)
    _add_legend(figure)
    return figure


def _add_legend(figure: Figure) -> None:
    found = [zip(*reversed(x.get_legend_handles_labels()), strict=True) for x in figure.axes]
    handles = {label: handle for own in found for label, handle in own}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=6, frameon=False)


def _draw_image(axes: Axes, view: PathView) -> Any:
    image = view.image
    mesh = axes.pcolormesh(
        *image[:2], image.envelope.T**2, cmap="gray_r", vmin=0, vmax=1, rasterized=True
    )
    axes.set(xlim=image.period_s[[0, -1]], ylim=image.group_km_s[[0, -1]])
    _draw_picks(axes, view.picks, list(_MARKS))
    _period_axis(axes, image.period_s)
    axes.set_ylabel("Velocity (km/s)")
    return mesh


def _draw_branches(axes: Axes, picks: pd.DataFrame, distance_km: float) -> None:
    period_s = picks["period_s"].to_numpy()[:, None]
    cycles = picks["phase_cycles"].fillna(distance_km / picks["period_s"] / picks["phase_km_s"])
    others = cycles.to_numpy()[:, None] + np.arange(-_BRANCHES, _BRANCHES + 1)
    speed_km_s = distance_km / (period_s * np.where(others > 0.2, others, np.nan))
    lines = axes.plot(period_s, speed_km_s, ".-", color="0.55", linewidth=0.7, markersize=3)
    lines[0].set_label("branches, a cycle apart")


def _draw_picks(axes: Axes, picks: pd.DataFrame, names: Sequence[str]) -> None:
    kept, rejected = picks[picks["status"] == "ok"], picks[picks["status"] != "ok"]
    for name in names:
        marker, colour = _MARKS[name]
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
    legend_below(grid.flat[0])
    if shown["distance_km"].notna().any():
        bar = figure.colorbar(dots, ax=grid.ravel().tolist())
        label_length(bar.ax.yaxis, "Distance", shown["distance_km"].max())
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
