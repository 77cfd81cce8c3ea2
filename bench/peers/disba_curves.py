"""disba's curves of layered models, one model a call, at its default root step."""

import time

import numpy as np
from disba import Ellipticity, PhaseDispersion


def phase_km_s(model: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    return PhaseDispersion(*model.T)(period_s).velocity


def zh(model: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    return 1 / np.abs(Ellipticity(*model.T)(period_s).ellipticity)


def timed(curve, models: np.ndarray, period_s: np.ndarray) -> tuple[np.ndarray, float]:
    """Each model's curve, and the seconds that one takes once Numba has compiled."""
    curve(models[0], period_s)
    start = time.perf_counter()
    curves = [curve(model, period_s) for model in models]
    return np.array(curves), (time.perf_counter() - start) / len(models)
