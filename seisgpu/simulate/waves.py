"""A surface wave of known dispersion, and its travel times from sources to an array."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.geometry import central_longitude, geodesic

TAPER_RATIO = 1.3
_RAY_POINTS = 48
_SOURCE_RANGE_KM = 10_000.0  # a quarter of the way round, where wavefronts are straight


@dataclass(frozen=True)
class Wave:
    """One mode, by its curves at rising or falling periods that span the simulated band.

    `zh` has axes (period,) or (station, period), and is for Rayleigh waves. `local_phase` makes
    the Earth vary sideways: it takes latitudes and longitudes (point,) and returns phase
    velocities (point, period). Rays stay straight.
    """

    period_s: ArrayLike
    phase_km_s: ArrayLike
    zh: ArrayLike = 1.25
    local_phase: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def interpolate(self, values: ArrayLike, period_s: ArrayLike) -> np.ndarray:
        """Values (..., own period) at other periods: a spline, held level beyond its ends."""
        from scipy.interpolate import CubicSpline

        own = np.asarray(self.period_s, dtype=float)
        order = np.argsort(own)
        table = np.asarray(values) * np.ones(len(own))
        spline = CubicSpline(np.log(own[order]), table[..., order], axis=-1)
        return spline(np.log(np.clip(period_s, own.min(), own.max())))

    def phase_at(self, period_s: ArrayLike) -> np.ndarray:
        return self.interpolate(self.phase_km_s, period_s)

    def group_at(self, period_s: ArrayLike) -> np.ndarray:
        periods = np.multiply.outer([0.999, 1.001], period_s)
        short, long = 1 / (periods * self.phase_at(periods))
        return (1 / periods[0] - 1 / periods[1]) / (short - long)


@dataclass(frozen=True)
class Rays:
    """From sources to stations, on axes (source, station). Headings are those at the station."""

    distance_km: np.ndarray
    heading_rad: np.ndarray
    extra_s: np.ndarray | None  # (source, station, period): delay by lateral variation


def distant_sources(lat: np.ndarray, lon: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes of a far ring round the stations."""
    azimuth_deg = np.arange(count) * 360 / count
    return _walk(np.mean(lat), central_longitude(lon), azimuth_deg, _SOURCE_RANGE_KM)


def trace_rays(
    wave: Wave, sources: tuple[np.ndarray, np.ndarray], lat: np.ndarray, lon: np.ndarray
) -> Rays:
    path = geodesic(sources[0][:, None], sources[1][:, None], lat, lon)
    heading_rad = np.radians(path.back_azimuth_deg + 180)
    if wave.local_phase is None:
        return Rays(path.distance_km, heading_rad, None)
    # A wavefront is undisturbed until it meets its first station.
    inside_km = path.distance_km - path.distance_km.min(axis=1, keepdims=True)
    along = (np.arange(_RAY_POINTS) + 0.5) / _RAY_POINTS
    extra_s = []
    for length_km, back_deg in zip(inside_km, path.back_azimuth_deg, strict=True):
        points = _walk(lat[:, None], lon[:, None], back_deg[:, None], length_km[:, None] * along)
        local = wave.local_phase(points[0].ravel(), points[1].ravel())
        slowness = (1 / local).reshape(len(lat), _RAY_POINTS, -1).mean(axis=1)
        extra_s.append(length_km[:, None] * (slowness - 1 / np.asarray(wave.phase_km_s)))
    return Rays(path.distance_km, heading_rad, np.array(extra_s, dtype=np.float32))


def _walk(
    lat: ArrayLike, lon: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Where great circles end. Only sources and ray points are placed so, never measured."""
    start, azimuth, arc = np.radians(lat), np.radians(azimuth_deg), np.divide(distance_km, 6371.0)
    sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(azimuth)
    east = np.arctan2(
        np.sin(azimuth) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * sine
    )
    return np.degrees(np.arcsin(sine)), np.degrees(east) + lon


def band_taper(frequency_hz: np.ndarray, band_s: tuple[float, float]) -> np.ndarray:
    """One inside the band, falling to zero a factor of `TAPER_RATIO` outside it."""
    outside = np.maximum(np.log(frequency_hz * band_s[0]), -np.log(frequency_hz * band_s[1]))
    return np.cos(np.pi / 2 * np.clip(outside / np.log(TAPER_RATIO), 0, 1)) ** 2
