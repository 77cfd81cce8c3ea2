"""Phase delays by a plain loop: correlate a pair, filter, and fit the wavelet with SciPy."""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import correlate, correlation_lags, hilbert


def wavelet(parameters: np.ndarray, lag_s: np.ndarray) -> np.ndarray:
    amplitude, half_band, omega, group_s, phase_s = parameters
    envelope = amplitude * np.exp(-((half_band * (lag_s - group_s)) ** 2) / 2)
    return envelope * np.cos(omega * (lag_s - phase_s))


def phase_delays(
    first: np.ndarray, second: np.ndarray, rate_hz: float, periods_s: np.ndarray, bandwidth: float
) -> list[float]:
    """The second record's delay at each period, less whole cycles."""
    lag_s = correlation_lags(len(second), len(first)) / rate_hz
    near = np.abs(lag_s) < 8 * max(periods_s)
    lag_s, spectrum = lag_s[near], np.fft.rfft(correlate(second, first)[near])
    frequency_hz = np.fft.rfftfreq(len(lag_s), 1 / rate_hz)
    delays_s = []
    for period_s in periods_s:
        gain = np.exp(-(((frequency_hz * period_s - 1) / bandwidth) ** 2) / 2)
        trace = np.fft.irfft(spectrum * gain, len(lag_s))
        trace /= np.abs(trace).max()
        peak_s, centre = lag_s[np.abs(hilbert(trace)).argmax()], 2 * np.pi / period_s
        inside = np.abs(lag_s - peak_s) < 2 / (bandwidth * centre)
        start = [1, bandwidth * centre, centre, peak_s, lag_s[trace.argmax()]]
        fit = least_squares(
            lambda x, at, data: wavelet(x, at) - data, start, args=(lag_s[inside], trace[inside])
        )
        _, _, omega, group_s, phase_s = fit.x
        delays_s.append(group_s + omega * (phase_s - group_s) / centre)
    return delays_s
