"""Convergence of chains, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws are on (chain, draw, parameter), and each function gives one value a parameter.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]]).astype(float)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the whole that adds that between them."""
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (length - 1) / length + chains.mean(axis=1).var(axis=0, ddof=1)


def _rhat(chains: np.ndarray) -> np.ndarray:
    within, whole = _variances(chains)
    return np.sqrt(np.divide(whole, within, out=np.full_like(whole, np.inf), where=within > 0))


@lru_cache(maxsize=8)
def _normal_scores(count: int) -> np.ndarray:
    """The score of each rank from 1 to `count` in steps of a half, since ties share theirs."""
    ranks = np.arange(2, 2 * count + 1) / 2
    return np.array([NormalDist().inv_cdf(share) for share in (ranks - 0.375) / (count + 0.25)])


def _rank_normalised(chains: np.ndarray) -> np.ndarray:
    columns = []
    for values in chains.reshape(-1, chains.shape[2]).T:
        _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
        columns.append(_normal_scores(len(values))[2 * ties.cumsum() - ties - 1][which])
    return np.stack(columns, axis=1).reshape(chains.shape)


def split_rhat(draws: np.ndarray) -> np.ndarray:
    """The classic R-hat: quick, but blind to chains that differ only in their spread."""
    return _rhat(_halves(draws))


def rank_rhat(draws: np.ndarray) -> np.ndarray:
    """The larger of the rank-normalised R-hat and its folded form."""
    chains = _halves(draws)
    folded = np.abs(chains - np.median(chains, axis=(0, 1)))
    return np.maximum(_rhat(_rank_normalised(chains)), _rhat(_rank_normalised(folded)))


def effective_size(draws: np.ndarray) -> np.ndarray:
    """Effective samples for the mean, by Geyer's initial monotone sequence over all chains."""
    chains = _halves(draws)
    count, length = chains.shape[:2]
    within, whole = _variances(chains)
    centred = np.moveaxis(chains - chains.mean(axis=1, keepdims=True), 1, 2)
    power = (np.abs(np.fft.rfft(centred, 2 * length)) ** 2).mean(axis=0)
    covariance = np.fft.irfft(power)[:, : length // 2 * 2].T / length
    correlation = 1 - (within - covariance) / np.maximum(whole, 1e-300)
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2]).clip(0)
    return count * length / np.maximum(2 * pairs.sum(axis=0) - 1, 1)
