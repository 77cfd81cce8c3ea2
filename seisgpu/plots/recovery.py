"""A recovered model beside the true one. Both datasets are on the same nodes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from seisgpu.data.maps import grid_of, stations_of
from seisgpu.geometry import geodesic
from seisgpu.imaging.recovery import INTERFACES
from seisgpu.maps.rays import points_along
from seisgpu.plots.geography import (
    DIFFERENCE_COLOURS,
    VELOCITY_COLOURS,
    add_colour_bar,
    colour_limits,
    draw_field,
    draw_stations,
    map_panels,
    on_map,
)
from seisgpu.plots.model import SECTION_POINTS
from seisgpu.plots.style import legend_below

_VS_LABEL = "Vs (km/s)"


def recovered_figure(
    model: xr.Dataset, truth: xr.Dataset, depth_km: float, ends: np.ndarray
) -> Figure:
    """A row for each: Vs at one depth, the Moho if both have it, and a section between `ends`."""
    grid = grid_of(model)
    columns = 2 + ("moho" in truth)
    figure, panels = map_panels(2 * columns, *grid.nodes(), columns=columns)
    figure.set_layout_engine("compressed", w_pad=0.1, h_pad=0.08)
    lat, lon = (x[0] for x in points_along(ends[None], SECTION_POINTS))
    along_km = np.linspace(0, float(geodesic(*ends).distance_km), SECTION_POINTS)
    pair = {"True": truth, "Recovered": model[list(truth)]}
    if "moho" in truth:
        bottom_km = 1.4 * max(float(one["moho"].max()) for one in pair.values())
        pair = {word: one.sel(depth=slice(bottom_km)) for word, one in pair.items()}
    slices = [one["vs"].sel(depth=depth_km, method="nearest") for one in (truth, model)]
    cuts = [{x: grid.interpolate(one[x].values, lat, lon) for x in one} for one in pair.values()]

    for row, (word, one) in enumerate(pair.items()):
        first, *middle, last = panels[row * columns : (row + 1) * columns]
        draw_field(first, grid, slices[row], _VS_LABEL, **colour_limits(slices))
        first.set_title(f"{word} Vs at {float(slices[row]['depth']):.3g} km")
        first.plot(on_map(first, lon), lat, color="crimson", linewidth=1)
        for axes in middle:
            limits = colour_limits([x["moho"] for x in pair.values()])
            draw_field(axes, grid, one["moho"], INTERFACES["moho"], cmap="cividis_r", **limits)
            axes.set_title(f"{word} Moho")
        for axes in (first, *middle) if row else ():
            draw_stations(axes, *stations_of(model))
        axes = _plain_axes(last)
        limits = colour_limits([x["vs"] for x in cuts])
        style: dict[str, Any] = {"rasterized": True, "cmap": VELOCITY_COLOURS, **limits}
        mesh = axes.pcolormesh(along_km, one["depth"], cuts[row]["vs"], **style)
        add_colour_bar(axes, mesh, _VS_LABEL)
        if "moho" in truth:
            axes.plot(along_km, cuts[0]["moho"], "k--", linewidth=1)
        axes.set_ylim(float(one["depth"][-1]), float(one["depth"][0]))
        axes.set_xlabel("Distance (km)", size=9)
        axes.set_ylabel("Depth (km)", size=9)
        axes.set_title(f"{word} Vs along the red line")
    return figure


def errors_figure(model: xr.Dataset, truth: xr.Dataset) -> Figure:
    """Maps of the interfaces' errors, and the error of Vs against depth."""
    grid, names = grid_of(model), [name for name in INTERFACES if name in truth]
    figure, panels = map_panels(len(names) + 1, *grid.nodes())
    errors = model[list(truth)] - truth
    for axes, name in zip(panels, names, strict=False):
        style = {"cmap": DIFFERENCE_COLOURS, **colour_limits(errors[name], about_zero=True)}
        draw_field(axes, grid, errors[name], "Recovered minus true (km)", **style)
        draw_stations(axes, *stations_of(model))
        axes.set_title(INTERFACES[name].removesuffix(" (km)"))
    axes = _plain_axes(panels[-1])
    stated = model["vs_std"].where(errors["vs"].notnull())
    for values, label in ((errors["vs"], "error"), (stated, "stated deviation")):
        axes.plot(np.sqrt((values**2).mean(("latitude", "longitude"))), model["depth"], label=label)
    depth_km = errors["vs"].dropna("depth", how="all")["depth"]
    axes.set(xscale="log", ylim=depth_km[[-1, 0]], title="Shear velocity")
    axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.set_xlabel("RMS over the nodes (km/s)", size=9)
    axes.set_ylabel("Depth (km)", size=9)
    legend_below(axes)
    return figure


def _plain_axes(panel: Axes) -> Axes:
    """In place of a map, and of its shape."""
    shape = float(panel.get_aspect()) * panel.get_data_ratio()
    place: Any = panel.get_subplotspec()
    axes = panel.figure.add_subplot(place, box_aspect=np.clip(shape, 0.45, 1.5))
    axes.tick_params(labelsize=8)
    panel.remove()
    return axes
