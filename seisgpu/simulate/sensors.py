"""Seismometers, which turn simulated ground velocity into counts."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Seismometer:
    """A velocity sensor: two zeros at the origin and a damped pair of poles."""

    corner_s: float
    counts_per_m_s: float  # far above the corner frequency
    damping: float = 0.707

    @property
    def poles_rad_s(self) -> np.ndarray:
        return np.roots([1, 2 * self.damping, 1]) * 2 * np.pi / self.corner_s

    def gain(self, frequency_hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * frequency_hz
        first, second = self.poles_rad_s
        return self.counts_per_m_s * s**2 / ((s - first) * (s - second))


def mixed_sensors(count: int) -> list[Seismometer]:
    """Three kinds in turn, so that phase velocities are wrong unless responses are removed."""
    kinds = (Seismometer(120.0, 2.5e9), Seismometer(30.0, 1.2e9), Seismometer(60.0, 3.4e9))
    return [kinds[index % len(kinds)] for index in range(count)]
