"""The figures of a 3-D model."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.maps import grid_of
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.imaging.model import SURFACES
from seisgpu.maps.rays import points_along
from seisgpu.plots import model as figures
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings

# Of the model's depth range: closer together near the top, where it changes fastest.
_SLICE_FRACTIONS = np.array([0.0125, 0.05, 0.1, 0.17, 0.3, 0.5])


def draw(model: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    sections = section_ends(model, settings.section_deg)
    slices = model.isel(depth=_slice_levels(model["depth"].to_numpy(), settings.depths_km))
    sections_lead = bool(settings.section_deg) and not settings.depths_km
    if not sections_lead:
        yield "slices", figures.slices_figure(slices, "vs", sections)
    for letter, ends in zip(ascii_uppercase, sections, strict=False):
        yield f"section-{letter}", figures.section_figure(model, ends, letter)
    if sections_lead:
        yield "slices", figures.slices_figure(slices, "vs", sections)
    if model["vs_std"].notnull().any():
        yield "uncertainty", figures.slices_figure(slices, "vs_std", sections)
    if names := [name for name in SURFACES if name in model]:
        yield "surfaces", figures.surfaces_figure(model, names)


def _slice_levels(depth_km: np.ndarray, wanted_km: tuple[float, ...]) -> np.ndarray:
    if any(not depth_km[0] <= depth <= depth_km[-1] for depth in wanted_km):
        raise InputError(
            f"The model spans {depth_km[0]:g} to {depth_km[-1]:g} km. Change --depths."
        )
    return pick_levels(depth_km, wanted_km or depth_km[0] + np.ptp(depth_km) * _SLICE_FRACTIONS)


def section_ends(model: xr.Dataset, given_deg: tuple[float, ...]) -> np.ndarray:
    """Ends, (section, 4). By default, the fullest parallel and meridian near the middle."""
    grid, mapped = grid_of(model), model["vs"].notnull().any("depth").to_numpy()
    if not given_deg:
        lat = grid.latitude[_fullest(mapped.sum(axis=1))]
        lon = grid.longitude[_fullest(mapped.sum(axis=0))]
        (south, north), (west, east) = grid.latitude[[0, -1]], grid.longitude[[0, -1]]
        return np.array([[lat, west, lat, east], [south, lon, north, lon]])
    if len(given_deg) % 4 or len(given_deg) > 4 * len(ascii_uppercase):
        raise InputError(
            "--section takes lat1,lon1,lat2,lon2: four numbers for each line, up to 26."
        )
    sections = np.reshape(given_deg, (-1, 4))
    if np.abs(sections[:, ::2]).max() > 90 or not (geodesic(*sections.T).distance_km > 0).all():
        raise InputError("--section needs two different places. Give lat1,lon1,lat2,lon2.")
    for lat, lon in zip(*points_along(sections, figures.SECTION_POINTS), strict=True):
        if not (grid.interpolate(mapped, lat, lon) >= 0.5).any():
            raise InputError(
                f"A --section misses the model, which spans latitudes {grid.latitude[0]:g} to "
                f"{grid.latitude[-1]:g} and longitudes {grid.longitude[0]:g} to "
                f"{grid.longitude[-1]:g}. Give lat1,lon1,lat2,lon2."
            )
    return sections


def _fullest(counts: np.ndarray) -> int:
    return int(np.argmax(counts - np.abs(np.arange(len(counts)) - (len(counts) - 1) / 2) / 2))
