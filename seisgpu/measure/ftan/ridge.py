"""The first pass: each path's ridge of envelope peaks, and the noise behind it."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.measure.ftan.bank import Bank
from seisgpu.measure.ftan.curves import track_totals
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.survey import GROUP_LIMITS_KM_S
from seisgpu.signal.narrowband import (
    Band,
    alpha_for,
    envelope_power,
    filter_spectra,
    pulse_width_s,
)

NOISE_PERIODS = 40
WINDOW_FACTOR = 1.7  # a path's group velocity is sought within this factor of the array's
_CANDIDATES = 3
_LEAST_NOISE_PERIODS = 4


class Windows(NamedTuple):
    """Where to look, and through what filter. Axes are (path, filter)."""

    expected_s: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray
    noise_start_s: np.ndarray
    noise_end_s: np.ndarray
    alpha: np.ndarray
    width_s: np.ndarray


class Ridge(NamedTuple):
    """Axes are (path, filter)."""

    time_s: np.ndarray
    amplitude: np.ndarray
    is_peak: np.ndarray  # false where the window holds only a slope
    noise: np.ndarray  # RMS of the filtered trace; NaN where the lags end too soon


def plan_windows(
    bank: Bank,
    distance_km: np.ndarray,
    max_lag_s: np.ndarray,
    group_km_s: np.ndarray,
    settings: DispersionSettings,
) -> Windows:
    distance_km, period_s = distance_km[:, None], bank.period_s
    expected_s = distance_km / group_km_s
    alpha = alpha_for(expected_s / period_s)
    if settings.alpha is not None:
        alpha[:] = settings.alpha
    width_s = pulse_width_s(period_s, alpha)
    slowest, fastest = settings.group_window_km_s or (
        group_km_s / WINDOW_FACTOR,
        np.minimum(group_km_s * WINDOW_FACTOR, GROUP_LIMITS_KM_S[1]),
    )
    last_s = np.minimum(max_lag_s, (bank.samples - 1) * bank.delta_s)[:, None]
    start_s, end_s = (
        np.minimum(distance_km / speed, last_s) + 0 * period_s for speed in (fastest, slowest)
    )
    # Short lags give up the slow end of the signal window before they give up the noise window.
    noise_start_s = np.minimum(end_s + 3 * width_s, last_s - 12 * period_s)
    noise_start_s = np.maximum(noise_start_s, 1.15 * expected_s + 3.5 * width_s)
    noise_s = settings.noise_window_s or NOISE_PERIODS * period_s
    noise_end_s = np.minimum(noise_start_s + noise_s, last_s)
    too_short = last_s - noise_start_s < _LEAST_NOISE_PERIODS * period_s
    noise_end_s[too_short] = 0
    return Windows(expected_s, start_s, end_s, noise_start_s, noise_end_s, alpha, width_s)


def filter_bank(backend: Backend, bank: Bank, spectra: DeviceArray, windows: Windows) -> list[Band]:
    return [
        filter_spectra(backend, spectra, bank.step_hz, period_s, alpha)
        for period_s, alpha in zip(bank.period_s, windows.alpha.T, strict=True)
    ]


def follow_ridge(backend: Backend, bank: Bank, bands: list[Band], windows: Windows) -> Ridge:
    """Of each filter's highest peaks, those that make the strongest unbroken curve."""
    found = [
        _peaks_and_noise(backend, *envelope_power(backend, band, bank.step_hz), windows, k)
        for k, band in enumerate(bands)
    ]
    intervals_s = np.array([one[0] for one in found])[:, None, None]
    index, power, noise = (
        backend.download(backend.xp.stack([one[part] for one in found])) for part in (1, 2, 3)
    )
    before, centre, after = np.moveaxis(np.log(power + 1e-30) / 2, -1, 0)
    is_peak = (centre > before) & (centre >= after)
    shift = np.where(
        is_peak, (after - before) / 2 / np.where(is_peak, 2 * centre - before - after, 1), 0
    )
    time_s, level = (index + shift) * intervals_s, centre + shift * (after - before) / 4
    chosen = _best_candidates(time_s, level, is_peak, windows)
    time_s, level, is_peak = (
        np.take_along_axis(x, chosen, axis=-1)[..., 0].T for x in (time_s, level, is_peak)
    )
    noise = np.where(windows.noise_end_s > 0, np.sqrt(np.maximum(noise.T, 1e-30) / 2), np.nan)
    return Ridge(time_s, np.exp(level), is_peak, np.maximum(noise, 1e-5 * np.exp(level)))


def _peaks_and_noise(
    backend: Backend, power: DeviceArray, interval_s: float, windows: Windows, k: int
) -> tuple[float, DeviceArray, DeviceArray, DeviceArray]:
    """Peaks' samples (path, candidate), the power around them (..., 3), and mean noise power."""
    xp = backend.xp
    edges_s = (windows.start_s, windows.end_s, windows.noise_start_s, windows.noise_end_s)
    edges = np.clip(np.rint([x[:, k] / interval_s for x in edges_s]), 1, power.shape[1] - 2)
    last, noise_last = int(edges[1].max()) + 1, int(edges[3].max()) + 1
    start, end, noise_start, noise_end = backend.upload(
        edges.astype(np.int16 if power.shape[1] < 2**15 else np.int32)
    )[..., None]
    sample = xp.arange(max(last, noise_last), dtype=start.dtype)

    in_noise = (sample[:noise_last] >= noise_start) & (sample[:noise_last] <= noise_end)
    count = xp.maximum(noise_end - noise_start + 1, 1)[:, 0]
    noise = xp.einsum("ps,ps->p", power[:, :noise_last], in_noise.astype(np.float32)) / count

    middle = power[:, 1:last]
    is_peak = (middle > power[:, : last - 1]) & (middle >= power[:, 2 : last + 1])
    inside = (sample[1:last] >= start) & (sample[1:last] <= end)
    merit = xp.where(inside, xp.where(is_peak, middle, middle * np.float32(1e-6)), np.float32(-1))
    path, best = xp.arange(len(power)), []
    for _ in range(_CANDIDATES):
        top = merit.argmax(axis=1)
        best.append(xp.where(merit[path, top] < 0, best[0], top) if best else top)
        merit[path, top] = -1
    index = xp.stack(best, axis=1) + 1
    return interval_s, index, power[path[:, None, None], index[..., None] + xp.arange(-1, 2)], noise


def _best_candidates(
    time_s: np.ndarray, level: np.ndarray, is_peak: np.ndarray, windows: Windows
) -> np.ndarray:
    """Which candidate of (filter, path, candidate) is on the ridge, as (filter, path, 1)."""
    expected_s, width_s = windows.expected_s.T[..., None], windows.width_s.T[..., None]
    delay_s = (time_s - expected_s).astype(np.float32)
    scores = level - 2 * ~is_peak - (delay_s / (0.4 * expected_s + width_s)) ** 2
    tolerance_s = (0.7 * width_s + 0.02 * expected_s).astype(np.float32)

    def jump_cost(k: int) -> np.ndarray:
        jump_s = delay_s[k][:, :, None] - delay_s[k + 1][:, None, :]
        return np.minimum((jump_s / tolerance_s[k][..., None]) ** 2, 3)

    return track_totals(scores.astype(np.float32), jump_cost).argmax(axis=-1)[..., None]
