"""FTAN as it is usually scripted: a loop over pairs and periods, with NumPy's transforms."""

import numpy as np


def measure_pair(
    trace: np.ndarray, delta_s: float, distance_km: float, periods_s: np.ndarray, reference_km_s
) -> np.ndarray:
    """Phase velocity, group velocity and SNR (3, period) of a two-sided trace, in one pass."""
    folded = (trace + trace[::-1])[len(trace) // 2 :]
    length = 1 << len(trace).bit_length()
    spectrum, frequency_hz = np.fft.fft(folded, length), np.fft.fftfreq(length, delta_s)
    first, last = (int(distance_km / speed / delta_s) + 1 for speed in (5.0, 1.5))
    alpha = max(10, 20 * np.sqrt(distance_km / 1000))
    rows = []
    for period_s, reference in zip(periods_s, reference_km_s, strict=True):
        gain = np.exp(-alpha * (frequency_hz * period_s - 1) ** 2)
        signal = np.fft.ifft(spectrum * gain)
        peak = first + np.abs(signal[first : last + 1]).argmax()
        before, here, after = np.log(np.abs(signal[peak - 1 : peak + 2]))
        shift = np.clip((after - before) / (2 * (2 * here - before - after)), -1, 1)
        own_hz = np.angle(signal[peak + 1] / signal[peak - 1]) / (4 * np.pi * delta_s)
        cycles = own_hz * peak * delta_s - np.angle(signal[peak]) / (2 * np.pi) + 1 / 8
        cycles += np.rint(distance_km * own_hz / reference - cycles)
        snr = np.exp(here) / signal.real[last : len(folded)].std()
        group_km_s = distance_km / ((peak + shift) * delta_s)
        rows.append((1 / own_hz, distance_km * own_hz / cycles, group_km_s, snr))
    own_s, *columns = np.array(sorted(rows)).T
    return np.array([np.interp(periods_s, own_s, column) for column in columns])
