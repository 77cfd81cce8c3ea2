"""What users may change on any finished figure: its colour scale, contours and overlays."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from seisgpu.data.grid import Grid, positions_km
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.io.models.overlays import Overlays, relief_within
from seisgpu.maps.rays import points_along
from seisgpu.plots.geography import MAPS, SECTIONS, draw_lines, on_map
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.style import colour_map
from seisgpu.progress import log

_MOST_CONTOURS = 200
_SECTION_POINTS = 600
_SWATH_SHARE = 0.04  # of a section's length, to either side


def finished(
    named: Iterable[tuple[str, Figure]], settings: PlotSettings, overlays: Overlays | None = None
) -> Iterator[tuple[str, Figure]]:
    """The figures as `settings` ask. The main quantity is that of the first colour bar."""
    cmap = colour_map(settings.cmap) if settings.cmap else None
    main = None
    for name, figure in named:
        scales = _by_quantity(figure)
        main = main or next(iter(scales), None)
        for drawn in scales.values() if settings.shared_limits else ():
            lows, highs = zip(*(one.get_clim() for one in drawn), strict=True)
            for one in drawn:
                one.set_clim(min(lows), max(highs))
        for one in scales.get(main or "", ()):
            if settings.limits:
                one.set_clim(*settings.limits)
            if cmap:
                one.set_cmap(cmap)
            if settings.contours and isinstance(one, QuadMesh):
                _draw_contours(one, settings.contours)
        for axes in list(figure.axes):
            if overlays and axes in MAPS:
                _overlay_map(axes, overlays)
            elif overlays and axes in SECTIONS:
                _overlay_section(axes, *SECTIONS[axes], overlays)
        yield name, figure


def _by_quantity(figure: Figure) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for axes in figure.axes:
        for drawn in (*axes.collections, *axes.images):
            if bar := drawn.colorbar:
                found.setdefault(bar.ax.get_ylabel() or bar.ax.get_xlabel(), []).append(drawn)
    return found


def _draw_contours(mesh: Any, interval: float) -> None:
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    values = np.ma.masked_invalid(mesh.get_array()).reshape(centres.shape[:2])
    if not values.count() or min(values.shape) < 2:
        return
    first, last = np.ceil(values.min() / interval), np.floor(values.max() / interval)
    if last - first > _MOST_CONTOURS:
        raise InputError(f"--contours {interval:g} gives over {_MOST_CONTOURS} lines. Raise it.")
    if last >= first:
        axes, levels = mesh.axes, np.arange(first, last + 1) * interval + 0.0
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        lines = axes.contour(
            *centres.transpose(2, 0, 1), values, levels, colors="0.15", linewidths=0.4
        )
        axes.clabel(lines, fontsize=6, fmt="%.4g")
        axes.set(**limits)


def _overlay_map(axes: Axes, overlays: Overlays) -> None:
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    for source in overlays.reliefs:
        relief = relief_within(source, limits["ylim"], limits["xlim"])
        if min(relief.shape) < 2:
            log.warning("The topography of --overlay lies outside the map.")
            continue
        lat, lon = relief["latitude"].to_numpy(), relief["longitude"].to_numpy()
        north_km, east_km = Grid(lat, lon).steps_km
        light = LightSource().hillshade(relief.fillna(0).to_numpy(), dx=east_km, dy=-north_km)
        shadow = np.zeros((*light.shape, 4))
        shadow[..., 3] = np.clip(0.6 * (np.median(light) - light), 0, 0.4)
        axes.pcolormesh(lon, lat, shadow, shading="nearest", rasterized=True, zorder=1.2)
    draw_lines(axes, overlays.lines, color="black", linewidth=0.9, zorder=1.6)
    for points in overlays.points:
        _draw_events(axes, on_map(axes, points["lon"]), points["lat"], points)
    axes.set(**limits)


def _overlay_section(axes: Axes, ends: np.ndarray, is_top: bool, overlays: Overlays) -> None:
    """Earthquakes near the section; and over its top panel, faults and topography."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    lat, lon = (x[0] for x in points_along(ends[None], _SECTION_POINTS))
    along_km = np.linspace(0, float(geodesic(*ends).distance_km), _SECTION_POINTS)
    track = KDTree(positions_km(lat, lon))
    for points in overlays.points:
        apart_km, nearest = track.query(positions_km(points["lat"], points["lon"]))
        is_near = (apart_km < _SWATH_SHARE * along_km[-1]) & (nearest % (_SECTION_POINTS - 1) > 0)
        near = points[is_near]
        _draw_events(axes, along_km[nearest[is_near]], near["depth_km"], near)
    axes.set(**limits)
    if not is_top:
        return
    crossings_km = [km for line in overlays.lines for km in _crossings_km(line, ends, along_km[-1])]
    style: dict[str, Any] = {
        "transform": axes.get_xaxis_transform(),
        "clip_on": False,
        "scalex": False,
    }
    axes.plot(crossings_km, np.ones(len(crossings_km)), "kv", markersize=4, scaley=False, **style)
    lon = np.unwrap(lon, period=360)
    for source in overlays.reliefs[:1]:
        relief = relief_within(source, (lat.min(), lat.max()), (lon.min(), lon.max()))
        grid = Grid(relief["latitude"].to_numpy(), relief["longitude"].to_numpy())
        strip = axes.inset_axes((0, 1.04, 1, 0.28), sharex=axes)
        strip.fill_between(along_km, grid.interpolate(relief.to_numpy(), lat, lon), color="0.55")
        strip.tick_params(labelbottom=False, labelsize=7)
        strip.set_ylabel("km", fontsize=8)


def _crossings_km(line: np.ndarray, ends: np.ndarray, length_km: float) -> np.ndarray:
    """Where a line of (lon, lat) crosses a section."""
    start, end = positions_km(ends[::2], ends[1::2])
    pole = np.cross(start, end)
    points = positions_km(line[:, 1], line[:, 0])
    side = points @ pole
    at = np.flatnonzero((side[:-1] < 0) != (side[1:] < 0))
    share = (side[at] / (side[at] - side[at + 1]))[:, None]
    met = np.vstack([points[at] + share * (points[at + 1] - points[at]), end])
    angle = np.arctan2(np.cross(start, met) @ pole / np.linalg.norm(pole), met @ start)
    shares = angle[:-1] / angle[-1]
    return length_km * shares[(shares >= 0) & (shares <= 1)]


def _draw_events(axes: Axes, x: Any, y: Any, events: pd.DataFrame) -> None:
    size = np.clip(1.2 * 1.9 ** events["magnitude"].fillna(3).to_numpy(float), 1.5, 150)
    axes.scatter(x, y, size, facecolors="none", edgecolors="black", linewidths=0.4, zorder=3)
