"""What every figure in latitude and longitude shares."""

import math
from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from seisgpu.data.grid import KM_PER_DEGREE, Grid, continuous_longitudes, station_spacing_km
from seisgpu.geometry import is_local, metres_per_degree, wrap_longitude
from seisgpu.io.models.overlays import outlines
from seisgpu.maps.gridding import Gridder, Sites
from seisgpu.plots.style import METRES_UNDER_KM, colour_map, new_figure

VELOCITY_COLOURS = colour_map("roma")  # red for slow and blue for fast, in even perceptual steps
# Likewise, with white at zero, and without the darkest ends, on which no line would show.
DIFFERENCE_COLOURS = ListedColormap(colour_map("vik_r")(np.linspace(0.1, 0.9, 255)), "vik_r")
VALUE_COLOURS = "viridis"
UNCERTAINTY_COLOURS = "magma_r"
# The axes that overlays may go on. A section has its ends, and whether it is the top panel.
MAPS: WeakSet[Axes] = WeakSet()
SECTIONS: WeakKeyDictionary[Axes, tuple[np.ndarray, bool]] = WeakKeyDictionary()
_LEAST_COAST_KM = 20  # on a smaller map the coasts would be visibly wrong
_GRID_CELLS = 120


def map_panels(
    count: int, lat: ArrayLike, lon: ArrayLike, columns: int = 3
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` maps that frame the points, with room for a colour bar beside each."""
    lat, lon = np.ravel(lat), continuous_longitudes(np.ravel(lon))
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    tall = (np.ptp(lat) + 1e-7) / (np.ptp(lon) * _shrinkage(lat) + 1e-7)
    width_in = 6.0 if count == 1 else 4.2
    height_in = (width_in - 1.6) * float(np.clip(tall, 0.45, 1.5)) + 0.7
    figure, axes = new_figure(
        width_in * columns, height_in * rows + 0.3, nrows=rows, ncols=columns, squeeze=False
    )
    # The plain constrained layout lets the labels of maps with a fixed aspect collide.
    figure.set_layout_engine("compressed", w_pad=0.08)
    for unused in axes.flat[count:]:
        unused.remove()
    for panel in axes.flat[:count]:
        frame_map(panel, lat, lon)
    return figure, list(axes.flat[:count])


def frame_map(axes: Axes, lat: ArrayLike, lon: ArrayLike) -> None:
    """Limits around the points, a true aspect and ticks in degrees, or metres if need be."""
    lat, lon = np.ravel(lat), continuous_longitudes(np.ravel(lon))
    shrinkage = _shrinkage(lat)
    margin = 0.05 * max(np.ptp(lat), np.ptp(lon) * shrinkage) or 0.1
    axes.set_xlim(lon.min() - margin / shrinkage, lon.max() + margin / shrinkage)
    axes.set_ylim(lat.min() - margin, lat.max() + margin)
    axes.set_aspect(1 / shrinkage)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(wrap_longitude(x), "WE")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "SN")))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8)
    if is_local(lat, lon) or 0 < 111 * 20 * margin < METRES_UNDER_KM:
        _tick_in_metres(axes, *((0.0, 0.0) if is_local(lat, lon) else (lat.mean(), lon.mean())))
    elif np.ptp(axes.get_ylim()) * KM_PER_DEGREE > _LEAST_COAST_KM:
        draw_lines(axes, outlines("gshhs", axes.get_ylim()), color="0.15", linewidth=0.5)
        draw_lines(
            axes,
            outlines("countries", axes.get_ylim()),
            color="0.35",
            linewidth=0.4,
            linestyle="--",
        )
    MAPS.add(axes)


def draw_lines(axes: Axes, lines: Iterable[np.ndarray], **style: Any) -> None:
    """The parts of lines (point, 2) of longitude and latitude that lie on a framed map."""
    points = np.vstack([np.empty((0, 2)), *(x for line in lines for x in (line, [np.nan] * 2))])
    is_cut = np.abs(points[:, 0]) == 180  # where a continent's outline was split
    points[:, 0] = on_map(axes, points[:, 0])
    pieces = np.stack([points[:-1], points[1:]], axis=1)
    low, high = np.array([axes.get_xlim(), axes.get_ylim()]).T
    is_seen = ((pieces.max(axis=1) >= low) & (pieces.min(axis=1) <= high)).all(axis=1)
    is_seen &= (np.ptp(pieces[..., 0], axis=1) < 180) & ~(is_cut[1:] & is_cut[:-1])
    edges = np.flatnonzero(np.diff(is_seen, prepend=False, append=False)).reshape(-1, 2)
    if len(edges):
        runs = [points[first : last + 1] for first, last in edges]
        axes.add_artist(LineCollection(runs, **{"zorder": 1.5, **style}))


def _tick_in_metres(axes: Axes, lat: float, lon: float) -> None:
    """From the origin of a local grid, or from a round place near the middle of a small array."""
    lat, lon = round(lat, 4), round(lon, 4)
    north_m, east_m = metres_per_degree(lat)
    unit, unit_m = ("km", 1000) if np.ptp(axes.get_ylim()) * north_m > 10_000 else ("m", 1)
    for axis, origin, scale, name, place in (
        (axes.xaxis, lon, east_m / unit_m, "East", _degrees(wrap_longitude(lon), "WE")),
        (axes.yaxis, lat, north_m / unit_m, "North", _degrees(lat, "SN")),
    ):
        low, high = (np.array(axis.get_view_interval()) - origin) * scale
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        axis.set_major_locator(FixedLocator((origin + ticks / scale).tolist()))
        axis.set_major_formatter(
            FuncFormatter(lambda x, _, at=origin, by=scale: f"{round((x - at) * by, 4) + 0:g}")
        )
        axis.set_label_text(f"{name}{f' of {place}' * bool(lat or lon)} ({unit})", size=8)


def on_map(axes: Axes, lon: ArrayLike) -> np.ndarray:
    """Longitudes as a framed map needs them, which matters across 180 degrees."""
    return wrap_longitude(lon, float(np.mean(axes.get_xlim())))


def draw_field(axes: Axes, grid: Grid, values: ArrayLike, label: str, **style: Any) -> None:
    """Values (latitude, longitude) with a colour bar. `style` goes to `pcolormesh`."""
    values = np.asarray(values)
    middle = grid.longitude.mean()
    lon = grid.longitude + (on_map(axes, middle) - middle)
    style = {"cmap": VELOCITY_COLOURS} | colour_limits(values) | style
    mesh = axes.pcolormesh(lon, grid.latitude, values, shading="nearest", rasterized=True, **style)
    add_colour_bar(axes, mesh, label)


def draw_values(
    axes: Axes, lat: ArrayLike, lon: ArrayLike, values: ArrayLike, label: str, **style: Any
) -> None:
    """A coloured dot for each station, with a colour bar. `style` goes to `scatter`."""
    style = {
        "cmap": VALUE_COLOURS,
        "zorder": 2,
        "s": 45,
        "edgecolors": "black",
        "linewidths": 0.4,
        **style,
    }
    add_colour_bar(axes, axes.scatter(on_map(axes, lon), lat, c=values, **style), label)


def gridded_figure(layers: Sequence[tuple[str, str, pd.DataFrame]]) -> Figure:
    """A map for each (title, label, table of lat, lon and a value), gridded between stations."""
    every = pd.concat(table for *_, table in layers)
    figure, panels = map_panels(len(layers), every["lat"], every["lon"])
    for axes, (title, label, table) in zip(panels, layers, strict=True):
        lat, lon, values = table.dropna().to_numpy(float).T
        style = {"cmap": VALUE_COLOURS, **colour_limits(values)}
        axes.set_title(title)
        if len(values) and (spacing_km := station_spacing_km(lat, lon)):
            grid, field = _gridded(Sites(lat, lon), values, spacing_km)
            draw_field(axes, grid, field, label, **style)
            axes.plot(on_map(axes, lon), lat, "k.", markersize=np.clip(300 / len(lat), 1, 4))
        else:
            draw_values(axes, lat, lon, values, label, **style)
    return figure


def _gridded(sites: Sites, values: np.ndarray, spacing_km: float) -> tuple[Grid, np.ndarray]:
    """A minimum-curvature surface, blank far from any site."""
    span_deg = max(np.ptp(sites.lat), np.ptp(continuous_longitudes(sites.lon)))
    # Cells finer than the sites would only follow their scatter.
    grid = Grid.around(*sites, max(span_deg / _GRID_CELLS, spacing_km / KM_PER_DEGREE / 5))
    gridder = Gridder(grid, spacing_km, tension=0.25)
    field = gridder.fit(sites, values[:, None])[:, 0]
    field[sites.distance_km(*grid.nodes()) > gridder.reach_km(sites)] = np.nan
    return grid, field.reshape(grid.shape)


def draw_stations(axes: Axes, lat: ArrayLike, lon: ArrayLike, **style: Any) -> None:
    """Triangles, which shrink as the array grows so that they do not hide the map."""
    size = float(np.clip(600 / max(np.size(lat), 1), 2.5, 25))
    plain: dict[str, Any] = {"marker": "^", "c": "white", "edgecolors": "black", "linewidths": 0.3}
    axes.scatter(on_map(axes, lon), lat, **{"s": size, "zorder": 2, **plain, **style})


def add_colour_bar(axes: Axes, drawn: Any, label: str) -> None:
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
    bar = axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.045, 1)), ticks=ticks)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.ticklabel_format(useOffset=False)


def colour_limits(values: ArrayLike, about_zero: bool = False) -> dict[str, float]:
    """Limits that a few extreme values do not set."""
    known = np.asarray(values)[np.isfinite(values)]
    low, high = np.percentile(known, [1, 99]) if known.size else (0.0, 1.0)
    if about_zero:
        high = max(-low, high) or 1.0
        return {"vmin": -high, "vmax": high}
    # Stretching rounding error over the whole scale would show structure that is not there.
    pad = max(0.002 * abs(high) - (high - low), 0) / 2
    return {"vmin": low - pad, "vmax": high + pad}


def pick_levels(levels: np.ndarray, wanted: ArrayLike, count: int = 6) -> np.ndarray:
    """Indices of the periods or depths nearest to those wanted; with none, of an even spread."""
    if np.size(wanted):
        return np.unique(np.abs(levels[:, None] - np.ravel(wanted)).argmin(axis=0))
    return np.unique(np.linspace(0, len(levels) - 1, count).round().astype(int))


def _shrinkage(lat: np.ndarray) -> float:
    """A degree of longitude in degrees of latitude."""
    return max(float(np.cos(np.radians((lat.min() + lat.max()) / 2))), 0.05)


def _degrees(value: Any, sides: str) -> str:
    value = round(float(value), 7)
    return f"{abs(value):.8g}°{'' if abs(value) in (0, 180) else sides[value > 0]}"
