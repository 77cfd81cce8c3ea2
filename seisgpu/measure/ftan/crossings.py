"""Phase on short paths, from where the real cross-spectrum crosses zero.

In even noise the spectrum is a Bessel function of kr at any distance, so its zeros need no far
field and no wavelet clear of zero lag. They give no group velocity.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.data.stacks import Stacks
from seisgpu.measure.bessel.spectra import PairSpectra
from seisgpu.measure.ftan.bank import smooth_curves
from seisgpu.measure.ftan.cycles import odds_of_count
from seisgpu.measure.ftan.reference import Expected
from seisgpu.measure.periods import measurable_periods_s

LEAST_WAVELENGTHS, MOST_WAVELENGTHS = 0.9, 8.0
_STEP = 0.01  # in log frequency: ten points to a cycle of the longest path's spectrum
_REACH = 1.8  # a factor of frequency, either side of a period, that holds its two zeros
_ZEROS = 60
_SLOWEST_SHARE = 0.85  # of the array's group velocity
_MOST_STRETCH = 0.5  # of the gap between two zeros, from the array's
_PHASE_DOUBT = 0.05  # cycles
_NOISE_GAIN = 1.3  # the window of lags holds more noise than a wavelet does


class Crossings(NamedTuple):
    """Axes are (path, period)."""

    cycles: np.ndarray  # the path's length in wavelengths; NaN where there is no pair of zeros
    cycles_sigma: np.ndarray
    odds: np.ndarray  # that the zeros are rightly numbered


class CrossingPicker:
    def __init__(
        self,
        stacks: Stacks,
        backend: Backend,
        component: str,
        expected: Expected,
        period_s: np.ndarray,
        quarters_ahead: int,
    ) -> None:
        from scipy.special import jn_zeros, jnp_zeros

        shortest_s, longest_s = measurable_periods_s(stacks)
        ends_s = min(period_s[-1] * _REACH, 1.3 * longest_s), max(period_s[0] / _REACH, shortest_s)
        first, last = -np.log(ends_s) / _STEP
        self._hz = np.exp(_STEP * np.arange(np.floor(first), max(last, first + 2)))
        self._wanted_hz = 1 / period_s
        # The array's curve bends the path's between zeros, and its own ripples must not.
        level, own_hz = np.ones(len(expected.period_s)), 1 / expected.period_s
        smooth = np.exp(smooth_curves(np.log(expected.phase_km_s), level, own_hz, 0.08))
        self._expected = expected._replace(phase_km_s=smooth)
        slowest_km_s = _SLOWEST_SHARE * np.minimum(
            *(expected.at(x / self._hz).group_km_s for x in (0.8, 1.25))
        )
        self._spectra = PairSpectra(stacks, backend, self._hz, slowest_km_s, quarters_ahead)
        self._zeros = (jn_zeros(0, _ZEROS) if component == "ZZ" else jnp_zeros(1, _ZEROS)) / (
            2 * np.pi
        )

    def pick(self, rows: np.ndarray, traces: np.ndarray, snr: np.ndarray) -> Crossings:
        """Each period lies between two zeros. `snr` (path, period) sizes the errors."""
        spectra = self._spectra.real(rows, traces)
        distance_km = self._spectra.stacks.pairs["distance_km"].to_numpy()[rows, None]
        zero_hz, is_falling = self._zeros_around(spectra)
        expected = distance_km * self._cycles_per_km(zero_hz)
        # The spectrum falls through the first zero and rises through the second, so a zero can be
        # mistaken only for one a whole cycle away.
        place = np.interp(np.nan_to_num(expected), self._zeros, np.arange(_ZEROS))
        lower = 2 * np.rint((place.mean(axis=0) - 0.5 - ~is_falling[0]) / 2) + ~is_falling[0]
        lower = lower.clip(0, _ZEROS - 2).astype(int)
        cycles = self._zeros[np.array([lower, lower + 1])]
        stretch = np.diff(expected, axis=0)[0] / np.diff(cycles, axis=0)[0] - 1
        share = (self._wanted_hz - zero_hz[0]) / np.diff(zero_hz, axis=0)[0]
        usual = distance_km * self._cycles_per_km(self._wanted_hz)
        below, above = cycles / expected
        found = usual * (below + share * (above - below))
        found[~(np.abs(stretch) < _MOST_STRETCH) | (lower < 1)] = np.nan
        noise = _NOISE_GAIN / (2 * np.pi * np.maximum(snr, 1))
        sigma = np.hypot(noise, usual * np.abs(above - below) * share * (1 - share))
        spread = self._expected.at(1 / self._wanted_hz).spread
        doubt = np.sqrt((usual * spread) ** 2 + sigma**2 + _PHASE_DOUBT**2)
        return Crossings(found, sigma, odds_of_count(np.abs(found - usual), doubt))

    def _cycles_per_km(self, frequency_hz: np.ndarray) -> np.ndarray:
        return frequency_hz / self._expected.at(1 / frequency_hz).phase_km_s

    def _zeros_around(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The frequencies (2, path, period) of the zeros below and above, and their directions."""
        steps = len(self._hz) - 1
        path, step = np.nonzero(np.diff(spectra > 0, axis=1))
        before, after = spectra[path, step], spectra[path, step + 1]
        place = step + before.astype(float) / (before - after)
        # All paths' zeros lie on one line, with a stop at either end.
        line = np.concatenate([[-np.inf], path * (steps + 1) + place, [np.inf]])
        wanted = np.log(self._wanted_hz / self._hz[0]).clip(0, steps * _STEP) / _STEP
        paths = np.arange(len(spectra))[:, None]
        above = np.searchsorted(line, paths * (steps + 1) + wanted)
        both = np.array([above - 1, above])
        path, place, before = (
            np.pad(x, 1, constant_values=-1)[both] for x in (path, place, before)
        )
        return np.where(path == paths, self._hz[0] * np.exp(_STEP * place), np.nan), before > 0
