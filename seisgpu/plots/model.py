"""Figures of a 3-D model: depth slices, sections and surfaces."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.data.maps import grid_of, stations_of
from seisgpu.geometry import geodesic
from seisgpu.maps.rays import points_along
from seisgpu.plots.geography import (
    add_colour_bar,
    colour_limits,
    draw_field,
    draw_stations,
    map_panels,
    on_map,
)
from seisgpu.plots.maps import colours_of, label_of
from seisgpu.plots.style import new_figure

SECTION_POINTS = 300
_SEDIMENT_VS_RATIO = 0.65  # to the fastest depth's median: 2.9 km/s over a mantle of 4.5


def slices_figure(model: xr.Dataset, name: str, sections: np.ndarray) -> Figure:
    """One variable at each of the dataset's depths, with the sections' lines on the first."""
    grid = grid_of(model)
    figure, panels = map_panels(model.sizes["depth"], *grid.nodes())
    for axes, field in zip(panels, model[name], strict=True):
        draw_field(axes, grid, field, label_of(field), **colours_of(field))
        axes.set_title(f"{float(field['depth']):.3g} km")
    draw_stations(panels[-1], *stations_of(model))
    for letter, lat, lon in zip(ascii_uppercase, *points_along(sections, 50), strict=False):
        lon = on_map(panels[0], lon)
        panels[0].plot(lon, lat, color="crimson", linewidth=1)
        for end, label in ((0, letter), (-1, f"{letter}′")):
            panels[0].annotate(label, (lon[end], lat[end]), color="crimson", weight="bold")
    return figure


def surfaces_figure(surfaces: xr.Dataset, names: Sequence[str]) -> Figure:
    """Each surface above its uncertainty."""
    grid = grid_of(surfaces)
    figure, panels = map_panels(2 * len(names), *grid.nodes(), columns=len(names))
    for axes, name in zip(panels, [*names, *(f"{name}_std" for name in names)], strict=True):
        field = surfaces[name]
        draw_field(axes, grid, field, label_of(field), **colours_of(field))
    for axes in panels[len(names) :]:
        draw_stations(axes, *stations_of(surfaces))
    return figure


def section_figure(model: xr.Dataset, ends: np.ndarray, letter: str) -> Figure:
    """Vs and its uncertainty along a great circle, each range of depth with its own scales."""
    lat, lon = (x[0] for x in points_along(ends[None], SECTION_POINTS))
    along_km = np.linspace(0, float(geodesic(*ends).distance_km), SECTION_POINTS)
    cut = {
        str(name): grid_of(model).interpolate(x.to_numpy(), lat, lon) for name, x in model.items()
    }
    depth_km = model["depth"].to_numpy()
    ranges = list(pairwise(depth_breaks(depth_km, cut["vs"], cut.get("moho"))))
    figure, panels = new_figure(
        13, 1.6 + 1.9 * len(ranges), nrows=len(ranges), ncols=2, sharex=True, squeeze=False
    )
    for row, (top_km, bottom_km) in zip(panels, ranges, strict=True):
        inside = (depth_km >= top_km) & (depth_km <= bottom_km)
        for axes, name in zip(row, ("vs", "vs_std"), strict=True):
            style = colours_of(model[name]) | colour_limits(cut[name][inside])
            mesh = axes.pcolormesh(along_km, depth_km, cut[name], rasterized=True, **style)
            add_colour_bar(axes, mesh, "Vs (km/s)" if name == "vs" else "uncertainty (km/s)")
            _draw_interfaces(axes, along_km, cut)
            axes.set(ylim=(bottom_km, top_km), ylabel="depth (km)")
    for axes in panels[-1]:
        axes.set_xlabel(f"distance from {letter} (km)")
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
            for sign in (-1, 1):
                axes.plot(along_km, cut[name] + sign * cut[f"{name}_std"], "k:", linewidth=0.7)
