"""disba's curves of layered models, one model a call, at its default root step."""

import time

import numpy as np
from disba import Ellipticity, PhaseDispersion


def phase_km_s(model: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    return PhaseDispersion(*model.T)(period_s).velocity


def overtone_km_s(model: np.ndarray, period_s: np.ndarray, wave: str, mode: int) -> np.ndarray:
    """At a step of 0.0005 km/s, since the default one skips close modes. NaN past the cut-off."""
    curve = PhaseDispersion(*model.T, dc=5e-4)(period_s, mode=mode, wave=wave)
    return np.r_[curve.velocity, np.full(len(period_s) - len(curve.period), np.nan)]


def zh(model: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    return 1 / np.abs(Ellipticity(*model.T)(period_s).ellipticity)


def timed(curve, models: np.ndarray, period_s: np.ndarray) -> tuple[np.ndarray, float]:
    """Each model's curve, and the seconds that one takes once Numba has compiled."""
    curve(models[0], period_s)
    start = time.perf_counter()
    curves = [curve(model, period_s) for model in models]
    return np.array(curves), (time.perf_counter() - start) / len(models)
