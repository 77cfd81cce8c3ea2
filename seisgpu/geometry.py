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
