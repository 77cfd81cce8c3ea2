"""Which nodes an event's stations surround."""

import numpy as np

from seisgpu.data.grid import positions_km
from seisgpu.maps.eikonal.surfaces import level_axes
from seisgpu.measure.delays.neighbours import Array

# Under Gaussian weights one spacing wide, a full array has a mass of 2 pi, no offset and a spread
# of one. On its outermost row the offset is 0.5.
_LEAST_MASS, _LARGEST_OFFSET, _LEAST_SPREAD = 1.0, 0.6, 0.15
_WIDTHS = (1.0, 1.6)  # the second bridges the holes that missing stations leave


def local_spacing_km(array: Array, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """At each node, the spacing of its nearest station."""
    from scipy.spatial import KDTree

    return array.local_spacing_km[KDTree(array.position_km).query(positions_km(lat, lon))[1]]


def covered(array: Array, used: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """On (event, node), from the stations that each event used (event, station)."""
    from scipy.spatial.distance import cdist

    offset_km = array.position_km @ level_axes(lat, lon)
    apart_km, share = cdist(array.position_km, positions_km(lat, lon)), used / array.crowding
    widths_km = np.outer(_WIDTHS, local_spacing_km(array, lat, lon))
    return np.any([_surrounded(share, offset_km / x, apart_km / x) for x in widths_km], axis=0)


def _surrounded(share: np.ndarray, offset: np.ndarray, apart: np.ndarray) -> np.ndarray:
    (north, east), weight = offset, np.exp(-np.minimum(apart**2 / 2, 50))
    mass = share @ weight
    y, x, yy, xx, xy = (
        share @ (weight * term) / np.maximum(mass, 1e-9)
        for term in (north, east, north**2, east**2, north * east)
    )
    spread = least_variance(xx - x * x, yy - y * y, xy - x * y)
    return (mass >= _LEAST_MASS) & (np.hypot(x, y) <= _LARGEST_OFFSET) & (spread >= _LEAST_SPREAD)


def least_variance(xx: np.ndarray, yy: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The smaller eigenvalue of 2 by 2 covariances."""
    return (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
