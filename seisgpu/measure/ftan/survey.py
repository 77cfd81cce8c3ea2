"""The array's group-velocity curve, which centres each path's windows and sizes its filters."""

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.measure.ftan.bank import Bank
from seisgpu.measure.ftan.curves import smooth_curves, track_totals
from seisgpu.measure.ftan.reference import usual_group_km_s
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.signal.narrowband import alpha_for, envelope_power, filter_spectra

GROUP_LIMITS_KM_S = (0.05, 5.5)
_TRIAL_STEP = 0.03
_EARLIEST_PERIODS = 1.3  # before this, an arrival merges with whatever lies at zero lag
_BEND = 0.07  # the usual change of log velocity from one filter to the next, at most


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
