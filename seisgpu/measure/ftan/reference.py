"""What phase velocity to expect, and how surely: the curves that cycles are counted against."""

from typing import NamedTuple

import numpy as np

# Round figures for continents. The spread, a fraction, is what is left of the variety of real
# paths once their group velocity is known, and the last row is how closely phase follows group.
_PERIOD_S = (0.1, 1, 3, 5, 10, 15, 20, 30, 40, 60, 100, 200)
_SPREAD = (0.3, 0.2, 0.11, 0.07, 0.045, 0.045, 0.045, 0.04, 0.035, 0.03, 0.03, 0.03)
_COUPLING = (0.85, 0.7, 0.6, 0.5, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45)
_COUPLING_DOUBT = 0.15
_PHASE_KM_S = {
    "rayleigh": (1.6, 2.4, 2.85, 3.0, 3.17, 3.33, 3.52, 3.77, 3.89, 3.99, 4.1, 4.55),
    "love": (1.7, 2.6, 3.1, 3.3, 3.52, 3.68, 3.83, 4.08, 4.25, 4.43, 4.6, 4.9),
}
_GROUP_KM_S = {
    "rayleigh": (1.4, 2.1, 2.6, 2.8, 2.9, 2.88, 2.95, 3.35, 3.63, 3.8, 3.8, 3.65),
    "love": (1.5, 2.3, 2.8, 3.05, 3.22, 3.27, 3.33, 3.52, 3.78, 4.1, 4.3, 4.35),
}


class ReferenceCurve(NamedTuple):
    period_s: np.ndarray  # rising
    phase_km_s: np.ndarray


class Expected(NamedTuple):
    """An array's curves, and paths' relative scatter about the phase velocity."""

    period_s: np.ndarray
    phase_km_s: np.ndarray
    group_km_s: np.ndarray
    spread: np.ndarray

    def at(self, period_s: np.ndarray) -> "Expected":
        order = np.argsort(self.period_s)
        values = (_interpolate(period_s, self.period_s[order], x[order]) for x in self[1:])
        return Expected(period_s, *values)

    def along(self, distance_km: np.ndarray, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cycles on paths with these group times (path, period), and their relative doubt.

        A path that is slow in group velocity is slow in phase velocity too, if less so.
        """
        anomaly = np.log(distance_km[:, None] / (time_s * self.group_km_s))
        phase_km_s = self.phase_km_s * np.exp(_coupling(self.period_s) * anomaly)
        cycles = distance_km[:, None] / (self.period_s * phase_km_s)
        return cycles, np.hypot(self.spread, _COUPLING_DOUBT * anomaly)


def _coupling(period_s: np.ndarray) -> np.ndarray:
    return _interpolate(period_s, _PERIOD_S, _COUPLING)


def usual_group_km_s(wave: str, period_s: np.ndarray) -> np.ndarray:
    return _interpolate(period_s, _PERIOD_S, _GROUP_KM_S[wave])


def built_in_reference(
    wave: str, period_s: np.ndarray, group_km_s: np.ndarray, is_measured: np.ndarray
) -> Expected:
    """The usual curve, moved towards the array's group velocity where that is measured."""
    phase_km_s, spread = (
        _interpolate(period_s, _PERIOD_S, x) for x in (_PHASE_KM_S[wave], _SPREAD)
    )
    anomaly = np.log(group_km_s / usual_group_km_s(wave, period_s))
    spread = np.hypot(np.where(is_measured, spread, 2 * spread), _COUPLING_DOUBT * anomaly)
    return Expected(
        period_s, phase_km_s * np.exp(_coupling(period_s) * anomaly), group_km_s, spread
    )


def extend_reference(given: ReferenceCurve, spread: float, built_in: Expected) -> Expected:
    """A user's curve at the built-in one's periods, following its shape beyond the ends."""
    inside_s = np.clip(built_in.period_s, given.period_s[0], given.period_s[-1])
    shape = built_in.phase_km_s / built_in.at(inside_s).phase_km_s
    doubt = 3 * built_in.spread * np.abs(np.log(built_in.period_s / inside_s))
    return built_in._replace(
        phase_km_s=_interpolate(inside_s, *given) * shape, spread=np.hypot(spread, doubt)
    )


def _interpolate(period_s: np.ndarray, known_s: object, values: object) -> np.ndarray:
    return np.interp(np.log(period_s), np.log(np.asarray(known_s)), np.asarray(values))
