"""Fit the polynomial of kernels/surrogate.hpp, which costs about a hundredth of a forward model.

Near a posterior the data are close to quadratic in the parameters, although the log-likelihood is
not. So the residuals are fitted, along their few directions that vary, and then what is left over.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from seisgpu.compute import constants
from seisgpu.inversion.models.prior import skewed

_CUBIC_DIMS = 5  # the first parameters also enter to the third power
_DEPTH_DIMS = 2  # and these, which place the steps, multiply their features
_FEW_DIMS = 12
_POINTS_PER_TERM = 4
_JITTER = 0.15  # of a difference between states
_REACH = 25.0  # in log-likelihood below the median; worse points would only distort the fit
_TEMPER = 0.9  # a surrogate a little too wide is safe; one too narrow strands chains in the tails
_RIDGE = 1e-5


class Polynomial:
    """Its factors are `dims` parameters, the features, 1, and then the `products`."""

    def __init__(self, dims: int, features: int) -> None:
        self.dims, self.inputs = dims, dims + features
        # With nodes a walk is long, so terms that add little to its accuracy are left out.
        is_pruned = features > 0 and dims > _FEW_DIMS
        one, cubic = self.inputs, min(dims, _CUBIC_DIMS - is_pruned)
        products = list(combinations_with_replacement(range(cubic), 2))
        terms = list(combinations_with_replacement([*range(dims), one], 2))
        if is_pruned:
            terms = [(i, j) for i, j in terms if i < cubic or j in (i, one)]
        terms += [(one + 1 + at, k) for at, (_, j) in enumerate(products) for k in range(j, cubic)]
        terms += [(f, by) for f in range(dims, one) for by in (one, *range(min(dims, _DEPTH_DIMS)))]
        self.products, self.terms = np.array(products), np.array(terms)
        pairs = np.concatenate([self.products, self.terms])
        counts = [len(products), len(terms)]
        self.table = np.concatenate([counts, pairs[:, 0] | pairs[:, 1] << 16]).astype(np.int32)
        self.training_size = -(-_POINTS_PER_TERM * len(terms) // 16) * 16  # whole blocks of lanes

    def training_states(self, past: np.ndarray) -> np.ndarray:
        """Past states with their points spread a little, to be distinct and to reach further."""
        points = past[:, : self.dims]
        spread = points + _JITTER * (np.roll(points, 1, axis=0) - np.roll(points, 2, axis=0))
        return np.hstack([spread.clip(0, 1), past[:, self.dims :]])

    def _design(self, offsets: np.ndarray) -> np.ndarray:
        """(term, point) of (input, point)."""
        factors = np.vstack([offsets, np.ones(offsets.shape[1])])
        factors = np.vstack([factors, factors[self.products].prod(axis=1)])
        design = factors[self.terms[:, 0]]
        design *= factors[self.terms[:, 1]]
        return design

    def fit(
        self, states: np.ndarray, is_skewed: bool, residuals: np.ndarray, level: np.ndarray
    ) -> np.ndarray:
        """The kernel's table, or an empty one if too few states are of use.

        `level`, the log-likelihood, is mostly -1/2 the sum of squared `residuals`, (state, datum).
        """
        kernel, count = constants("surrogate"), len(self.terms)
        usable = (level > np.median(level) - _REACH) & np.isfinite(residuals).all(axis=1)
        if usable.sum() < 1.5 * count or level[usable].min() < -1e20:
            return np.empty(0, np.float32)
        points, residuals, level = (
            array[usable].astype(float) for array in (states[:, : self.inputs], residuals, level)
        )
        if is_skewed:
            points[:, 0] = skewed(points[:, 0])
        centre, scale = points.mean(axis=0), points.std(axis=0) + 1e-6
        scale[self.dims :] += 1e-3  # a feature that is always zero holds only rounding
        design = self._design(((points - centre) / scale).T)
        inverse = np.linalg.inv(design @ design.T + _RIDGE * len(points) * np.eye(count))

        varying = residuals - residuals.mean(axis=0)
        directions = np.linalg.eigh(varying.T @ varying)[1][:, : -kernel.SURROGATE_OUTPUTS : -1]
        # Only offsets are left to the ridge, which must not pull on a large constant misfit.
        components = residuals @ directions
        squared = inverse @ (design @ (components - components.mean(axis=0)))
        squared[(self.terms == self.inputs).all(axis=1)] += components.mean(axis=0)
        rest = level + 0.5 * ((design.T @ squared) ** 2).sum(axis=1)
        tiles = -(-count // kernel.TERM_TILE)
        table = np.zeros((tiles * kernel.TERM_TILE, kernel.SURROGATE_OUTPUTS))
        table[:count, 0] = _TEMPER * inverse @ (design @ (rest - rest.mean()))
        table[:count, 1 : 1 + squared.shape[1]] = np.sqrt(_TEMPER) * squared
        table[:count] /= self._design(scale[:, None])
        tiled = table.reshape(tiles, kernel.TERM_TILE, -1).swapaxes(1, 2)
        return np.concatenate([centre, tiled.ravel()]).astype(np.float32)


polynomial = cache(Polynomial)
