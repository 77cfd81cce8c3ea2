"""Figures of a 3-D model: depth slices, sections and surfaces."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from seisgpu.data.grid import Grid
from seisgpu.data.maps import grid_of, stations_of
from seisgpu.geometry import geodesic
from seisgpu.maps.rays import points_along
from seisgpu.plots.geography import (
    SECTIONS,
    add_colour_bar,
    colour_limits,
    draw_field,
    draw_stations,
    map_panels,
    on_map,
)
from seisgpu.plots.maps import as_anomaly, colours_of, label_of, level_title
from seisgpu.plots.style import label_length, new_figure

SECTION_POINTS = 300
_HALO = [withStroke(linewidth=2.5, foreground="white")]
_SEDIMENT_VS_RATIO = 0.65  # to the fastest depth's median: 2.9 km/s over a mantle of 4.5


def slices_figure(
    model: xr.Dataset,
    name: str,
    sections: np.ndarray,
    anomaly: bool = False,
    titles: Sequence[str] = (),
) -> Figure:
    """One variable at each of the dataset's depths, with the sections' lines on the first."""
    grid, fields = grid_of(model), as_anomaly(model[name]) if anomaly else model[name]
    figure, panels = map_panels(len(fields), *grid.nodes())
    titles = titles or [_length(depth_km) for depth_km in model["depth"].to_numpy()]
    for axes, field, title in zip(panels, fields, titles, strict=True):
        _draw_resolved(axes, grid, field)
        axes.set_title(level_title(title, field) if field.notnull().any() else title)
    draw_stations(panels[-1], *stations_of(model))
    for letter, lat, lon in zip(ascii_uppercase, *points_along(sections, 50), strict=False):
        lon = on_map(panels[0], lon)
        panels[0].plot(lon, lat, color="black", linewidth=1)
        for end, label in ((0, letter), (-1, f"{letter}′")):
            panels[0].annotate(label, (lon[end], lat[end]), weight="bold", path_effects=_HALO)
    return figure


def _length(km: float) -> str:
    return f"{1000 * km:.3g} m" if 0 < km < 0.5 else f"{km:.3g} km"


def _draw_resolved(axes: Axes, grid: Grid, field: xr.DataArray) -> None:
    if field.notnull().any():
        draw_field(axes, grid, field, label_of(field), **colours_of(field))
    else:
        note = f"{label_of(field)}:\nnot resolved by the data"
        axes.text(
            0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes, path_effects=_HALO
        )


def surfaces_figure(surfaces: xr.Dataset, names: Sequence[str]) -> Figure:
    """Each surface above its uncertainty."""
    grid = grid_of(surfaces)
    shown = [*names, *(f"{name}_std" for name in names if f"{name}_std" in surfaces)]
    figure, panels = map_panels(len(shown), *grid.nodes(), columns=len(names))
    for axes, name in zip(panels, shown, strict=True):
        _draw_resolved(axes, grid, surfaces[name])
    for axes in panels[len(names) :]:
        draw_stations(axes, *stations_of(surfaces))
    return figure


def section_figure(
    model: xr.Dataset, ends: np.ndarray, letter: str, anomaly: bool = False
) -> Figure:
    """Vs and its uncertainty along a great circle, each range of depth with its own scales."""
    lat, lon = (x[0] for x in points_along(ends[None], SECTION_POINTS))
    along_km = np.linspace(0, float(geodesic(*ends).distance_km), SECTION_POINTS)
    cut = {
        str(name): grid_of(model).interpolate(x.to_numpy(), lat, lon) for name, x in model.items()
    }
    depth_km, shown = model["depth"].to_numpy(), {x: model[x] for x in ("vs", "vs_std")}
    known = slice(np.flatnonzero(np.isfinite(cut["vs"]).any(axis=1)).max(initial=1) + 1)
    ranges = list(pairwise(depth_breaks(depth_km[known], cut["vs"][known], cut.get("moho"))))
    if anomaly:
        shown["vs"] = as_anomaly(model["vs"])
        cut["vs"] = grid_of(model).interpolate(shown["vs"].to_numpy(), lat, lon)
    figure, panels = new_figure(
        13, 1.6 + 1.9 * len(ranges), nrows=len(ranges), ncols=2, sharex=True, squeeze=False
    )
    for row, (top_km, bottom_km) in zip(panels, ranges, strict=True):
        inside = (depth_km >= top_km) & (depth_km <= bottom_km)
        for axes, (name, variable) in zip(row, shown.items(), strict=True):
            limits = colour_limits(cut[name][inside], about_zero=anomaly and name == "vs")
            style = colours_of(variable) | limits
            mesh = axes.pcolormesh(along_km, depth_km, cut[name], rasterized=True, **style)
            add_colour_bar(axes, mesh, label_of(variable) if name == "vs" else "σ (km/s)")
            _draw_interfaces(axes, along_km, cut)
            axes.set_ylim(bottom_km, top_km)
            label_length(axes.yaxis, "depth", bottom_km)
            SECTIONS[axes] = ends, top_km == ranges[0][0]
    for axes in panels[-1]:
        label_length(axes.xaxis, f"distance from {letter}", along_km[-1])
    figure.suptitle("{0} ({1:.4g}°, {2:.5g}°) to {0}′ ({3:.4g}°, {4:.5g}°)".format(letter, *ends))
    return figure


def depth_breaks(depth_km: np.ndarray, vs: np.ndarray, moho_km: np.ndarray | None) -> list[float]:
    """Where to split the depth axis of `vs` (depth, point), so that sediments and crust show."""
    vs = np.ma.masked_invalid(vs)
    is_slow = (vs.min(axis=1) < _SEDIMENT_VS_RATIO * np.ma.median(vs, axis=1).max()).filled(False)
    breaks, bottom_km = [float(depth_km[0])], float(depth_km[-1])
    if is_slow.any():
        below = min(np.flatnonzero(is_slow)[-1] + 2, len(depth_km) - 1)
        if 1.5 * depth_km[below] < bottom_km / 3:
            breaks.append(1.5 * float(depth_km[below]))
    if moho_km is not None and np.isfinite(moho_km).any():
        under_moho_km = 1.2 * float(np.nanmax(moho_km))
        if 1.5 * breaks[-1] < under_moho_km < 0.7 * bottom_km:
            breaks.append(under_moho_km)
    return [*breaks, max(bottom_km, breaks[0] + 1e-3)]


def _draw_interfaces(axes: Axes, along_km: np.ndarray, cut: dict[str, np.ndarray]) -> None:
    """The sediments' base and the Moho, with one standard deviation either side."""
    for name in ("sediment", "moho"):
        if name in cut:
            axes.plot(along_km, cut[name], color="black", linewidth=1)
            for sign in (-1, 1) if f"{name}_std" in cut else ():
                axes.plot(along_km, cut[name] + sign * cut[f"{name}_std"], "k:", linewidth=0.7)
