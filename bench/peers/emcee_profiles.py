"""The posterior of tests/support/sites.py's prior and a phase-velocity curve, for emcee."""

from collections.abc import Callable
from math import comb

import emcee
import numpy as np
import pandas as pd

from tests.support.sites import BASE_KM

NAMES = [
    *("sediment_km", "moho_km", "sediment_vs_1", "sediment_vs_2"),
    *(f"{zone}_vs_{index}" for zone in ("crust", "mantle") for index in (1, 2, 3, 4)),
]
_LOWER = np.array([0, 25, 1, 1, *np.linspace(2.9, 3.5, 4), *[4.1] * 4])
_UPPER = np.array([4, 45, 3, 3, *np.linspace(3.7, 4.1, 4), *[4.8] * 4])
_RISES = np.array([2, 3, 7, 8, 9, 10])  # each of these is at most the next parameter
# Each zone's parameters, layers and Vp/Vs. With the half-space there are 32 layers.
_ZONES = ((slice(2, 4), 6, 2.0), (slice(4, 8), 15, 1.75), (slice(8, 12), 10, 1.79))


def _bezier(coefficients: int, layers: int) -> np.ndarray:
    x, degree = (np.arange(layers) + 0.5) / layers, coefficients - 1
    return np.array([comb(degree, k) * x**k * (1 - x) ** (degree - k) for k in range(degree + 1)])


_BASES = [_bezier(part.stop - part.start, count) for part, count, _ in _ZONES]
_COUNTS = np.array([count for _, count, _ in _ZONES])
_RATIOS = np.append(np.repeat([ratio for *_, ratio in _ZONES], _COUNTS), _ZONES[-1][2])


def layered(points: np.ndarray) -> np.ndarray:
    """(point, parameter) as (point, layer, 4)."""
    spans = np.diff(points[:, :2], prepend=0, append=BASE_KM)
    thickness = np.pad(np.repeat(spans / _COUNTS, _COUNTS, axis=1), ((0, 0), (0, 1)))
    zones = [points[:, part] @ basis for (part, *_), basis in zip(_ZONES, _BASES, strict=True)]
    vs = np.hstack([*zones, points[:, -1:]])
    return np.stack([thickness, _RATIOS * vs, vs, 0.77 + 0.32 * _RATIOS * vs], axis=-1)


def sample(
    curve: pd.DataFrame, solve: Callable[[np.ndarray], np.ndarray], start: np.ndarray, steps: int
) -> np.ndarray:
    """Draws on (walker, step, parameter), by emcee's differential-evolution moves."""
    observed, sigma = curve[["phase_km_s", "phase_sigma"]].to_numpy().T

    def log_posterior(points: np.ndarray) -> np.ndarray:
        allowed = ((points >= _LOWER) & (points <= _UPPER)).all(axis=1)
        allowed &= (points[:, _RISES] <= points[:, _RISES + 1]).all(axis=1)
        level = np.full(len(points), -np.inf)
        if allowed.any():
            residuals = (solve(layered(points[allowed])) - observed) / sigma
            level[allowed] = -0.5 * (residuals**2).sum(axis=1)
        return level

    # A shorter step than emcee's default mixes better inside this prior's bounds.
    moves = emcee.moves.DEMove(gamma0=0.25)
    sampler = emcee.EnsembleSampler(*start.shape, log_posterior, moves=moves, vectorize=True)
    state = emcee.State(start, random_state=np.random.RandomState(0).get_state())
    sampler.run_mcmc(state, steps)
    return sampler.get_chain().swapaxes(0, 1)
