"""One period's envelopes at the lags between the two Rayleigh waves, where a source shows."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.measure.arrivals import Guide, Spectra, narrow_band, parabola_top

_CLEARANCE = 1.5  # pulse widths between a precursor and the wave
_SHARPENING = 0.45  # a peak's place is known far better than its width
_NOISE_LEVEL, _FULL_LEVEL = 2.0, 10.0  # in median envelopes
_LEAST_PAIRS = 3


class Heard(NamedTuple):
    """What the pairs hold where one place's waves would arrive."""

    is_clear: np.ndarray  # (pair,): of the wave between the stations
    level: float  # their median envelope there, in median envelopes
    sigmas: float  # how much better their peaks agree with the place than by chance


class Precursors:
    """Each pair's envelope is reduced to a narrow pulse at its highest early peak.

    Whole envelopes end abruptly at the wave, and would draw a source towards the places from which
    more of its arrivals are early.
    """

    def __init__(self, spectra: Spectra, guide: Guide, group_km_s: float, backend: Backend) -> None:
        """`spectra` are of two-sided traces, whose zero lag is at half of `last_s`."""
        signal, interval_s, _ = narrow_band(spectra, guide, backend, density=4)
        envelope = np.abs(signal[0, :, : max(3, int(spectra.last_s / interval_s))]) + 1e-30
        self._level = np.log(envelope / np.median(envelope, axis=1, keepdims=True))
        self._zero, self._km_per_sample = spectra.last_s / 2 / interval_s, group_km_s * interval_s
        sample, width = (
            np.arange(envelope.shape[1]),
            guide.pulse_s(spectra.distance_km) / interval_s,
        )
        latest = spectra.distance_km / self._km_per_sample - _CLEARANCE * width
        self.is_early = np.abs(sample - self._zero) < latest[:, None]

        three = np.lib.stride_tricks.sliding_window_view(self._level, 3, axis=1)
        is_peak = (three[..., 1] >= three[..., 0]) & (three[..., 1] > three[..., 2])
        heights = three[..., 1] * (is_peak & self.is_early[:, 1:-1])
        top = heights.argmax(axis=1)
        place = top + 1 + parabola_top(three[np.arange(len(top)), top])[0]
        size = (heights.max(axis=1) - np.log(_NOISE_LEVEL)) / np.log(_FULL_LEVEL / _NOISE_LEVEL)
        offset = (sample - place[:, None]) / (_SHARPENING * width[:, None])
        self._pulses = (np.clip(size, 0, 1)[:, None] / (1 + offset**2)).astype(np.float32)

    def migrate(self, lead_km: np.ndarray) -> np.ndarray:
        """The mean pulse for places whose leads are `lead_km` (pair, place)."""
        return self._read(self._pulses, lead_km).mean(axis=0)

    def hear(self, lead_km: np.ndarray) -> Heard:
        is_clear = self._read(self.is_early.astype(np.float32), lead_km)[:, 0] == 1
        if is_clear.sum() < _LEAST_PAIRS:
            return Heard(is_clear, np.nan, 0.0)
        level = np.exp(np.median(self._read(self._level, lead_km)[is_clear]))
        by_chance = np.ma.masked_array(self._pulses, ~self.is_early)[is_clear]
        excess = self._read(self._pulses, lead_km)[is_clear].sum() - by_chance.mean(axis=1).sum()
        return Heard(is_clear, level, excess / np.sqrt(by_chance.var(axis=1).sum() + 1e-9))

    def _read(self, values: np.ndarray, lead_km: np.ndarray) -> np.ndarray:
        """`values` (pair, lag) at the lags of these leads."""
        place = lead_km / np.float32(self._km_per_sample) + np.float32(self._zero)
        place = np.clip(place, 0, values.shape[1] - 1.01)
        below = np.floor(place)
        flat = below.astype(np.intp) + (np.arange(len(values)) * values.shape[1])[:, None]
        low = values.take(flat)
        return low + (values.take(flat + 1) - low) * (place - below)
