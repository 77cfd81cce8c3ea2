"""The first pass: the array's group curve, each path's ridge near it, and the noise behind."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.measure.ftan.bank import KERNEL_PADDING, Bank, smooth_curves, track_totals
from seisgpu.measure.ftan.reference import usual_group_km_s
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.signal.narrowband import (
    alpha_for,
    envelope_power,
    filter_spectra,
    pulse_width_s,
    transform_length,
)

GROUP_LIMITS_KM_S = (0.05, 5.5)
_TRIAL_STEP = 0.03
_EARLIEST_PERIODS = 1.3  # before this, an arrival merges with whatever lies at zero lag
_BEND = 0.07  # the usual change of log velocity from one filter to the next, at most
NOISE_PERIODS = 40
WINDOW_FACTOR = 1.7  # a path's group velocity is sought within this factor of the array's
_BAND_REACH = 0.85  # either side of a centre frequency, as a fraction of it
_LEAST_NOISE_PERIODS = 2


def survey_group_km_s(
    backend: Backend,
    bank: Bank,
    spectra: DeviceArray,
    distance_km: np.ndarray,
    settings: DispersionSettings,
) -> np.ndarray:
    """The ridge (filter,) of all paths' envelopes, stacked on an axis of velocity."""
    slowest, fastest = np.log(settings.group_window_km_s or GROUP_LIMITS_KM_S)
    trials = np.linspace(slowest, fastest, int((fastest - slowest) / _TRIAL_STEP) + 2)
    times_s = np.outer(distance_km, np.exp(-trials))
    usual_km_s = usual_group_km_s(settings.wave, bank.period_s)
    scores = []
    for period_s, usual in zip(bank.period_s, usual_km_s, strict=True):
        alpha = alpha_for(distance_km / (usual * period_s))
        band = filter_spectra(backend, spectra, bank.step_hz, period_s, alpha)
        power, interval_s = envelope_power(backend, band, bank.step_hz)
        used = int(bank.samples * bank.delta_s / interval_s) + 1
        stack = _stack(
            backend.download(power[:, :used]), times_s / interval_s, period_s / interval_s
        )
        # Only where the stacks say nothing does the usual curve decide.
        scores.append(10 * stack - 0.3 * np.abs(trials - np.log(usual)))
    cost = np.subtract.outer(trials, trials) ** 2 / (2 * _BEND**2)
    ridge = trials[track_totals(np.array(scores), lambda _: cost).argmax(axis=1)]
    return np.exp(smooth_curves(ridge, np.ones(len(ridge)), bank.frequency_hz, 0.15))


def _stack(power: np.ndarray, place: np.ndarray, period: float) -> np.ndarray:
    """The mean of normalised envelopes (path, sample) at `place` (path, trial), all in samples."""
    first = min(int(np.ceil(_EARLIEST_PERIODS * period)), power.shape[1] - 1)
    power = power / (power[:, first:].max(axis=1, keepdims=True) + 1e-30)
    below = np.minimum(place.astype(int), power.shape[1] - 2)
    low, high = (np.take_along_axis(power, below + step, axis=1) for step in (0, 1))
    seen = (place >= _EARLIEST_PERIODS * period) & (place < power.shape[1] - 1)
    values = np.where(seen, np.minimum(low + (high - low) * (place - below), 1), 0)
    return values.sum(axis=0) / (seen.sum(axis=0) + 0.3 * len(power))


class GroupWindows(NamedTuple):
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
    fastest_km_s: np.ndarray | float,
    settings: DispersionSettings,
) -> GroupWindows:
    distance_km, period_s = distance_km[:, None], bank.period_s
    expected_s = distance_km / group_km_s
    alpha = _sharpness(expected_s / period_s, group_km_s, period_s)
    if settings.alpha is not None:
        alpha[:] = settings.alpha
    width_s = pulse_width_s(period_s, alpha)
    slowest, fastest = settings.group_window_km_s or (
        group_km_s / WINDOW_FACTOR,
        np.minimum(group_km_s * WINDOW_FACTOR, np.fmin(fastest_km_s, GROUP_LIMITS_KM_S[1])),
    )
    last_s = np.minimum(max_lag_s, (bank.samples - 1) * bank.delta_s)[:, None]
    start_s, end_s = (
        np.minimum(distance_km / speed, last_s) + 0 * period_s for speed in (fastest, slowest)
    )
    # Short lags give up the slow end of the signal window before they give up the noise window.
    noise_start_s = np.minimum(end_s + 3 * width_s, last_s - 12 * period_s)
    noise_start_s = np.maximum(noise_start_s, 1.1 * expected_s + 3 * width_s)
    noise_s = settings.noise_window_s or NOISE_PERIODS * period_s
    noise_end_s = np.minimum(noise_start_s + noise_s, last_s)
    too_short = last_s - noise_start_s < _LEAST_NOISE_PERIODS * period_s
    noise_end_s[too_short] = 0
    return GroupWindows(expected_s, start_s, end_s, noise_start_s, noise_end_s, alpha, width_s)


def _sharpness(
    travel_periods: np.ndarray, group_km_s: np.ndarray, period_s: np.ndarray
) -> np.ndarray:
    """Where the curve is steep, the filter that gives the shortest wavelet is a narrower one."""
    slope = np.pad(np.abs(np.gradient(np.log(group_km_s), np.log(period_s))), 2, "edge")
    slope = np.lib.stride_tricks.sliding_window_view(slope, 5).max(axis=1)
    shortest = np.minimum(np.pi * travel_periods * slope, np.minimum(travel_periods**2, 100))
    return np.maximum(alpha_for(travel_periods), shortest)


def kernel_spectra(backend: Backend, spectra: DeviceArray) -> DeviceArray:
    """Complex spectra (path, bin) as the kernels take them: (path, 2, bin), padded with zeros."""
    paths, bins = spectra.shape
    rows = backend.xp.zeros((paths, 2, bins + KERNEL_PADDING), np.float32)
    rows[:, 0, :bins], rows[:, 1, :bins] = spectra.real, spectra.imag
    return rows


def follow_ridge(
    backend: Backend, bank: Bank, spectra: DeviceArray, windows: GroupWindows
) -> Ridge:
    """Of each filter's highest peaks, those that make the strongest unbroken curve."""
    found, intervals_s = _candidates(backend, bank, spectra, windows)
    noise, found = found[..., -1], found[..., :-1].reshape(*found.shape[:2], -1, 4)
    index, power = found[..., 0], found[..., 1:]
    before, centre, after = np.moveaxis(np.log(power + 1e-30) / 2, -1, 0)
    is_peak = (centre > before) & (centre >= after)
    shift = np.where(
        is_peak, (after - before) / 2 / np.where(is_peak, 2 * centre - before - after, 1), 0
    )
    time_s, level = (
        (index + shift) * intervals_s[:, None, None],
        centre + shift * (after - before) / 4,
    )
    chosen = _best_candidates(time_s, level, is_peak, windows)
    time_s, level, is_peak = (
        np.take_along_axis(x, chosen, axis=-1)[..., 0].T for x in (time_s, level, is_peak)
    )
    noise = np.where(windows.noise_end_s > 0, np.sqrt(np.maximum(noise.T, 1e-30) / 2), np.nan)
    return Ridge(time_s, np.exp(level), is_peak, np.maximum(noise, 1e-5 * np.exp(level)))


def _candidates(
    backend: Backend, bank: Bank, spectra: DeviceArray, windows: GroupWindows
) -> tuple[np.ndarray, np.ndarray]:
    """What `ridge_candidates` finds (filter, path, 13), and each filter's sampling interval.

    A filter's output is transformed back only as densely as its own band needs.
    """
    paths, _, bins = spectra.shape
    centres = bank.frequency_hz / bank.step_hz
    firsts = np.maximum(1, centres * (1 - _BAND_REACH)).astype(int)
    lasts = np.minimum(bins - KERNEL_PADDING, centres * (1 + _BAND_REACH) + 2).astype(int)
    lengths = np.array([transform_length(max(32, count)) for count in lasts - firsts])
    intervals_s = 1 / (bank.step_hz * lengths)
    edges_s = np.array([windows.start_s, windows.end_s, windows.noise_start_s, windows.noise_end_s])
    edges = np.clip(np.rint(edges_s / intervals_s), 1, lengths - 2).astype(np.int32).T
    edges, alpha = backend.upload(edges), backend.upload(windows.alpha.astype(np.float32))
    found = backend.xp.empty(
        (len(centres), paths, 4 * constants("ftan").RIDGE_CANDIDATES + 1), np.float32
    )
    for k, length in enumerate(lengths.tolist()):
        band = backend.xp.empty((paths, length), np.complex64)
        backend.launch(
            "filter_band",
            paths,
            spectra=spectra,
            bins=bins,
            alpha=alpha,
            filters=len(centres),
            filter=k,
            centre=centres[k],
            first=firsts[k],
            last=lasts[k],
            length=length,
            band=band,
        )
        signal = backend.ifft(band)
        backend.launch(
            "ridge_candidates", paths, signal=signal, length=length, edges=edges[k], found=found[k]
        )
    return backend.download(found), intervals_s


def _best_candidates(
    time_s: np.ndarray, level: np.ndarray, is_peak: np.ndarray, windows: GroupWindows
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
