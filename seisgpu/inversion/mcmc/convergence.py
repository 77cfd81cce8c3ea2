"""Convergence of chains, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws are on (chain, draw, parameter), and each function gives one value a parameter.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np


def _halves(draws: np.ndarray) -> np.ndarray:
    """As (parameter, half of a chain, draw), the order in which NumPy reduces fastest."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    return np.ascontiguousarray(np.moveaxis(halves, 2, 0), float)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the whole that adds that between them."""
    length, means = chains.shape[2], chains.mean(axis=2)
    centred = (chains - means[..., None]).reshape(len(chains), -1)
    within = np.vecdot(centred, centred) / (chains.shape[1] * (length - 1))
    return within, within * (length - 1) / length + means.var(axis=1, ddof=1)


def _rhat(chains: np.ndarray) -> np.ndarray:
    within, whole = _variances(chains)
    return np.sqrt(np.divide(whole, within, out=np.full_like(whole, np.inf), where=within > 0))


@lru_cache(maxsize=8)
def _normal_scores(count: int) -> np.ndarray:
    """The score of each rank from 1 to `count` in steps of a half, since ties share theirs."""
    ranks = np.arange(2, 2 * count + 1) / 2
    return np.array([NormalDist().inv_cdf(share) for share in (ranks - 0.375) / (count + 0.25)])


def _rank_normalised(chains: np.ndarray) -> np.ndarray:
    scores = np.empty(chains.shape)
    for values, own in zip(chains.reshape(len(chains), -1), scores, strict=True):
        order = values.argsort()
        ordered = values[order]
        edges = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True])
        shared = _normal_scores(len(values))[edges[:-1] + edges[1:] - 1]
        own.flat[order] = np.repeat(shared, edges[1:] - edges[:-1])
    return scores


def split_rhat(draws: np.ndarray) -> np.ndarray:
    """The classic R-hat: quick, but blind to chains that differ only in their spread."""
    return _rhat(_halves(draws))


def rank_rhat(draws: np.ndarray) -> np.ndarray:
    """The larger of the rank-normalised R-hat and its folded form."""
    chains = _halves(draws)
    ordered = np.sort(chains.reshape(len(chains), -1))  # far quicker than `np.median`
    middle = ordered.shape[1] // 2
    folded = np.abs(chains - ordered[:, middle - 1 : middle + 1].mean(axis=1)[:, None, None])
    return np.maximum(_rhat(_rank_normalised(chains)), _rhat(_rank_normalised(folded)))


def effective_size(draws: np.ndarray) -> np.ndarray:
    """Effective samples for the mean, by Geyer's initial monotone sequence over all chains."""
    chains = _halves(draws)
    count, length = chains.shape[1:]
    within, whole = _variances(chains)
    spectra = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power)[:, : length // 2 * 2].T / length
    correlation = 1 - (within - covariance) / np.maximum(whole, 1e-300)
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2]).clip(0)
    return count * length / np.maximum(2 * pairs.sum(axis=0) - 1, 1)
