"""Smooth surfaces through values at stations, and their derivatives at nodes.

A surface is a trend plus a sum of Matérn 5/2 kernels, which is the smoothing spline that has a
continuous Laplacian and does not run away at the array's edge. Distances are chords, so there is no
map projection.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.data.grid import EARTH_RADIUS_KM, unit_vectors
from seisgpu.measure.delays.neighbours import Array

_CUT_OFF_OVER_DECAY = 6.0
_OUTLIER_SIGMAS = 5.0
_MOST_OUTLIERS = 0.25


class Surface(NamedTuple):
    weights: np.ndarray  # (station,), of the kernels
    trend: np.ndarray  # the coefficient of each column of the trend
    used: np.ndarray  # bool (station,)
    misfit: float  # the usual error in predicting a station from the others


class Smoother:
    """Halves detail of wavelength `length_km`, keeps what is longer and removes what is shorter."""

    def __init__(self, array: Array, length_km: float) -> None:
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
