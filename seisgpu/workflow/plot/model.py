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
    sections, anomaly = section_ends(model, settings.section_deg), settings.anomaly
    model = model if settings.unresolved else resolved_only(model)
    if model["vs"].isnull().all():
        raise InputError("The data resolve no part of this model. --unresolved draws the prior.")
    depth_km, nodes = model["depth"].to_numpy(), model["vs"].count(("latitude", "longitude"))
    resolved_km = depth_km[nodes >= nodes.max() / 2][-1]
    slices = model.isel(depth=slice_levels(depth_km, settings.depths_km, deepest_km=resolved_km))
    sections_lead = bool(settings.section_deg) and not settings.depths_km
    if not sections_lead:
        yield "slices", figures.slices_figure(slices, "vs", sections, anomaly)
    for letter, ends in zip(ascii_uppercase, sections, strict=False):
        yield f"section-{letter}", figures.section_figure(model, ends, letter, anomaly)
    if sections_lead:
        yield "slices", figures.slices_figure(slices, "vs", sections, anomaly)
    if settings.moho_shares and "moho" in model and model["moho"].notnull().any():
        titles = [f"{share:.0%} of the Moho's depth" for share in settings.moho_shares]
        along_moho = at_moho_shares(model, settings.moho_shares)
        yield "moho-slice", figures.slices_figure(along_moho, "vs", sections[:0], anomaly, titles)
    if model["vs_std"].notnull().any():
        yield "uncertainty", figures.slices_figure(slices, "vs_std", sections)
    if names := [name for name in SURFACES if name in model]:
        yield "surfaces", figures.surfaces_figure(model, names)
    if "resolved_depth" in model:
        yield "resolved-depth", figures.surfaces_figure(model, ["resolved_depth"])


def resolved_only(model: xr.Dataset) -> xr.Dataset:
    """The model with NaN wherever its masks say that it is only the prior."""
    masked = {
        name: model[name].where(model[f"{part}_resolved"] != 0)
        for name in map(str, model)
        if f"{(part := name.partition('_')[0])}_resolved" in model
    }
    return model.assign(masked)


def at_moho_shares(model: xr.Dataset, shares: tuple[float, ...]) -> xr.Dataset:
    """Vs at depths that follow the Moho, on (share, latitude, longitude)."""
    depth_km, vs = model["depth"].to_numpy(), model["vs"].to_numpy()
    wanted_km = np.multiply.outer(shares, model["moho"].to_numpy())
    below = np.searchsorted(depth_km, wanted_km).clip(1, len(depth_km) - 1)
    part = (wanted_km - depth_km[below - 1]) / (depth_km[below] - depth_km[below - 1])
    upper, lower = (np.take_along_axis(vs, x, axis=0) for x in (below - 1, below))
    found = np.where(part <= 1, upper + part * (lower - upper), np.nan)
    return model.drop_dims("depth").assign(
        vs=(("share", *model["moho"].dims), found, model["vs"].attrs)
    )


def slice_levels(
    depth_km: np.ndarray, wanted_km: tuple[float, ...], count: int = 6, deepest_km: float = np.inf
) -> np.ndarray:
    """Indices of the wanted depths, or of `count` in the upper half and above `deepest_km`."""
    if any(not depth_km[0] <= depth <= depth_km[-1] for depth in wanted_km):
        raise InputError(
            f"The model spans {depth_km[0]:g} to {depth_km[-1]:g} km. Change --depths."
        )
    span_km = min(np.ptp(depth_km), 1.8 * (deepest_km - depth_km[0]))
    fractions = _SLICE_FRACTIONS[pick_levels(_SLICE_FRACTIONS, (), count)]
    return pick_levels(depth_km, wanted_km or depth_km[0] + span_km * fractions)


def given_sections(given_deg: tuple[float, ...]) -> np.ndarray:
    """The ends of --section, (section, 4)."""
    if len(given_deg) % 4 or len(given_deg) > 4 * len(ascii_uppercase):
        raise InputError(
            "--section takes lat1,lon1,lat2,lon2: four numbers for each line, up to 26."
        )
    sections = np.reshape(given_deg, (-1, 4))
    if (np.abs(sections[:, ::2]) > 90).any() or not (geodesic(*sections.T).distance_km > 0).all():
        raise InputError("--section needs two different places. Give lat1,lon1,lat2,lon2.")
    return sections


def section_ends(model: xr.Dataset, given_deg: tuple[float, ...]) -> np.ndarray:
    """Ends, (section, 4). By default, the fullest parallel and meridian near the middle."""
    grid, mapped = grid_of(model), model["vs"].notnull().any("depth").to_numpy()
    if not given_deg:
        lat = grid.latitude[_fullest(mapped.sum(axis=1))]
        lon = grid.longitude[_fullest(mapped.sum(axis=0))]
        (south, north), (west, east) = grid.latitude[[0, -1]], grid.longitude[[0, -1]]
        return np.array([[lat, west, lat, east], [south, lon, north, lon]])
    sections = given_sections(given_deg)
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
