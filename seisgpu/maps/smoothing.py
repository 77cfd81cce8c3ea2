"""The weight of smoothing: the most that predicts left-out paths as well as any, within error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

# Errors that paths share (anisotropy, a station's delay) can be predicted by wild node-to-node
# structure, so left to itself cross-validation chooses that. The lower limit rules it out.
_CANDIDATES = np.geomspace(0.35, 300.0, 121)
_KEPT = slice(None, None, 4)
TRIAL_SMOOTHING = _CANDIDATES[_KEPT]
_MOST_ERROR = 0.03  # of the mean square, which is 1.5% of the RMS
# A map that strays far beyond its paths' velocities has usually fitted such shared errors. Bringing
# it back may cost this factor in mean square; where it costs more, the contrast is taken as real.
_RANGE_PRICE = 2.0
# Plain GCV now and then all but interpolates a small set; a dearer degree of freedom cures that.
_COST_OF_FREEDOM = 1.05
_PRIOR_LOG_SIGMA = 0.7
FEW_PATHS = 300
_POOLED_LOG_PERIOD = 0.7


class Choice(NamedTuple):
    """A weight, and the trade-off that it was chosen from, at each of `TRIAL_SMOOTHING`."""

    smoothing: float
    least: float  # any less would take the map out of range, or 0
    misfit: np.ndarray  # RMS, over the least RMS error of prediction
    prediction: np.ndarray  # likewise


def cross_validate(
    normal: np.ndarray,
    penalty: np.ndarray,
    pull: np.ndarray,
    energy: float,
    count: int,
    is_in_range: Callable[[np.ndarray], np.ndarray],
) -> Choice:
    """The α of (normal + α² penalty) m = pull, by generalised cross-validation.

    For `count` weighted data d with kernel G, `normal` is GᵀG, `pull` Gᵀd and `energy` dᵀd.
    `is_in_range` judges models on (unknown, model).
    """
    diagonal, beside, pull, restore = _tridiagonal_form(normal, penalty, pull)
    strength = np.maximum(linalg.eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf"), 0)
    weight, logs = _CANDIDATES**2, np.log(_CANDIDATES)
    models = np.array([lapack.dgtsv(beside, diagonal + x, beside, pull)[3] for x in weight]).T
    misfit = energy - pull @ models - weight * np.sum(models**2, axis=0)
    misfit = np.maximum(misfit, max(1e-10 * energy, 1e-30))
    freedom = np.sum(strength / (strength + weight[:, None]), axis=1)
    scores = misfit / np.maximum(count - _COST_OF_FREEDOM * freedom, 1e-6) ** 2
    # With few paths the minimum is broad and its place is luck, so average over all of it, each
    # weight by its likelihood. The prior about 1 stops either flat end from winning.
    support = -count / 2 * np.log(scores) - (logs / _PRIOR_LOG_SIGMA) ** 2 / 2
    mean_log = np.average(logs, weights=np.exp(support - support.max()))
    best, at_one = np.searchsorted(logs, [mean_log - 1e-9, 0]).tolist()
    # A mean of `count` squares is known to a share √(2 / count) of itself. Past a weight of 1 the
    # scores rise so slowly that such a margin would smooth real structure away.
    bound = scores.min() * (1 + min(np.sqrt(2 / count), _MOST_ERROR))
    chosen = max(best, min(_last_within(scores, best, bound), at_one))
    least = 0.0
    affordable = np.arange(chosen, _last_within(scores, chosen, _RANGE_PRICE * scores.min()) + 1)
    if not is_in_range(restore(models[:, [chosen]]))[0]:
        in_range = affordable[is_in_range(restore(models[:, affordable]))]
        if len(in_range):
            chosen, least = in_range[0], _CANDIDATES[in_range[0]]
    curves = (np.sqrt(x[_KEPT] / scores.min()) for x in (misfit / count**2, scores))
    return Choice(float(_CANDIDATES[chosen]), float(least), *curves)


def _last_within(scores: np.ndarray, first: int, bound: float) -> int:
    return int(first + np.argmax(np.append(scores[first + 1 :] > bound, True)))


def pool_smoothing(period_s: np.ndarray, smoothing: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Each map's weight, averaged with those of nearby periods where it rests on few paths.

    One odd path can sway a small map's choice, which would also put kinks in the nodes' curves.
    """
    apart = np.log(period_s[:, None] / period_s) / _POOLED_LOG_PERIOD
    share = np.where(count < FEW_PATHS, count, 0) * np.exp(-(apart**2) / 2)
    total = np.maximum(share.sum(axis=1), 1e-300)
    return np.where(count < FEW_PATHS, np.exp(share @ np.log(smoothing) / total), smoothing)


def _tridiagonal_form(
    normal: np.ndarray, penalty: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """`normal`'s two diagonals and `pull` where `penalty` is the identity, and the way back.

    After this one reduction, each trial weight costs time in proportion to the unknowns only.
    """
    root = linalg.cholesky(penalty, lower=True, check_finite=False)
    standard, _ = lapack.dsygst(normal.T, root, lower=1)
    pull = linalg.solve_triangular(root, pull, lower=True, check_finite=False)
    reflectors, diagonal, beside, scales, _ = lapack.dsytrd(
        standard, lower=1, lwork=64 * len(pull), overwrite_a=1
    )
    reflectors = np.asfortranarray(reflectors[1:, :-1])
    pull[1:] = lapack.dormqr("L", "T", reflectors, scales, pull[1:, None], 1)[0][:, 0]

    def restore(models: np.ndarray) -> np.ndarray:
        turned = lapack.dormqr("L", "N", reflectors, scales, models[1:], 64 * models.shape[1])[0]
        turned = np.vstack([models[:1], turned])
        return linalg.solve_triangular(root, turned, lower=True, trans="T", check_finite=False)

    return diagonal, beside, pull, restore
