"""Random layered models that are hard for a root finder, each drawn from a given generator."""

import numpy as np


def stacked(thickness_km, vs, vp_vs):
    vp = vs * vp_vs
    return np.stack([thickness_km, vp, vs, 1.74 * vp**0.25], axis=-1)


def rough_crusts(rng, count, layers=12):
    """Crusts and mantles whose layers scatter by 12%, so that most have low-velocity zones."""
    trend = np.linspace(2.6, 4.4, layers)
    vs = trend * rng.uniform(0.88, 1.12, (count, layers))
    vs[:, -1] = vs.max(axis=1) + 0.1
    thickness_km = rng.uniform(1, 12, vs.shape)
    return stacked(thickness_km, vs, rng.uniform(1.65, 1.95, vs.shape))


def _unsorted(rng, layers, thickness_km, vs_km_s, vp_vs):
    vs = np.exp(rng.uniform(*np.log(vs_km_s), layers))
    vs[-1] = 1.1 * vs.max()
    thickness = np.exp(rng.uniform(*np.log(thickness_km), layers))
    return stacked(thickness, vs, rng.uniform(*vp_vs, layers))


# Each scale's models, and the range of wavelengths in km at which they are tried.
SCALES = {
    "metres": (lambda rng: _unsorted(rng, 6, (0.001, 0.01), (0.08, 0.9), (1.6, 4)), (0.001, 0.1)),
    "thick": (lambda rng: _unsorted(rng, 5, (30, 100), (2.5, 4.6), (1.6, 1.9)), (1.5, 300)),
    "contrasts": (lambda rng: _unsorted(rng, 7, (0.1, 8), (0.3, 4), (1.6, 2.5)), (0.5, 100)),
    "rough": (lambda rng: rough_crusts(rng, 1)[0], (3, 300)),
}
