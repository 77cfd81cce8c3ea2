"""A common-conversion-point image: sections, the Moho, and where the rays cross it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.data.grid import KM_PER_DEGREE
from seisgpu.data.maps import grid_of, stations_of
from seisgpu.geometry import geodesic
from seisgpu.plots.geography import (
    SECTIONS,
    UNCERTAINTY_COLOURS,
    VELOCITY_COLOURS,
    add_colour_bar,
    colour_limits,
    draw_field,
    draw_stations,
    map_panels,
    on_map,
)
from seisgpu.plots.style import new_figure

AMPLITUDE_COLOURS = "RdBu_r"
_AMPLITUDE = "Amplitude (1/s)"
_DIRECT_WAVE_KM = 15.0  # the direct wave, which maps above this, does not set the colours
_FULL_COUNT = 8  # a stack of fewer traces is drawn faintly
_MOST_POINTS = 20_000


def section_figure(section: xr.Dataset, image: xr.Dataset, letter: str) -> Figure:
    """`section` has the image's variables on (depth, point), with `lat`, `lon` and `distance_km`.

    Under the amplitudes are their contours over the model's Vs, if it was 3-D; then their errors.
    """
    has_model = "model_vs" in section and bool(section["model_vs"].notnull().any())
    figure, panels = new_figure(10, 6 + 2.7 * has_model, nrows=2 + has_model, sharex=True)
    along_km, depth_km = section["distance_km"].to_numpy(), image["depth"].to_numpy()
    amplitude, limit = section["amplitude"].to_numpy(), _amplitude_limit(image)

    solidity = np.clip(np.nan_to_num(section["count"].to_numpy()) / _FULL_COUNT, 0.15, 1)

    def paint(axes: Axes, values: Any, label: str, **style: Any) -> None:
        mesh = axes.pcolormesh(along_km, depth_km, values, rasterized=True, **style)
        add_colour_bar(axes, mesh, label)
        axes.set(ylim=(depth_km[-1], depth_km[0]), facecolor="0.88")
        axes.set_ylabel(f"{image['depth'].attrs['long_name'].capitalize()} (km)")

    paint(
        panels[0],
        amplitude,
        _AMPLITUDE,
        cmap=AMPLITUDE_COLOURS,
        vmin=-limit,
        vmax=limit,
        alpha=solidity,
    )
    if has_model:
        vs = section["model_vs"].to_numpy()
        limits = colour_limits(vs[depth_km > 0.02 * depth_km[-1]])
        paint(panels[1], vs, "Vs of the model (km/s)", cmap=VELOCITY_COLOURS, **limits)
        if np.nanmax(amplitude, initial=0) > 0.35 * limit:
            levels = limit * np.array([0.35, 0.7])
            panels[1].contour(along_km, depth_km, amplitude, levels, colors="k", linewidths=0.6)
    style = {"cmap": UNCERTAINTY_COLOURS, "vmin": 0, "vmax": limit / 2}
    paint(panels[-1], section["amplitude_sigma"], "Its bootstrap error (1/s)", **style)
    every = slice(None, None, max(len(along_km) // 80, 1))
    picks = [section[name].to_numpy()[every] for name in ("distance_km", "moho", "moho_sigma")]
    panels[0].errorbar(*picks, fmt="o", color="black", markersize=2, elinewidth=0.6)
    _mark_stations(panels[0], section, image)
    panels[-1].set(xlabel=f"Distance from {letter} (km)", xlim=along_km[[0, -1]])
    ends = np.array([section[name][end] for end in (0, -1) for name in ("lat", "lon")])
    for axes in panels:
        SECTIONS[axes] = ends, False
    figure.suptitle(
        "{0} receiver functions from {1} ({2:.4g}°, {3:.5g}°) to {1}′ ({4:.4g}°, {5:.5g}°)".format(
            image.attrs["phase"], letter, *ends
        )
    )
    return figure


def moho_figure(image: xr.Dataset, lines: Mapping[str, xr.Dataset]) -> Figure:
    """Accepted picks and their errors, beside the piercing points and the sections' lines."""
    grid, has_picks = grid_of(image), bool(image["moho"].notnull().any())
    figure, panels = map_panels(1 + 2 * has_picks, *grid.nodes())
    if has_picks:
        draw_field(panels[0], grid, image["moho"], "Moho depth (km)", cmap="viridis_r")
        sigma = image["moho_sigma"]
        draw_field(panels[1], grid, sigma, "Its bootstrap error (km)", cmap=UNCERTAINTY_COLOURS)
        panels[0].set_title("Accepted picks", size=10)
    rays = panels[-1]
    every = slice(None, None, image.sizes["trace"] // _MOST_POINTS + 1)
    lat, lon = (image[f"piercing_{name}"].to_numpy()[every] for name in ("lat", "lon"))
    size = float(np.clip(3000 / len(lat), 0.3, 12))
    rays.scatter(on_map(rays, lon), lat, size, "#2166ac", linewidths=0, rasterized=True)
    rays.set_title(f"Piercing points at {image.attrs['piercing_depth_km']:g} km", size=10)
    for axes in panels:
        draw_stations(axes, *stations_of(image))
    for letter, line in lines.items():
        lat, lon = line["lat"].to_numpy(), on_map(rays, line["lon"])
        rays.plot(lon, lat, color="crimson", linewidth=1)
        for end, label in ((0, letter), (-1, f"{letter}′")):
            rays.annotate(label, (lon[end], lat[end]), color="crimson", weight="bold")
    return figure


def slices_figure(image: xr.Dataset, levels: np.ndarray) -> Figure:
    grid, limit = grid_of(image), _amplitude_limit(image)
    figure, panels = map_panels(len(levels), *grid.nodes())
    for axes, field in zip(panels, image["amplitude"][levels], strict=True):
        draw_field(axes, grid, field, _AMPLITUDE, cmap=AMPLITUDE_COLOURS, vmin=-limit, vmax=limit)
        axes.set(title=f"{float(field['depth']):.3g} km", facecolor="0.88")
    return figure


def _amplitude_limit(image: xr.Dataset) -> float:
    depth_km = image["depth"].to_numpy()
    deep = image.isel(depth=depth_km >= min(_DIRECT_WAVE_KM, depth_km[-1] / 2))
    sizes, count = np.abs(deep["amplitude"].to_numpy()), deep["count"].to_numpy()
    if not count.any():
        return 1.0
    return float(np.percentile(sizes[count >= np.median(count[count > 0])], 99)) or 1.0


def _mark_stations(axes: Axes, section: xr.Dataset, image: xr.Dataset) -> None:
    """Those near enough to the line to have a part in it."""
    lat, lon = stations_of(image)
    line = section.isel(point=slice(None, None, section.sizes["point"] // 200 + 1))
    reach_km = section.attrs.get("swath_km", 0) / 2 + float(image["radius"].max())
    is_near = np.abs(lat[:, None] - line["lat"].to_numpy()).min(axis=1) < reach_km / KM_PER_DEGREE
    distance_km = geodesic(lat[is_near, None], lon[is_near, None], line["lat"], line["lon"])[0]
    nearest = distance_km.argmin(axis=1)[distance_km.min(axis=1) < reach_km]
    along_km = line["distance_km"].to_numpy()[nearest]
    axes.plot(
        along_km,
        np.full(len(along_km), 1.025),
        "kv",
        markersize=5,
        clip_on=False,
        transform=axes.get_xaxis_transform(),
    )
