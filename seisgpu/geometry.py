"""Geodesics on WGS84, and longitudes that may cross 180 degrees."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Geodesic(NamedTuple):
    """Azimuths are degrees clockwise from north, in [0, 360)."""

    distance_km: np.ndarray
    azimuth_deg: np.ndarray
    back_azimuth_deg: np.ndarray


def geodesic(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Geodesic:
    """The shortest paths from points 1 to points 2. The arguments broadcast."""
    from pyproj import Geod

    ends = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (lon1, lat1, lon2, lat2)))
    # Lists, because pyproj mistakes an array of one element for a scalar.
    azimuth, back_azimuth, metres = (
        np.reshape(x, ends[0].shape)
        for x in Geod(ellps="WGS84").inv(*(end.ravel().tolist() for end in ends))
    )
    return Geodesic(metres / 1000, azimuth % 360, back_azimuth % 360)


def wrap_longitude(lon: ArrayLike, centre: float = 0.0) -> np.ndarray:
    """Longitudes within 180 degrees of `centre`; those already there keep every digit."""
    lon = np.asarray(lon, dtype=float)
    return lon - 360 * np.floor((lon - centre + 180) / 360)


def central_longitude(lon: ArrayLike) -> float:
    """The circular mean, which is right for an array across 180 degrees too."""
    return float(np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(lon))))))


# Positions in metres with no reference system lie round 0°N 0°E, in open sea, where degrees are
# proportional to metres. The origin is 0.1 mm off, because exactly 0, 0 means "unknown".
_ORIGIN_DEG = 1e-9
_NORTH_M_PER_DEG, _EAST_M_PER_DEG = 110_574.276, 111_319.491
_LOCAL_REACH_DEG = 1.0
SMALL_ARRAY_KM = 12.0  # three wavelengths of 4 s at 1 km/s: a smaller array needs shorter periods


def local_to_degrees(x_m: ArrayLike, y_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes that keep the distances and azimuths of a local grid."""
    lat, lon = np.divide(y_m, _NORTH_M_PER_DEG), np.divide(x_m, _EAST_M_PER_DEG)
    return lat + _ORIGIN_DEG, lon + _ORIGIN_DEG


def is_local(lat: ArrayLike, lon: ArrayLike) -> bool:
    """Whether these are places on a local grid, and not on the globe."""
    return bool(np.all(np.abs(np.append(lat, wrap_longitude(lon))) < _LOCAL_REACH_DEG))


def metres_per_degree(lat: float) -> tuple[float, float]:
    """Northwards and eastwards."""
    flattened = 1 - 0.00669438 * np.sin(np.radians(lat)) ** 2
    east = _EAST_M_PER_DEG * np.cos(np.radians(lat)) / flattened**0.5
    return float(_NORTH_M_PER_DEG / flattened**1.5), float(east)


def width_km(lat: ArrayLike, lon: ArrayLike) -> float:
    """About the longest distance between these places: from the outermost to its farthest."""
    lat, lon = np.ravel(lat), np.ravel(lon)
    far = geodesic(lat[0], lon[0], lat, lon).distance_km.argmax()
    return float(geodesic(lat[far], lon[far], lat, lon).distance_km.max())
