"""Minimum-curvature gridding with tension (Smith and Wessel, 1990)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, KDTree

from seisgpu.data.grid import Grid, positions_km
from seisgpu.geometry import wrap_longitude

# Stiff enough to pass through the data, yet two close sites that differ do not tilt their region.
_DATA_WEIGHT = 1e3
_LEAST_TENSION = 1e-4  # sites on one line leave the slope across it free
_FOLDS = 4
_FEWEST_TO_HOLD_OUT = 8


class Sites(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray

    def select(self, which: np.ndarray) -> "Sites":
        return Sites(self.lat[which], self.lon[which])

    def distance_km(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """From each point to the nearest site."""
        return KDTree(positions_km(self.lat, self.lon)).query(positions_km(lat, lon))[0]


class Gridder:
    """Fits surfaces to values at sites. Lengths are in site spacings, so tension has no unit."""

    def __init__(self, grid: Grid, spacing_km: float, tension: float) -> None:
        self.grid, self.spacing_km = grid, spacing_km
        self._stiffness = _stiffness(grid, spacing_km, max(tension, _LEAST_TENSION))

    def fit(self, sites: Sites, values: np.ndarray) -> np.ndarray:
        """Values (site, field) as (node, field), kept within each field's range at the sites."""
        blocks = _block_means(self.grid, sites)
        centre = self.grid.longitude.mean()
        at = self.grid.weights(blocks @ sites.lat, blocks @ wrap_longitude(sites.lon, centre))
        system = (self._stiffness + _DATA_WEIGHT * at.T @ at).tocsc()
        solver = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        surfaces = solver.solve(_DATA_WEIGHT * (at.T @ (blocks @ values)))
        return surfaces.clip(values.min(axis=0), values.max(axis=0))

    def error_per_km(self, sites: Sites, values: np.ndarray) -> np.ndarray:
        """How fast each field's error grows with distance from a site, by holding sites out."""
        if len(values) < _FEWEST_TO_HOLD_OUT:
            return np.zeros(values.shape[1])
        fold = np.empty(len(values), int)
        fold[np.lexsort(sites)] = np.random.default_rng(0).permutation(len(values)) % _FOLDS
        squared_error, squared_km = np.zeros(values.shape[1]), 0.0
        for held in (fold == index for index in range(_FOLDS)):
            rest, probes = sites.select(~held), sites.select(held)
            predicted = self.grid.weights(*probes) @ self.fit(rest, values[~held])
            squared_error += np.sum((predicted - values[held]) ** 2, axis=0)
            squared_km += np.sum(rest.distance_km(*probes) ** 2)
        return np.sqrt(squared_error / max(squared_km, 1e-3 * len(values) * self.spacing_km**2))

    def reach_km(self, sites: Sites) -> np.ndarray:
        """For each node, how near a site must be: a spacing, or two among the sites."""
        lat, lon = self.grid.nodes()
        among = np.zeros(self.grid.size, bool)
        if len(sites.lat) > 3:
            points = np.c_[sites.lat, wrap_longitude(sites.lon, lon.mean())]
            # Qhull refuses points on one line unless it may joggle them.
            among = Delaunay(points, qhull_options="QJ").find_simplex(np.c_[lat, lon]) >= 0
        half_diagonal_km = np.hypot(*self.grid.steps_km) / 2
        return np.maximum(np.where(among, 2, 1) * self.spacing_km, 1.01 * half_diagonal_km)


def _block_means(grid: Grid, sites: Sites) -> sparse.csr_array:
    """(block, site) weights that average the sites nearest to one node: it cannot fit them all."""
    nearest = grid.weights(*sites).argmax(axis=1)
    _, block, count = np.unique(nearest, return_inverse=True, return_counts=True)
    return sparse.csr_array((1 / count[block], (block, np.arange(len(block)))))


def _stiffness(grid: Grid, spacing_km: float, tension: float) -> sparse.csr_array:
    """The quadratic form of squared curvature and slope over the area, with free edges."""
    north, east = (step / spacing_km for step in grid.steps_km)

    def energy(north_order: int, east_order: int) -> sparse.csr_array:
        derivative = sparse.kron(
            _difference(grid.shape[0], north_order) / north**north_order,
            _difference(grid.shape[1], east_order) / east**east_order,
            format="csr",
        )
        return derivative.T @ derivative * (north * east)

    curvature = energy(2, 0) + 2 * energy(1, 1) + energy(0, 2)
    return (1 - tension) * curvature + tension * (energy(1, 0) + energy(0, 1))


def _difference(count: int, order: int) -> sparse.csr_array:
    operator = sparse.eye_array(count, format="csr")
    for _ in range(order):
        operator = operator[1:] - operator[:-1]
    return operator
