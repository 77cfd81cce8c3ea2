"""Great-circle rays through a grid, as sparse matrices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from seisgpu.data.grid import EARTH_RADIUS_KM, Grid, unit_vectors

_SAMPLES_PER_CELL = 3
_SAMPLES_AT_ONCE = 100_000
_RAYS_PER_BUNDLE = 128


class _Arcs(NamedTuple):
    """A point of an arc is `start cos(a) + heading sin(a)`, for `a` from 0 to `angle`."""

    start: np.ndarray
    heading: np.ndarray
    angle: np.ndarray


def points_along(ends: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes, (ray, count), evenly spaced from end to end.

    `ends` is (ray, 4): lat1, lon1, lat2, lon2, here and below.
    """
    arcs = _arcs(ends)
    angle = (arcs.angle[:, None] * np.linspace(0, 1, count))[..., None]
    return _coordinates(arcs.start[:, None] * np.cos(angle) + arcs.heading[:, None] * np.sin(angle))


def ray_matrix(grid: Grid, ends: np.ndarray) -> sparse.csr_array:
    """(ray, node) weights that average a bilinear field along each ray."""
    parts = [
        _ray_means(counts) @ grid.weights(*_coordinates(points))
        for counts, points, _ in _samples(grid, ends)
    ]
    return sparse.vstack(parts, format="csr")


def azimuthal_matrix(grid: Grid, ends: np.ndarray) -> sparse.csr_array:
    """As `ray_matrix`, for two fields that multiply cos 2ψ and sin 2ψ of the local azimuth."""
    parts = []
    for counts, points, poles in _samples(grid, ends):
        # Up to the common factor 1 / cos(latitude), the travel direction's two components.
        north = poles[:, 0] * points[:, 1] - poles[:, 1] * points[:, 0]
        twice = 2 * np.arctan2(poles[:, 2], north)
        weights = grid.weights(*_coordinates(points))
        terms = [_ray_means(counts, factor) @ weights for factor in (np.cos(twice), np.sin(twice))]
        parts.append(sparse.hstack(terms, format="csr"))
    return sparse.vstack(parts, format="csr")


def bundle_order(ends: np.ndarray) -> np.ndarray:
    """An order of rays in which neighbours run close together, for `gram`."""
    from scipy.spatial import KDTree

    if not len(ends):
        return np.arange(0)
    first, second = unit_vectors(ends[:, 0], ends[:, 1]), unit_vectors(ends[:, 2], ends[:, 3])
    longest = np.ptp(first, axis=0).argmax()
    is_reversed = (first[:, longest] > second[:, longest])[:, None]
    return KDTree(np.where(is_reversed, np.c_[second, first], np.c_[first, second])).indices


def gram(rays: sparse.csr_array) -> np.ndarray:
    """GᵀG, dense. Rays in `bundle_order` make it several times faster than a sparse product.

    A bundle of like rays touches few nodes, so its share is one small dense product.
    """
    total = np.zeros((rays.shape[1],) * 2)
    for first in range(0, rays.shape[0], _RAYS_PER_BUNDLE):
        starts = rays.indptr[first : first + _RAYS_PER_BUNDLE + 1]
        columns, values = (x[starts[0] : starts[-1]] for x in (rays.indices, rays.data))
        is_touched = np.zeros(rays.shape[1], bool)
        is_touched[columns] = True
        touched = np.flatnonzero(is_touched)
        renumbered = (np.cumsum(is_touched, dtype=np.int32) - 1)[columns]
        shape = (len(starts) - 1, len(touched))
        bundle = sparse.csr_array((values, renumbered, starts - starts[0]), shape).toarray()
        cells = touched[:, None] * len(total) + touched
        np.add.at(total.reshape(-1), cells.ravel(), (bundle.T @ bundle).ravel())
    return total


def _arcs(ends: np.ndarray) -> _Arcs:
    start, stop = unit_vectors(ends[:, 0], ends[:, 1]), unit_vectors(ends[:, 2], ends[:, 3])
    cosine = np.sum(start * stop, axis=1)
    across = stop - cosine[:, None] * start
    sine = np.linalg.norm(across, axis=1)
    return _Arcs(start, across / np.maximum(sine, 1e-300)[:, None], np.arctan2(sine, cosine))


def _samples(grid: Grid, ends: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For a batch of rays at a time: each one's count, its midpoints and its circle's pole."""
    arcs = _arcs(ends)
    poles = np.cross(arcs.start, arcs.heading)
    step_km = min((step for step in grid.steps_km if step > 0), default=np.inf)
    cells = np.minimum(arcs.angle * EARTH_RADIUS_KM / step_km, 2 * sum(grid.shape))
    counts = np.ceil(cells * _SAMPLES_PER_CELL).astype(int) + _SAMPLES_PER_CELL
    breaks = np.flatnonzero(np.diff(np.cumsum(counts) // _SAMPLES_AT_ONCE)) + 1
    for rays in np.split(np.arange(len(ends)), breaks):
        count = counts[rays]
        start, heading, pole, piece, first = (
            np.repeat(x, count, axis=0)
            for x in (
                arcs.start[rays],
                arcs.heading[rays],
                poles[rays],
                arcs.angle[rays] / count,
                np.cumsum(count) - count,
            )
        )
        angle = ((np.arange(len(first)) - first + 0.5) * piece)[:, None]
        yield count, start * np.cos(angle) + heading * np.sin(angle), pole


def _ray_means(counts: np.ndarray, factor: np.ndarray | float = 1.0) -> sparse.csr_array:
    """(ray, sample) weights that average each ray's samples."""
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    samples = np.arange(starts[-1], dtype=np.int32)
    weight = factor * np.repeat(1 / counts, counts)
    return sparse.csr_array((weight, samples, starts), (len(counts), len(samples)))


def _coordinates(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arcsin(z.clip(-1, 1))), np.degrees(np.arctan2(y, x))
