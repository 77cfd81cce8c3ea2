"""The weight of smoothing, by generalised cross-validation."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

# Errors that paths share (anisotropy, a station's delay) can be predicted by wild node-to-node
# structure, so left to itself cross-validation chooses that. The lower limit rules it out.
_SMOOTHING_RANGE = (0.35, 300.0)
# Plain GCV now and then all but interpolates a small set; a dearer degree of freedom cures that.
_COST_OF_FREEDOM = 1.05
_PRIOR_LOG_SIGMA = 0.7
_FEW_PATHS = 300
_POOLED_LOG_PERIOD = 0.7


def cross_validate(
    normal: np.ndarray, penalty: np.ndarray, pull: np.ndarray, energy: float, count: int
) -> float:
    """The α for which (normal + α² penalty) m = pull best predicts data that were left out.

    For `count` weighted data d with kernel G, `normal` is GᵀG, `pull` Gᵀd and `energy` dᵀd.
    """
    diagonal, beside, pull = _tridiagonal_form(normal, penalty, pull)
    strength = np.maximum(linalg.eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf"), 0)

    def score(smoothing: float) -> float:
        weight = smoothing**2
        model = lapack.dgtsv(beside, diagonal + weight, beside, pull)[3]
        misfit = max(energy - pull @ model - weight * model @ model, 1e-10 * energy, 1e-30)
        spare = count - _COST_OF_FREEDOM * np.sum(strength / (strength + weight))
        return misfit / max(spare, 1e-6) ** 2

    candidates = np.geomspace(*_SMOOTHING_RANGE, 121)
    scores = np.array([score(smoothing) for smoothing in candidates])
    # With few paths the minimum is broad and its place is luck, so average over all of it, each
    # weight by its likelihood. The prior about 1 stops either flat end from winning.
    logs = np.log(candidates)
    support = -count / 2 * np.log(scores) - (logs / _PRIOR_LOG_SIGMA) ** 2 / 2
    return float(np.exp(np.average(logs, weights=np.exp(support - support.max()))))


def pool_smoothing(period_s: np.ndarray, smoothing: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Each map's weight, averaged with those of nearby periods where it rests on few paths.

    One odd path can sway a small map's choice, which would also put kinks in the nodes' curves.
    """
    apart = np.log(period_s[:, None] / period_s) / _POOLED_LOG_PERIOD
    share = np.where(count < _FEW_PATHS, count, 0) * np.exp(-(apart**2) / 2)
    total = np.maximum(share.sum(axis=1), 1e-300)
    return np.where(count < _FEW_PATHS, np.exp(share @ np.log(smoothing) / total), smoothing)


def _tridiagonal_form(
    normal: np.ndarray, penalty: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`normal`'s two diagonals, and `pull`, in a basis where `penalty` is the identity.

    After this one reduction, each trial weight costs time in proportion to the unknowns only.
    """
    root = linalg.cholesky(penalty, lower=True, check_finite=False)
    standard, _ = lapack.dsygst(normal.T, root, lower=1)
    pull = linalg.solve_triangular(root, pull, lower=True, check_finite=False)
    reflectors, diagonal, beside, scales, _ = lapack.dsytrd(
        standard, lower=1, lwork=64 * len(pull), overwrite_a=1
    )
    pull[1:] = lapack.dormqr("L", "T", reflectors[1:, :-1], scales, pull[1:, None], 1)[0][:, 0]
    return diagonal, beside, pull
