"""The weight of smoothing, by generalised cross-validation."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

SMOOTHING_RANGE = (0.03, 300.0)
# Plain GCV now and then all but interpolates a small set; a dearer degree of freedom cures that.
_COST_OF_FREEDOM = 1.4


def cross_validate(
    normal: np.ndarray, penalty: np.ndarray, pull: np.ndarray, energy: float, count: int
) -> float:
    """The α for which (normal + α² penalty) m = pull best predicts data that were left out.

    For `count` weighted data d with kernel G, `normal` is GᵀG, `pull` Gᵀd and `energy` dᵀd.
    """
    strength, share = _spectrum(normal, penalty, pull)
    candidates = np.geomspace(*SMOOTHING_RANGE, 121)
    weight = candidates[:, None] ** 2
    freedom = np.sum(strength / (strength + weight), axis=1)
    explained = np.sum(share**2 * (strength + 2 * weight) / (strength + weight) ** 2, axis=1)
    misfit = np.maximum(energy - explained, 1e-10 * energy)
    spare = np.maximum(count - _COST_OF_FREEDOM * freedom, 1e-9)
    # From the smooth end, so that a tie goes to the simpler map.
    return float(candidates[::-1][np.argmin((misfit / spare**2)[::-1])])


def _spectrum(
    normal: np.ndarray, penalty: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues of `normal` relative to `penalty`, and `pull` in their eigenvectors' basis.

    The dense eigenvectors themselves, most of the cost of `eigh`, are never formed.
    """
    root = linalg.cholesky(penalty, lower=True, check_finite=False)
    standard, _ = lapack.dsygst(normal.T, root, lower=1)
    pull = linalg.solve_triangular(root, pull, lower=True, check_finite=False)
    reflectors, diagonal, beside, scales, _ = lapack.dsytrd(
        standard, lower=1, lwork=64 * len(pull), overwrite_a=1
    )
    pull[1:] = lapack.dormqr("L", "T", reflectors[1:, :-1], scales, pull[1:, None], 64)[0][:, 0]
    strength, vectors = linalg.eigh_tridiagonal(diagonal, beside, check_finite=False)
    return np.maximum(strength, 0), pull @ vectors
