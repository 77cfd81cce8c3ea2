"""The figures of a common-conversion-point image."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.maps import grid_of
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.maps.rays import points_along
from seisgpu.plots import ccp as figures
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.model import SECTION_POINTS
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import section_ends

_CUT = ("amplitude", "amplitude_sigma", "count", "moho", "moho_sigma", "model_vs")


def draw(image: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    """The profiles that were stacked, or else cuts through the grid along --section."""
    sections = _cuts(image, settings.section_deg) if settings.section_deg else _profiles(image)
    lines = dict(zip(ascii_uppercase, sections, strict=False))
    for letter, section in lines.items():
        name = "section" if settings.section_deg else "profile"
        yield f"{name}-{letter}", figures.section_figure(section, image, letter)
    yield "moho", figures.moho_figure(image, lines)
    depth_km = image["depth"].to_numpy()
    if any(not depth_km[0] <= depth <= depth_km[-1] for depth in settings.depths_km):
        raise InputError(
            f"The image spans {depth_km[0]:g} to {depth_km[-1]:g} km. Change --depths."
        )
    wanted_km = settings.depths_km or depth_km[-1] * np.linspace(0.2, 0.7, 6)
    yield "slices", figures.slices_figure(image, pick_levels(depth_km, wanted_km))


def _profiles(image: xr.Dataset) -> Iterator[xr.Dataset]:
    names = {x: str(x).removeprefix("profile_") for x in image if str(x).startswith("profile_")}
    points = image[list(names)].rename(names)
    for number in np.unique(points["number"]):
        yield points.isel(point=points["number"] == number)


def _cuts(image: xr.Dataset, given_deg: tuple[float, ...]) -> Iterator[xr.Dataset]:
    for ends in section_ends(image[["amplitude"]].rename(amplitude="vs"), given_deg):
        lat, lon = (x[0] for x in points_along(ends[None], SECTION_POINTS))
        along_km = np.linspace(0, float(geodesic(*ends).distance_km), SECTION_POINTS)
        values = {"lat": lat, "lon": lon, "distance_km": along_km}
        for name in set(_CUT) & set(image):
            values[name] = grid_of(image).interpolate(image[name].to_numpy(), lat, lon)
        yield xr.Dataset(
            {name: (("depth", "point")[2 - x.ndim :], x) for name, x in values.items()}
        )
