"""Fit the polynomial of kernels/surrogate.hpp, which costs about a hundredth of a forward model.

Near a posterior the data are close to quadratic in the parameters, although the log-likelihood is
not. So the residuals are fitted, along their few directions that vary, and then what is left over.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

_OUTPUTS, _CUBIC_DIMS = 8, 5  # as in kernels/surrogate.hpp
_POINTS_PER_TERM = 4
_JITTER = 0.15  # of a difference between states
_REACH = 25.0  # in log-likelihood below the median; worse points would only distort the fit
_TEMPER = 0.9  # a surrogate a little too wide is safe; one too narrow strands chains in the tails
_RIDGE = 1e-5


@cache
def _terms(dims: int) -> np.ndarray:
    """Each term's three factors, where the index `dims` stands for 1."""
    quadratic = [(*pair, dims) for pair in combinations_with_replacement(range(dims + 1), 2)]
    return np.array([*quadratic, *combinations_with_replacement(range(min(dims, _CUBIC_DIMS)), 3)])


def training_size(dims: int) -> int:
    """A whole number of blocks of lanes."""
    return -(-_POINTS_PER_TERM * len(_terms(dims)) // 16) * 16


def training_points(past: np.ndarray) -> np.ndarray:
    """Past states, (state, dim), spread a little so that they are distinct and reach further."""
    return np.clip(past + _JITTER * (np.roll(past, 1, axis=0) - np.roll(past, 2, axis=0)), 0, 1)


def fit_surrogate(points: np.ndarray, residuals: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The kernel's table, or an empty one if too few points are of use.

    `level`, the log-likelihood, is mostly -1/2 the sum of squares of `residuals`, (point, datum).
    """
    terms = _terms(points.shape[1])
    usable = (level > np.median(level) - _REACH) & np.isfinite(residuals).all(axis=1)
    if usable.sum() < 1.5 * len(terms) or level[usable].min() < -1e20:
        return np.empty(0, np.float32)
    points, residuals, level = (array[usable].astype(float) for array in (points, residuals, level))
    centre, scale = points.mean(axis=0), np.append(points.std(axis=0) + 1e-6, 1)
    offsets = np.ones((len(scale), len(points)))
    offsets[:-1] = ((points - centre) / scale[:-1]).T
    design = offsets[terms[:, 0]]
    design *= offsets[terms[:, 1]]
    design *= offsets[terms[:, 2]]
    gram = design @ design.T + _RIDGE * len(points) * np.eye(len(terms))

    varying = residuals - residuals.mean(axis=0)
    directions = np.linalg.eigh(varying.T @ varying)[1][:, :-_OUTPUTS:-1]
    # Only offsets are left to the ridge, which must not pull on a large constant misfit.
    components = residuals @ directions
    squared = np.linalg.solve(gram, design @ (components - components.mean(axis=0)))
    squared[(terms == points.shape[1]).all(axis=1)] += components.mean(axis=0)
    rest = level + 0.5 * ((design.T @ squared) ** 2).sum(axis=1)
    coefficients = np.zeros((len(terms), _OUTPUTS))
    coefficients[:, 0] = _TEMPER * np.linalg.solve(gram, design @ (rest - rest.mean()))
    coefficients[:, 1 : 1 + squared.shape[1]] = np.sqrt(_TEMPER) * squared
    coefficients /= scale[terms].prod(axis=1, keepdims=True)
    return np.concatenate([centre, coefficients.ravel()]).astype(np.float32)
