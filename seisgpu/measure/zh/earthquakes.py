"""Z/H of earthquakes' Rayleigh waves at one station."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.events.surface_waves import (
    DEAD_CHANNEL,
    FEWEST_PERIODS_OF_TRAVEL,
    NEAR_FIELD,
    TOO_SHORT,
    judged_span,
    outside_power,
    plan_cuts,
)
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.measure.zh.settings import EarthquakeZhSettings
from seisgpu.signal.narrowband import alpha_for, pulse_width_s, transform_length

PROGRADE = "motion is prograde"
# The criteria in the order in which they apply, and the setting that decides each.
FLAGS = {
    NEAR_FIELD: "--periods",
    "no arrival in the window": "--group-velocity, and the origin times",
    TOO_SHORT: "--periods, and the length of the records",
    "no energy at the period": "--periods",
    "low snr": "--min-snr",
    PROGRADE: "the polarity of the channels",
    "Z and R differ in shape": "--min-correlation",
}
_EVENTS_AT_ONCE = 16
_USUAL_KM_S = 3.3
_CUT_EXPONENT = 7.0
_RETUNINGS, _LARGEST_SHIFT, _LARGEST_DETUNING = 2, 0.15, 0.03
_PEAK_PULSES, _SIGNAL_PULSES, _NOISE_PULSES = 1.0, 2.0, 4.0
_FEWEST_NOISE_SAMPLES = 12
_DEAD_VERTICAL, _DEAD_HORIZONTAL = 1e-3, 0.02


class EventRatios(NamedTuple):
    """On (event, period). The numbers are NaN unless the status is ok."""

    zh: np.ndarray
    error: np.ndarray  # relative
    turn_deg: np.ndarray  # from the radial direction to that of the motion, clockwise
    status: np.ndarray


class _Records(NamedTuple):
    spectra: np.ndarray  # (3, event, bin): Z, R and T
    step_hz: float
    start_s: np.ndarray  # (event, 1), after the origin
    span_s: np.ndarray  # (2, event, 1): the recorded part
    distance_km: np.ndarray  # (event, 1)


def measure_station(
    reader: Reader,
    events: pd.DataFrame,
    polarity: float,
    misorientation_deg: float,
    settings: EarthquakeZhSettings,
    backend: Backend,
) -> tuple[EventRatios, np.ndarray]:
    """The ratios of the events that could be read, and the status of every event's record."""
    events = events.sort_values("distance_km")  # so that a batch's records are of one length
    empty = np.empty((0, len(settings.rising_periods_s)))
    parts = [EventRatios(empty, empty, empty, empty.astype(object))]
    statuses: list[str] = []
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        batch = events.iloc[first : first + _EVENTS_AT_ONCE]
        records, status = _read(reader, batch, misorientation_deg, settings, backend)
        statuses.extend(status)
        if len(records.start_s):
            records.spectra[0] *= polarity
            bands = [_ratio(records, x, settings, backend) for x in settings.rising_periods_s]
            parts.append(EventRatios(*map(np.column_stack, zip(*bands, strict=True))))
    return EventRatios(*map(np.concatenate, zip(*parts, strict=True))), np.array(statuses, object)


def _read(
    reader: Reader,
    events: pd.DataFrame,
    misorientation_deg: float,
    settings: EarthquakeZhSettings,
    backend: Backend,
) -> tuple[_Records, np.ndarray]:
    distance_km = events["distance_km"].to_numpy()
    cuts = plan_cuts(distance_km, settings)
    samples, span, status = cut_windows(
        reader,
        events["time_s"].to_numpy() + cuts.start_s,
        cuts.samples,
        cuts.rate_hz,
        cuts.needed,
        keep_silence=True,
        band_s=cuts.band_s,
        taper_s=cuts.taper_s,
    )
    heading = np.radians(events["back_azimuth_deg"].to_numpy(np.float32) + 180 - misorientation_deg)
    cosine, sine = np.cos(heading)[:, None], np.sin(heading)[:, None]
    sizes = np.abs(samples).max(axis=2)
    largest = sizes.max(axis=1, keepdims=True) + np.float32(1e-30)
    # With one horizontal dead, R keeps its shape and loses its size, which no other test sees.
    is_dead = sizes[:, 1:] <= _DEAD_HORIZONTAL * largest * np.abs(np.hstack([cosine, sine])) - 1e-30
    is_dead = is_dead.any(axis=1) | (sizes[:, 0] <= _DEAD_VERTICAL * largest[:, 0])
    status[(status == "ok") & is_dead] = DEAD_CHANNEL
    up, north, east = (samples / largest[..., None]).swapaxes(0, 1)
    live, length = status == "ok", transform_length(cuts.samples)
    motion = np.stack([up, north * cosine + east * sine, east * cosine - north * sine])
    spectra = backend.rfft(motion.astype(np.float32), length)[:, live]
    span_s = cuts.start_s + span.T / cuts.rate_hz
    geometry = cuts.start_s[live, None], span_s[:, live, None], distance_km[live, None]
    return _Records(spectra, cuts.rate_hz / length, *geometry), status


def _ratio(
    records: _Records, period_s: float, settings: EarthquakeZhSettings, backend: Backend
) -> EventRatios:
    """One period's values, each on (event,)."""
    alpha = alpha_for(records.distance_km / _USUAL_KM_S / period_s)
    signal, time_s, at, is_peak, detuning = _tuned_band(records, period_s, alpha, settings, backend)
    power = np.square(np.abs(signal[:2])) + np.float32(1e-30)
    arrival_s, pulse_s = np.take_along_axis(time_s, at, axis=1), pulse_width_s(period_s, alpha)
    pulses = np.abs(time_s - arrival_s) / pulse_s
    # R's peak is sought beside Z's, so that a Love wave or an overtone cannot supply it.
    peak = np.sqrt(np.where(pulses <= _PEAK_PULSES, power, 0).max(axis=-1))
    speeds_km_s = settings.group_velocity_km_s
    first_s, last_s = judged_span(records.span_s, records.distance_km, period_s, speeds_km_s)
    is_noise = (pulses > _NOISE_PULSES) & (time_s > first_s) & (time_s < last_s)
    # Body waves come before the wave and its coda after, so the quieter side is the noise.
    sides = is_noise & (time_s < arrival_s), is_noise & (time_s > arrival_s)
    noise = np.minimum(*(outside_power(power, side, _FEWEST_NOISE_SAMPLES) for side in sides))
    snr = np.maximum(peak / np.sqrt(noise / 2), 1e-9)
    inside = pulses <= _SIGNAL_PULSES
    along, across = ((1j * signal[0]).conj() * signal[1:] * inside).real.sum(axis=-1)
    correlation = along / np.sqrt((power * inside).sum(axis=-1, dtype=float).prod(axis=0))
    room_s = np.minimum(arrival_s - first_s, last_s - arrival_s)
    failures = [
        records.distance_km[:, 0] / _USUAL_KM_S < FEWEST_PERIODS_OF_TRAVEL * period_s,
        ~is_peak,
        (room_s < _SIGNAL_PULSES * pulse_s)[:, 0] | np.isinf(noise[0]),
        np.abs(detuning) > _LARGEST_DETUNING,
        snr.min(axis=0) < settings.min_snr,
        correlation <= -settings.min_correlation,
        correlation < settings.min_correlation,
    ]
    status = np.select(failures, list(FLAGS), "ok").astype(object)
    values = peak[0] / peak[1], np.hypot(*(1 / snr)), np.degrees(np.arctan2(across, along))
    zh, error, turn_deg = np.where(status == "ok", values, np.nan)
    return EventRatios(zh, error, turn_deg, status)


def _tuned_band(
    records: _Records,
    period_s: float,
    alpha: np.ndarray,
    settings: EarthquakeZhSettings,
    backend: Backend,
) -> tuple[np.ndarray, ...]:
    """Analytic Z, R and T with their times; Z's peak, whether it is one, and its detuning.

    A sloping spectrum pulls the wave off the filter's period, and Z/H with it. So the filter
    moves until the wave's own period at its peak is the one asked for.
    """
    reach = np.sqrt(_CUT_EXPONENT / alpha.min()) + _LARGEST_SHIFT
    offset = np.arange(records.spectra.shape[-1]) * records.step_hz * period_s - 1
    bins = slice(*np.searchsorted(offset, [-reach, reach]))
    spectra, offset = records.spectra[..., bins], offset[bins].astype(np.float32)
    length = transform_length(2 * len(offset))
    time_s = records.start_s + np.arange(length) / (length * records.step_hz)
    slowest, fastest = settings.group_velocity_km_s
    allowed = (time_s * fastest >= records.distance_km) & (time_s * slowest <= records.distance_km)
    shift = np.zeros_like(alpha)
    for _ in range(_RETUNINGS + 1):
        gain = np.exp(-np.minimum(alpha * (offset - shift) ** 2, 40), dtype=np.float32)
        up, weighted = backend.ifft(np.stack([gain, gain * offset]) * spectra[0], length)
        size = np.abs(up)
        at = np.where(allowed, size, 0).argmax(axis=1)[:, None]
        top, moment = (np.take_along_axis(x, at, axis=1) for x in (up, weighted))
        detuning = (moment / (top + 1e-30)).real
        shift = np.clip(shift - detuning, -_LARGEST_SHIFT, _LARGEST_SHIFT)
    beside = np.take_along_axis(size, np.clip(at + np.array([-1, 1]), 0, length - 1), axis=1)
    signal = np.concatenate([up[None], backend.ifft(spectra[1:] * gain, length)])
    return signal, time_s, at, (beside <= np.abs(top)).all(axis=1), detuning[:, 0]


def misorientation_deg(turn_deg: np.ndarray) -> tuple[float, float]:
    """True minus stated azimuth, and its standard error, from a station's turns (event, period)."""
    by_event = np.ma.median(np.ma.masked_invalid(turn_deg), axis=1).compressed()
    if len(by_event) < 3:
        return 0.0, np.inf
    middle = float(np.median(by_event))
    return -middle, 1.86 * float(np.median(np.abs(by_event - middle))) / np.sqrt(len(by_event))
