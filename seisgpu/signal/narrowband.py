"""Gaussian filter banks and their analytic signals, for batches of traces on either back end.

A filter is exp(-alpha ((f - f0) / f0)²). The real part of an analytic signal is the filtered
trace, its imaginary part the Hilbert transform, and its modulus the envelope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import Backend, DeviceArray

_CUT_EXPONENT = 6.0  # a filter is cut where it has fallen to exp(-6), a quarter of a percent


def alpha_for(travel_periods: ArrayLike) -> np.ndarray:
    """The filter for a wave that arrives so many periods after time zero, at any scale of array.

    Far arrivals are more dispersed and need narrower filters; near ones must stay clear of zero.
    """
    return np.clip(4.7 * np.sqrt(travel_periods), 8, 50)


def pulse_width_s(period_s: ArrayLike, alpha: ArrayLike) -> np.ndarray:
    """The standard deviation of the envelope of a filtered impulse."""
    return np.sqrt(np.multiply(2, alpha)) * period_s / (2 * np.pi)


def transform_length(samples: float) -> int:
    """The next power of two, or three times one: few lengths, so that plans are reused."""
    power = 1 << max(3, int(np.ceil(np.log2(max(samples, 1)))))
    return power * 3 // 4 if power * 3 // 4 >= samples else power


def analytic_bands(
    backend: Backend, traces: DeviceArray, rate_hz: float, period_s: ArrayLike, alpha: ArrayLike
) -> DeviceArray:
    """Real traces (..., sample) as analytic signals (..., period, sample), at the same rate.

    `alpha` is a host array that broadcasts to (..., period). Traces are padded, so none wraps.
    """
    period_s, samples = np.atleast_1d(period_s), traces.shape[-1]
    length = transform_length(samples + 4 * np.max(pulse_width_s(period_s, alpha)) * rate_hz)
    detuning = np.multiply.outer(period_s, np.fft.rfftfreq(length, 1 / rate_hz)) - 1
    sharpness = backend.upload(np.asarray(alpha, np.float32)[..., None])
    gain = 2 * backend.xp.exp(-sharpness * backend.upload(np.square(detuning, dtype=np.float32)))
    return backend.ifft(backend.rfft(traces, length)[..., None, :] * gain, length)[..., :samples]


class FilterBand(NamedTuple):
    """One filter's output for each trace, over the bins that it passes."""

    spectra: DeviceArray  # (trace, bin)
    frequency_hz: np.ndarray  # (bin,)


def filter_spectra(
    backend: Backend, spectra: DeviceArray, step_hz: float, period_s: float, alpha: np.ndarray
) -> FilterBand:
    """Filter spectra (trace, bin), whose bins start at zero, each with its own `alpha` (trace,)."""
    reach = np.sqrt(_CUT_EXPONENT / alpha.min())
    first = max(1, int((1 - reach) / period_s / step_hz))
    last = min(spectra.shape[-1], int((1 + reach) / period_s / step_hz) + 2)
    frequency_hz = np.arange(first, last) * step_hz
    detuning = backend.upload(np.square(frequency_hz * period_s - 1, dtype=np.float32))
    gain = backend.xp.exp(backend.upload(-alpha.astype(np.float32))[:, None] * detuning)
    return FilterBand(spectra[:, first:last] * gain, frequency_hz)


def envelope_power(backend: Backend, band: FilterBand, step_hz: float) -> tuple[DeviceArray, float]:
    """Squared envelopes (trace, sample), only as dense as the band needs, and their interval.

    The scale is that of `abs(band.spectra.sum(axis=1)) ** 2`, which is the value at time zero.
    """
    length = transform_length(1.2 * len(band.frequency_hz))
    signal = backend.ifft(band.spectra * np.float32(length), length)
    return backend.xp.square(signal.real) + backend.xp.square(signal.imag), 1 / (step_hz * length)
