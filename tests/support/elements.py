"""Surface-wave modes by spectral elements: truth that shares nothing with the solver.

At a given wavenumber the modes are simply the eigenvalues in order, so none can be missed.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import eigsh

ORDER = 6
_POLYNOMIAL = legendre.Legendre.basis(ORDER)
_NODES = np.concatenate([[-1], _POLYNOMIAL.deriv().roots().real, [1]])
_WEIGHTS = 2 / (ORDER * (ORDER + 1) * _POLYNOMIAL(_NODES) ** 2)
_DERIVATIVE = np.stack(
    [legendre.Legendre.basis(degree).deriv()(_NODES) for degree in range(ORDER + 1)], axis=1
) @ np.linalg.inv(legendre.legvander(_NODES, ORDER))


def _mesh(layers, k, mode):
    """Elements that grow away from each interface, where a mode varies fastest."""
    sizes, owners = [], []
    for index, thickness in enumerate(layers[:-1, 0]):
        if thickness > 0:
            half = 2.0 ** np.arange(np.ceil(np.log2(1 + k * thickness / 2)) + 1)
            half *= thickness / 2 / half.sum()
            sizes += [*half, *half[::-1]]
            owners += [index] * (2 * len(half))
    sizes, owners = np.repeat(sizes, mode + 1) / (mode + 1), np.repeat(owners, mode + 1)
    deep = 2.0 ** np.arange(14) / k
    return np.r_[sizes, deep], np.r_[owners, [len(layers) - 1] * len(deep)].astype(int)


def slowest_mode(layers, k, wave, mode=0):
    """Phase velocity, group velocity and Z/H at wavenumber `k`, passing over `mode` slower ones."""
    layers = np.asarray(layers, float)
    size, owner = _mesh(layers, k, mode)
    _, vp, vs, density = np.repeat(layers[owner, :4], ORDER + 1, axis=0).T
    weight = np.outer(size / 2, _WEIGHTS).ravel()
    node = (ORDER * np.arange(len(size))[:, None] + np.arange(ORDER + 1)).ravel()
    value = sparse.csr_array((np.ones(len(node)), (np.arange(len(node)), node)))
    slope = sparse.kron(sparse.diags(2 / size), _DERIVATIVE) @ value
    mu, modulus, mass = density * vs**2, density * vp**2, value.T @ (density * weight)
    if wave == "love":
        strains = [(mu, slope, 0 * value), (mu, 0 * value, value)]
    else:
        zero = 0 * value
        x, z = sparse.hstack([value, zero]), sparse.hstack([zero, value])
        dx, dz = sparse.hstack([slope, zero]), sparse.hstack([zero, slope])
        strains = [(modulus - mu, dz, x), (mu, -dz, x), (mu, dx, -z)]
        mass = np.tile(mass, 2)
    # Each term of the energy is a modulus times (a + k b)².
    stiffness = sum((a + k * b).T @ sparse.diags(m * weight) @ (a + k * b) for m, a, b in strains)
    start = np.ones(len(mass))
    squares, shapes = eigsh(
        sparse.csc_array(stiffness), mode + 1, sparse.diags(mass), sigma=0, v0=start, ncv=40
    )
    shape = shapes[:, squares.argmax()]
    omega = np.sqrt(sum((m * weight) @ ((a + k * b) @ shape) ** 2 for m, a, b in strains))
    flux = sum((m * weight * (b @ shape)) @ ((a + k * b) @ shape) for m, a, b in strains)
    x_top, z_top = shape[0], shape[len(shape) // 2]
    # The elements do not resolve the far tail of a mode that is trapped at depth.
    has_zh = wave == "rayleigh" and np.hypot(x_top, z_top) > 1e-4 * abs(shape).max()
    return omega / k, flux / omega, abs(z_top / x_top) if has_zh else np.nan
