"""One path's envelopes on axes of period and group velocity, for the eye to check picks on."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.signal.narrowband import alpha_for, analytic_bands

_PERIODS, _SPEEDS = 80, 160


class FtanImage(NamedTuple):
    period_s: np.ndarray
    group_km_s: np.ndarray
    envelope: np.ndarray  # (period, velocity): 1 at each period's peak, NaN past the last lag


def ftan_image(
    backend: Backend,
    trace: np.ndarray,
    delta_s: float,
    distance_km: float,
    band_s: tuple[float, float],
    window_km_s: tuple[float, float],
) -> FtanImage:
    """From a trace that starts at zero lag."""
    period_s, group_km_s = np.geomspace(*band_s, _PERIODS), np.linspace(*window_km_s, _SPEEDS)
    times_s = distance_km / group_km_s
    trace = _whiten(trace[: int((times_s[0] + 6 * band_s[1]) / delta_s)], delta_s, band_s)
    alpha = alpha_for(np.median(times_s) / period_s)
    bands = analytic_bands(backend, backend.upload(trace), 1 / delta_s, period_s, alpha)
    lags_s = np.arange(len(trace)) * delta_s
    envelope = np.array(
        [np.interp(times_s, lags_s, row, right=np.nan) for row in np.abs(backend.download(bands))]
    )
    peak = np.nan_to_num(envelope).max(axis=1, keepdims=True)
    return FtanImage(period_s, group_km_s, envelope / (peak + 1e-30))


def _whiten(trace: np.ndarray, delta_s: float, band_s: tuple[float, float]) -> np.ndarray:
    """On a level spectrum a filter's output has the filter's period, as the picks have theirs."""
    spectrum = np.fft.rfft(trace.astype(float), 2 * len(trace))
    frequency_hz = np.fft.rfftfreq(2 * len(trace), delta_s)[1:]
    nodes = np.linspace(-np.log(1.5 * band_s[1]), -np.log(band_s[0] / 1.5), _PERIODS)
    weights = np.exp(-((np.subtract.outer(nodes, np.log(frequency_hz)) / 0.15) ** 2)) + 1e-12
    level = np.sqrt(weights @ np.abs(spectrum[1:]) ** 2 / weights.sum(axis=1))
    spectrum[0] = 0
    spectrum[1:] /= np.interp(np.log(frequency_hz), nodes, level) + 0.01 * level.max() + 1e-300
    return np.fft.irfft(spectrum)[: len(trace)].astype(np.float32)
