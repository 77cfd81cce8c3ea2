"""Sub-stacks of a scattering medium whose velocity changes in a known way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisgpu.simulate.waves import band_taper

_OVERSAMPLING = 8


@dataclass(frozen=True)
class Coda:
    """One pair's correlation: random, band-limited, and decaying with lag on both sides."""

    band_s: tuple[float, float] = (4.0, 20.0)
    max_lag_s: float = 400.0
    decay_s: float = 200.0
    seed: int = 0

    @cached_property
    def _fine(self) -> tuple[np.ndarray, np.ndarray]:
        step_s = self.band_s[0] / 4 / _OVERSAMPLING
        half = int(1.2 * self.max_lag_s / step_s)
        lag_s = np.arange(-half, half) * step_s
        trace = band_noise(np.random.default_rng(self.seed), (2 * half,), step_s, self.band_s)
        return lag_s, trace * np.exp(-np.abs(lag_s) / self.decay_s)

    def at(self, lags_s: np.ndarray, dvv_percent: np.ndarray, clock_s: np.ndarray) -> np.ndarray:
        """(sub-stack, lag). A faster medium brings arrivals sooner; a late clock at 2, later."""
        from scipy.interpolate import CubicSpline

        moved_s = (lags_s - np.reshape(clock_s, (-1, 1))) * (
            1 + np.reshape(dvv_percent, (-1, 1)) / 100
        )
        return CubicSpline(*self._fine)(moved_s).astype(np.float32)


def band_noise(
    draws: np.random.Generator, shape: tuple[int, ...], delta_s: float, band_s: tuple[float, float]
) -> np.ndarray:
    """Of unit variance, along the last axis."""
    gain = band_taper(np.fft.rfftfreq(shape[-1], delta_s).clip(1e-9), band_s).astype(np.float32)
    spectra = np.fft.rfft(draws.standard_normal(shape, np.float32))
    return np.fft.irfft(spectra * (gain / np.sqrt(np.mean(gain**2))), shape[-1])
