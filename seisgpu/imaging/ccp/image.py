"""The ccp stage: stations' receiver functions to an image on a grid and along profiles."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from seisgpu.compute import Backend
from seisgpu.data.grid import (
    KM_PER_DEGREE,
    Grid,
    continuous_longitudes,
    positions_km,
    round_step_deg,
    station_spacing_km,
)
from seisgpu.data.maps import describe, grid_coordinates, with_stations
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.imaging.ccp.moho import pick_moho
from seisgpu.imaging.ccp.settings import USUAL_MOHO_KM, CcpSettings
from seisgpu.imaging.ccp.stack import ImagedStation, Migrated, Points
from seisgpu.imaging.ccp.velocity import Slownesses
from seisgpu.maps.rays import points_along
from seisgpu.progress import log
from seisgpu.receiver.hk import sediment_signs
from seisgpu.receiver.settings import HkSettings

_MAX_VALUES = 50_000_000
_MOST_PROFILE_POINTS = 2000
_MOHO_REACH_KM = 12.0
_SURFACE_SMOOTHING_KM = 20.0
_FINEST_USUAL_KM, _USUAL_NODES_ACROSS = 11.2, 150
_SLOWEST_S_KM, _SEDIMENT_DELAY_S = 0.18, 12.0  # no conversion is later than these allow
_DESCRIPTIONS = {
    "amplitude": ("receiver-function amplitude", "s-1"),
    "amplitude_sigma": ("bootstrap error of the amplitude", "s-1"),
    "count": ("traces in the stack", "1"),
    "moho": ("Moho depth", "km"),
    "moho_sigma": ("bootstrap error of the Moho depth", "km"),
    "moho_peak": ("depth of the highest peak, accepted or not", "km"),
    "surface_elevation": ("the stations' elevation, smoothed", "km"),
    "model_vs": ("shear velocity of the model", "km.s-1"),
}


def site_of(
    traces: ReceiverFunctions, sediment: np.ndarray, kappa: float, settings: CcpSettings
) -> ImagedStation:
    """It keeps only the samples that the image needs, since the whole array is held."""
    signs = False, False
    if traces.phase == "P" and not traces.is_q and traces.time_s[-1] > 6:
        seen, limits = sediment_signs(traces), HkSettings()
        signs = seen.has_sediment(limits), seen.rings(limits)
    latest_s = _SEDIMENT_DELAY_S + _SLOWEST_S_KM * settings.depths_km(traces.phase)[0]
    kept = (traces.time_s > -1 - 2 * traces.delta_s) & (traces.time_s < latest_s)
    start_s = float(traces.time_s[kept.argmax()])
    radial = np.ascontiguousarray(traces.radial[:, kept])
    traces = replace(traces, start_s=start_s, radial=radial, transverse=None)
    return ImagedStation(traces, sediment, kappa, signs)


def ccp_image(
    sites: Sequence[ImagedStation],
    model: np.ndarray | xr.Dataset | None,
    settings: CcpSettings,
    backend: Backend,
) -> xr.Dataset:
    """`model` is layers (layer, 4), a 3-D model, or None for IASP91. The sites have one phase."""
    phase = sites[0].traces.phase
    lat, lon = np.array([(site.traces.lat, site.traces.lon) for site in sites]).T
    surface = _Surface(lat, lon, np.array([site.traces.elevation_m for site in sites]) / 1000)
    is_draped = settings.datum == "surface"
    heights_km = surface.elevation_km - surface.at(lat, lon) * is_draped
    sites = [replace(x, height_km=height) for x, height in zip(sites, heights_km, strict=True)]
    deepest_km, step_km = settings.depths_km(phase)
    above = 0 if is_draped else max(np.ceil(heights_km.max() / step_km), 0)
    depth_km = np.round(step_km * np.arange(-above, int(deepest_km / step_km + 1e-6) + 1), 9) + 0.0
    levels = int((deepest_km + max(heights_km.max(), 0)) / step_km) + 2
    slownesses = _slownesses(model, lat, lon, levels, step_km, phase, settings)

    migrated = Migrated(sites, slownesses, depth_km, settings, backend)
    spacing_km = station_spacing_km(lat, lon)
    ends = migrated.points_at(migrated.farthest_km)
    covered = np.r_[lat, ends[0]], continuous_longitudes(np.r_[lon, ends[1]])
    step_deg = settings.grid_deg or _usual_step_deg(*covered, spacing_km, deepest_km)
    grid = Grid.around(*covered, step_deg)
    if grid.size * len(depth_km) > _MAX_VALUES:
        raise InputError(
            f"{grid.size:,} nodes at {len(depth_km)} depths are more than {_MAX_VALUES:,} values. "
            "Give a larger --grid or --depth-step."
        )
    gauss = float(np.median(np.concatenate([site.traces.gauss for site in sites])))
    period_s = settings.period_s or 2 * np.pi / gauss
    radius_km = _radius_km(slownesses, depth_km, period_s, step_deg, phase, settings)

    stations = KDTree(positions_km(lat, lon))
    station_signs = np.array([site.signs for site in sites])

    def stacked(points: Points) -> dict[str, np.ndarray]:
        """Each variable on (point, depth) or (point,)."""
        elevation_km = surface.at(points.lat, points.lon)
        cover_km = np.zeros_like(elevation_km) if is_draped else elevation_km
        guide_km = slownesses.at(slownesses.moho_km, points.lat, points.lon) - cover_km
        windows_km = guide_km[:, None] + [-_MOHO_REACH_KM, _MOHO_REACH_KM]
        if settings.moho_range_km:
            windows_km[:] = settings.moho_range_km
        is_unguided = np.isnan(windows_km[:, 0])
        windows_km[is_unguided] = USUAL_MOHO_KM
        _, nearest = stations.query(positions_km(points.lat, points.lon))
        signs = is_unguided[:, None] & station_signs[nearest]
        stacks = migrated.stack(points, radius_km, windows_km)
        picks = pick_moho(stacks, depth_km, windows_km, signs, settings)
        found = {
            "amplitude": stacks.amplitude,
            "amplitude_sigma": stacks.sigma,
            "count": stacks.hits,
            "moho": picks.depth_km,
            "moho_sigma": picks.sigma_km,
            "moho_peak": picks.peak_km,
            "moho_status": picks.status,
        }
        if slownesses.grid is not None:
            below_km = depth_km + cover_km[:, None]
            found["model_vs"] = slownesses.vs_km_s(below_km, points.lat, points.lon)
        return found | {"surface_elevation": elevation_km}

    datum = "the surface" if is_draped else "sea level"
    axis = {"long_name": f"depth below {datum}", "units": "km", "positive": "down", "axis": "Z"}
    image = xr.Dataset(coords={"depth": ("depth", depth_km, axis), **grid_coordinates(grid)})
    for name, values in stacked(Points(*grid.nodes(), np.zeros(grid.size))).items():
        axes = ("depth", "latitude", "longitude")[2 - values.ndim :]
        image[name] = axes, values.T.reshape(*values.shape[1:], *grid.shape)
    if not image["count"].any():
        raise InputError(
            "No trace reaches any node. Check that the traces run past time zero, that --model is "
            "not too fast for their slowness, and that --radius is not small beside --grid."
        )
    image["radius"] = "depth", radius_km, {"long_name": "radius of the stack", "units": "km"}

    lines = settings.profiles if settings.profile_deg else _long_axis(lat, lon, *covered)
    swath_km = 2 * spacing_km if settings.swath_km is None else settings.swath_km
    points, places = _profile_points(lines, step_deg * KM_PER_DEGREE / 4, swath_km)
    for name, values in (stacked(points) | places).items():
        image[f"profile_{name}"] = ("depth", "point")[2 - values.ndim :], values.T
    for number in range(len(lines)):
        if not image["profile_count"][:, places["number"] == number].any():
            log.warning("Profile %d meets no trace. Check --profile, or widen --swath.", number + 1)

    picked_km = image["moho"].to_numpy()[image["moho_status"] == "ok"]
    usual_km = float(np.median(picked_km)) if len(picked_km) else 35.0
    piercing_km = usual_km if settings.piercing_depth_km is None else settings.piercing_depth_km
    piercing_km = float(depth_km[np.abs(depth_km - piercing_km).argmin()])
    piercing_lat, piercing_lon = migrated.points_at(migrated.offsets_km(piercing_km))
    image["piercing_lat"] = "trace", piercing_lat
    image["piercing_lon"] = "trace", wrap_longitude(piercing_lon)
    describe(image, _DESCRIPTIONS | {f"profile_{name}": x for name, x in _DESCRIPTIONS.items()})
    facts: dict[str, Any] = {"phase": phase, "datum": settings.datum, "period_s": period_s}
    facts |= {"piercing_depth_km": piercing_km, "swath_km": swath_km}
    return with_stations(image.assign_attrs(facts), lat, lon)


class _Surface:
    """The ground, as far as stations tell of it. One with no elevation is put on it."""

    def __init__(self, lat: np.ndarray, lon: np.ndarray, elevation_km: np.ndarray) -> None:
        is_known = np.abs(elevation_km) < 12
        if not is_known.any():
            is_known, elevation_km = ~is_known, np.zeros(len(lat))
        self._tree = KDTree(positions_km(lat[is_known], lon[is_known]))
        self._known_km = elevation_km[is_known]
        self.elevation_km = np.where(is_known, elevation_km, self.at(lat, lon))

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        nearest = range(1, min(len(self._known_km), 24) + 1)
        distance_km, index = self._tree.query(positions_km(lat, lon), list(nearest))
        weights = np.exp(
            (distance_km[:, :1] ** 2 - distance_km**2) / (2 * _SURFACE_SMOOTHING_KM**2)
        )
        return np.average(self._known_km[index], axis=1, weights=weights)


def _slownesses(
    model: np.ndarray | xr.Dataset | None,
    lat: np.ndarray,
    lon: np.ndarray,
    levels: int,
    step_km: float,
    phase: str,
    settings: CcpSettings,
) -> Slownesses:
    if model is None:
        return Slownesses.of_iasp91(levels, step_km)
    if isinstance(model, np.ndarray):
        return Slownesses.of_layers(model, levels, step_km)
    margin_deg = levels * step_km * (1 if phase == "P" else 3) / KM_PER_DEGREE  # that P may go
    lon, widening = continuous_longitudes(lon), max(np.cos(np.radians(np.abs(lat).max())), 0.05)
    area = Grid(
        np.array([lat.min() - margin_deg, lat.max() + margin_deg]),
        np.array([lon.min() - margin_deg / widening, lon.max() + margin_deg / widening]),
    )
    slownesses = Slownesses.of_model(model, area, levels, step_km, settings.vp_vs)
    if outside := int(np.isnan(slownesses.at(slownesses.cells[..., 0, 0], lat, lon)).sum()):
        log.warning(
            "%d of %d stations lie outside --model, where its edge or its mean profile is used.",
            *(outside, len(lat)),
        )
    return slownesses


def _usual_step_deg(
    lat: np.ndarray, lon: np.ndarray, spacing_km: float, deepest_km: float
) -> float:
    extent_km = KM_PER_DEGREE * max(np.ptp(lat), np.ptp(lon) * np.cos(np.radians(lat.mean())))
    step_km = min(spacing_km / 2 or _FINEST_USUAL_KM / 2, _FINEST_USUAL_KM)
    return round_step_deg(max(step_km, extent_km / _USUAL_NODES_ACROSS, deepest_km / 50))


def _radius_km(
    model: Slownesses,
    depth_km: np.ndarray,
    period_s: float,
    step_deg: float,
    phase: str,
    settings: CcpSettings,
) -> np.ndarray:
    """Of the converted wave's first Fresnel zone, where its path is half a wavelength longer."""
    if settings.radius_km:
        return np.full(len(depth_km), settings.radius_km)
    slowness = model.cells[..., 1 if phase == "P" else 0].mean(axis=(0, 1))
    levels = np.arange(1, len(slowness) + 1)
    # The mean velocity down to each depth, so that the zone does not jump at an interface.
    wavelength_km = period_s * np.interp(
        depth_km, model.step_km * levels, levels / slowness.cumsum()
    )
    fresnel_km = np.sqrt(wavelength_km * np.maximum(depth_km, 0) + wavelength_km**2 / 4)
    return np.maximum(fresnel_km, settings.min_radius_km or 0.75 * step_deg * KM_PER_DEGREE)


def _long_axis(
    lat: np.ndarray, lon: np.ndarray, covered_lat: np.ndarray, covered_lon: np.ndarray
) -> np.ndarray:
    """(1, 4): the line along which the stations spread most, as far as the rays go."""
    centre = np.array([lat.mean(), wrap_longitude(lon, covered_lon.mean()).mean()])
    scale = np.array([1, np.cos(np.radians(centre[0]))])
    stations = (np.column_stack([lat, wrap_longitude(lon, centre[1])]) - centre) * scale
    direction = np.linalg.eigh(stations.T @ stations + np.diag([0, 1e-12]))[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    along = (np.column_stack([covered_lat, covered_lon]) - centre) * scale @ direction
    ends = centre + np.outer([min(along.min(), -0.01), max(along.max(), 0.01)], direction / scale)
    ends[:, 0] = ends[:, 0].clip(-90, 90)
    return ends.reshape(1, 4)


def _profile_points(
    lines: np.ndarray, step_km: float, swath_km: float
) -> tuple[Points, dict[str, np.ndarray]]:
    """The points of all the lines in turn, and the variables that say where they are."""
    parts = []
    for number, ends in enumerate(lines):
        length_km = float(geodesic(*ends).distance_km)
        count = int(np.clip(length_km / step_km, 1, _MOST_PROFILE_POINTS)) + 1
        lat, lon = (x[0] for x in points_along(ends[None], count))
        legs = geodesic(lat[:-1], lon[:-1], lat[1:], lon[1:])
        azimuth_deg = np.r_[legs.azimuth_deg, legs.back_azimuth_deg[-1] + 180]
        along_km = np.linspace(0, length_km, count)
        parts.append((lat, lon, azimuth_deg, along_km, np.full(count, number, np.int32)))
    lat, lon, azimuth_deg, along_km, numbers = map(np.concatenate, zip(*parts, strict=True))
    places = {"lat": lat, "lon": lon, "distance_km": along_km, "number": numbers}
    return Points(lat, lon, azimuth_deg, swath_km / 2), places
