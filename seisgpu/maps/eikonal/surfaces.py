"""Smooth surfaces through values at stations, and which nodes the stations surround."""

from typing import NamedTuple

import numpy as np

from seisgpu.data.grid import EARTH_RADIUS_KM, positions_km, unit_vectors
from seisgpu.measure.delays.neighbours import Neighbours

_CUT_OFF_OVER_DECAY = 6.0
_OUTLIER_SIGMAS = 5.0
_MOST_OUTLIERS = 0.25
# Under Gaussian weights one spacing wide, a full array has a mass of 2 pi, no offset and a spread
# of one. On its outermost row the offset is 0.5.
_LEAST_MASS, _LARGEST_OFFSET, _LEAST_SPREAD = 1.0, 0.6, 0.15
_WIDTHS = (1.0, 1.6)  # the second bridges the holes that missing stations leave


class Surface(NamedTuple):
    weights: np.ndarray  # (station,), of the kernels
    trend: np.ndarray  # the coefficient of each column of the trend
    used: np.ndarray  # bool (station,)
    misfit: float  # the usual error in predicting a station from the others


class Smoother:
    """Halves detail of wavelength `length_km`, keeps what is longer and removes what is shorter."""

    def __init__(self, array: Neighbours, length_km: float) -> None:
        cut_off = 2 * np.pi / length_km
        self.array, self.decay = array, cut_off / _CUT_OFF_OVER_DECAY
        spectrum = 10 * np.pi * self.decay**5 / (self.decay**2 + cut_off**2) ** 3.5
        nugget = max(spectrum / array.spacing_km**2, 1e-8)
        scaled = self._scaled_distance(array.position_km)
        self.covariance = (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
        self.covariance[np.diag_indices(len(scaled))] += nugget

    def projector(self, used: np.ndarray, trend: np.ndarray) -> np.ndarray:
        """The matrix from used stations' values to their weights. `trend` is (station, term)."""
        from scipy.linalg.lapack import dpotrf, dpotri

        upper = dpotri(dpotrf(self.covariance[used][:, used], overwrite_a=True)[0])[0]
        inverse = upper + np.triu(upper, 1).T
        spread = inverse @ trend[used]
        return inverse - spread @ np.linalg.pinv(trend[used].T @ spread, 1e-10) @ spread.T

    def fit(
        self,
        values: np.ndarray,
        used: np.ndarray,
        trend: np.ndarray,
        projector: np.ndarray,
        tolerance: tuple[float, float],
    ) -> tuple[Surface, np.ndarray]:
        """Fit, leaving out one by one the stations that the others contradict.

        An error under the first `tolerance` always passes, and one over the second never does.
        Returns also the projector of the stations that remain.
        """
        known, kept = values[used].astype(float), np.ones(used.sum(), bool)
        while True:
            weights = projector @ known
            errors = np.abs(prediction_errors(weights[kept], projector.diagonal()[kept]))
            misfit = 1.48 * float(np.median(errors))
            limit = np.clip(_OUTLIER_SIGMAS * misfit, *tolerance)
            if errors.max() <= limit or (~kept).sum() + 1 > _MOST_OUTLIERS * len(kept):
                break
            worst = np.flatnonzero(kept)[errors.argmax()]
            column = projector[worst]
            projector, kept[worst] = projector - np.outer(column, column / column[worst]), False
        remains, every_weight = np.zeros_like(used), np.zeros(len(used))
        remains[used] = kept
        every_weight[remains] = weights[kept]
        rest = known[kept] - (self.covariance @ every_weight)[remains]
        surface = Surface(every_weight, np.linalg.lstsq(trend[remains], rest)[0], remains, misfit)
        return surface, projector if kept.all() else projector[np.ix_(kept, kept)]

    def kernels(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Value, northward and eastward slope and Laplacian of each kernel: (4, station, node)."""
        scaled = self._scaled_distance(EARTH_RADIUS_KM * unit_vectors(lat, lon))
        fading = np.exp(-scaled)
        bend = self.decay**2 / 3 * fading
        north_km, east_km = self.array.position_km @ level_axes(lat, lon)
        return np.stack(
            [
                (1 + scaled + scaled**2 / 3) * fading,
                bend * (1 + scaled) * north_km,
                bend * (1 + scaled) * east_km,
                bend * (scaled**2 - 2 * scaled - 2),
            ]
        )

    def _scaled_distance(self, position_km: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        return self.decay * cdist(self.array.position_km, position_km)


def prediction_errors(weights: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Leave-one-out errors, scaled so that a station at the edge is judged as fairly as any."""
    diagonal = np.maximum(diagonal, 1e-9)
    return weights / np.sqrt(diagonal * np.median(diagonal))


def level_axes(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Unit vectors to the north and the east, as (2, 3, point)."""
    return np.stack([unit_vectors(lat + 90, lon).T, unit_vectors(0 * lat, lon + 90).T])


def local_spacing_km(array: Neighbours, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """At each node, the spacing of its nearest station."""
    from scipy.spatial import KDTree

    return array.local_spacing_km[KDTree(array.position_km).query(positions_km(lat, lon))[1]]


def covered(array: Neighbours, used: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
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
