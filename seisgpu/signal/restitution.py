"""The zero-phase band-pass that also takes the instrument out, applied at the target rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisgpu.compute.fftw import overlap_save
from seisgpu.signal.response import Response

_HIGHEST_OVER_RATE = 0.48
# The filter's impulse response is cut off this many times the inverse of its narrower flank.
_REACH = 8
# Floors, relative to the largest value in the band, under which a response is not inverted further.
_FIR_FLOOR, _SENSOR_FLOOR = 1e-2, 1e-6
_CACHE_BYTES = 128 << 20
# The peak over the usual step between samples, up to which rounding stays near 1e-3 of that step.
_SINGLE_RANGE, _STEPS_LOOKED_AT = 5e3, 48


class Band(NamedTuple):
    """Flat from `low_hz` to `high_hz`, falling to zero at half the first and at `stop_hz`."""

    low_hz: float
    high_hz: float
    stop_hz: float

    @classmethod
    def of(cls, band_s: tuple[float, ...], rate_hz: float) -> "Band":
        """The band between two periods, as far as records of this rate can hold it."""
        stop_hz = min(1.5 / band_s[0], _HIGHEST_OVER_RATE * float(f"{rate_hz:.4g}"))
        return cls(1 / band_s[1], min(1 / band_s[0], 0.94 * stop_hz), stop_hz)

    def gain(self, frequency_hz: np.ndarray) -> np.ndarray:
        corners = (self.low_hz / 2, self.low_hz, self.high_hz, self.stop_hz)
        rise, fall = (np.interp(frequency_hz, corners[k : k + 2], (0, 1)) for k in (0, 2))
        return _smooth_step(rise) * _smooth_step(1 - fall)


def _smooth_step(x: np.ndarray) -> np.ndarray:
    """From 0 to 1 with two continuous derivatives, which keeps the impulse response short."""
    return x - np.sin(2 * np.pi * x) / (2 * np.pi)


def fade(lags: np.ndarray, reach: int) -> np.ndarray:
    """The window that ends an impulse response: one for half of `reach`, and zero at it."""
    return _smooth_step(np.minimum(1, 2 - 2 * np.abs(lags) / reach))


def level_and_taper(samples: np.ndarray, length: int) -> None:
    """Bring both ends of a run to zero in place, over `length` samples, and remove its trend."""
    size = len(samples)
    length = max(1, min(length, size // 4))
    # A line through the ends leaves less for the taper to cut than a least-squares line does.
    head, tail = float(samples[:length].sum()) / length, float(samples[-length:].sum()) / length
    slope = (tail - head) / max(size - length, 1)
    line = _counting(size) * np.float32(slope)
    line += head - slope * (length - 1) / 2
    samples -= line
    samples[:length] *= _ramp(length)
    samples[-length:] *= _ramp(length)[::-1]


@lru_cache(maxsize=2)
def _counting(size: int) -> np.ndarray:
    return np.arange(size, dtype=np.float32)


@lru_cache(maxsize=8)
def _ramp(length: int) -> np.ndarray:
    return np.sin(np.arange(0.5, length, dtype=np.float32) * (np.pi / 2 / length)) ** 2


class Filter(NamedTuple):
    """What makes band-passed ground motion of a channel's counts, in metres per second to the
    `order`. Without a response it only passes the band.

    Overlap-save in short blocks stays in cache, and needs the response at few frequencies.
    """

    rate_hz: float
    band: Band
    response: Response | None
    order: int

    @property
    def scale(self) -> float:
        return float(1 / self.response.scale) if self.response else 1.0

    @property
    def shape_key(self) -> tuple[object, ...]:
        """Equal for filters that differ only in their `scale`."""
        return self.rate_hz, self.band, self.response and self.response.shape_key, self.order

    def reach(self, count: int) -> int:
        """The samples to each side that it takes in, in a trace of `count`."""
        flank_hz = min(self.band.low_hz / 2, self.band.stop_hz - self.band.high_hz)
        return _power_of_two(min(_REACH * self.rate_hz / flank_hz, 4 * count))

    def spectrum(self, size: int, reach: int, dtype: type = np.complex64) -> np.ndarray:
        """Without the scale, for blocks of `size`."""
        key = (size, reach, dtype, self.shape_key)
        spectrum = _filters.get(key)
        if spectrum is None:
            spectrum = _design_filter(size, reach, *self).astype(dtype)
            if len(_filters) * spectrum.nbytes > _CACHE_BYTES:
                _filters.clear()
            _filters[key] = spectrum
        return spectrum

    def apply(self, samples: np.ndarray) -> np.ndarray:
        reach = self.reach(len(samples))
        size = max(4 * reach, min(8 * reach, _power_of_two(len(samples) + 2 * reach)))
        return overlap_save(samples, self.spectrum(size, reach), reach, self.scale)

    def apply_in_double(self, samples: np.ndarray) -> np.ndarray:
        reach = self.reach(len(samples))
        size = _power_of_two(max(len(samples), reach) + 2 * reach)
        spectrum = np.fft.rfft(samples.astype(float), size) * self.spectrum(size, reach, complex)
        return (self.scale * np.fft.irfft(spectrum)[: len(samples)]).astype(np.float32)


def outranges_single(samples: np.ndarray) -> bool:
    """Whether a filter in single precision would spread its rounding of the largest samples over
    the usual ones, as on a day when a sensor jumps to its rail.
    """
    stride = len(samples) // _STEPS_LOOKED_AT + 1
    steps = sorted(filter(None, abs(samples[1::stride] - samples[:-1:stride]).tolist()))
    usual = steps[len(steps) // 2] if steps else math.inf
    return bool(max(samples.max(), -samples.min()) > _SINGLE_RANGE * usual)


class Unfiltered(NamedTuple):
    """What is still to be done to a station's channels: filter each, turn them, and mask."""

    filters: tuple[Filter | None, ...]  # None where there is nothing to do
    turn: np.ndarray  # (component, channel)
    valid: np.ndarray  # bool (component, sample)
    reasons: tuple[str, ...]  # for each component, the main cause of invalid samples, or ""


def _power_of_two(at_least: float) -> int:
    return 1 << max(4, math.ceil(math.log2(at_least)))


_filters: dict[tuple[object, ...], np.ndarray] = {}


def _design_filter(
    size: int, reach: int, rate_hz: float, band: Band, response: Response | None, order: int
) -> np.ndarray:
    frequency_hz = np.fft.rfftfreq(4 * reach, 1 / rate_hz)
    wanted = band.gain(frequency_hz).astype(complex)
    inside = (frequency_hz > band.low_hz / 2) & (frequency_hz < band.stop_hz)
    if response and inside.any():
        with np.errstate(all="ignore"):
            fir, rest = response.shape(frequency_hz[inside])
            rest *= (2j * np.pi * frequency_hz[inside]) ** (response.order - order)
            wanted[inside] /= _floored(fir, _FIR_FLOOR) * _floored(rest, _SENSOR_FLOOR)
    impulse = np.fft.irfft(wanted)
    lags = np.arange(-reach, reach + 1)
    window = fade(lags, reach)
    kept = impulse[lags] * window
    # Cutting the impulse response short must not let an offset or a drift through.
    kept -= window * (kept.sum() / window.sum() + lags * (kept @ lags) / (window @ lags**2))
    wrapped = np.zeros(size)
    wrapped[lags] = kept
    return np.fft.rfft(wrapped)


def _floored(values: np.ndarray, fraction: float) -> np.ndarray:
    size = np.abs(values)
    return np.maximum(size, fraction * size.max()) * np.exp(1j * np.angle(values))
