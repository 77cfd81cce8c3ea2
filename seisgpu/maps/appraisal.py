"""How far a map can be trusted: resolution, uncertainty and the checkerboard test."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial.distance import cdist

from seisgpu.data.grid import KM_PER_DEGREE, Grid, positions_km
from seisgpu.maps.barmin import MapFit
from seisgpu.maps.basis import Mesh

_RINGS = 128
_WIDTHS = 96
CHECKER_AMPLITUDE = 0.05


class Appraisal(NamedTuple):
    resolution_km: np.ndarray  # for each node
    posterior_sigma: np.ndarray  # for each node, as a fraction of the reference slowness
    noise: float  # standard deviation of the weighted data


class GaussianFitter:
    """Fits a Gaussian about each node to its resolution kernel, all nodes at once.

    Kernels are first summed over rings, so that trying every width is one small product.
    """

    def __init__(self, mesh: Mesh) -> None:
        places = positions_km(*mesh.places)
        distance_km = cdist(places, places)
        step_km = float(np.sqrt(np.prod(mesh.grid.steps_km)))
        # Rings widen outward, as narrow Gaussians need fine ones only near the centre.
        self._ring = np.rint(np.sqrt(distance_km / distance_km.max()) * (_RINGS - 1)).astype(
            np.int32
        )
        self._ring += _RINGS * np.arange(len(places), dtype=np.int32)[:, None]
        radius_km = distance_km.max() * np.linspace(0, 1, _RINGS) ** 2
        self._width_km = np.geomspace(step_km / 2, max(distance_km.max() / 2, step_km), _WIDTHS)
        self._gaussians = np.exp(-0.5 * (radius_km[:, None] / self._width_km) ** 2)
        self._norms = np.sqrt(self._ring_sums(None) @ self._gaussians**2)

    def resolution_km(self, kernels: np.ndarray) -> np.ndarray:
        """Twice the standard deviation that fits each row of (node, node) best."""
        match = self._ring_sums(kernels.ravel()) @ self._gaussians / self._norms
        return 2 * self._width_km[match.argmax(axis=1)]

    def _ring_sums(self, values: np.ndarray | None) -> np.ndarray:
        return np.bincount(self._ring.ravel(), values, len(self._ring) * _RINGS).reshape(-1, _RINGS)


def appraise(fit: MapFit, model: np.ndarray, fitter: GaussianFitter, node_count: int) -> Appraisal:
    """Resolution, and the error that noise and smoothing together leave at each node."""
    inverse, _ = lapack.dpotri(fit.factor, lower=1)
    kernels = blas.dsymm(1.0, inverse, fit.system.normal.T, side=1, lower=1).T
    residual = fit.system.data - fit.system.rays @ model
    variance = residual @ residual / max(len(residual) - np.trace(kernels), 1)
    return Appraisal(
        fitter.resolution_km(kernels[:node_count, :node_count]),
        np.sqrt(variance * np.diag(inverse)[:node_count]),
        float(np.sqrt(variance)),
    )


def scale_to_sigma(appraisal: Appraisal, sampled: np.ndarray, least: float) -> np.ndarray:
    """Relative uncertainty in proportion to resolution, of the posterior error's median size."""
    typical = max(np.median(appraisal.posterior_sigma[sampled]), least)
    return appraisal.resolution_km * typical / np.median(appraisal.resolution_km[sampled])


def checker_pattern(grid: Grid, size_km: float) -> np.ndarray:
    """Relative velocity anomalies (latitude, longitude): half a sine wave across each cell."""
    north_km = (grid.latitude - grid.latitude.mean()) * KM_PER_DEGREE
    east_km = (grid.longitude - grid.longitude.mean()) * KM_PER_DEGREE
    east_km = east_km * np.cos(np.radians(grid.latitude.mean()))
    waves = (np.cos(np.pi * km / size_km) for km in (north_km, east_km))
    return CHECKER_AMPLITUDE * np.outer(*waves)


def recover(fit: MapFit, anomaly: np.ndarray, noise: float) -> np.ndarray:
    """What the map's own paths, weights, smoothing and noise make of a velocity anomaly."""
    model = np.zeros(fit.system.rays.shape[1])
    model[: len(anomaly)] = 1 / (1 + anomaly) - 1
    data = fit.system.rays @ model + noise * np.random.default_rng(0).standard_normal(
        len(fit.system.data)
    )
    return 1 / (1 + fit.solve(data)[: len(anomaly)]) - 1
