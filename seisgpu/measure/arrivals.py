"""Finding the Rayleigh wave on correlations, a period at a time, with its amplitude and phase."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.correlations import Correlations
from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.bank import design_bank, folded_spectra
from seisgpu.measure.ftan.reference import built_in_reference
from seisgpu.measure.ftan.ridge import survey_group_km_s
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.signal.narrowband import alpha_for, pulse_width_s, transform_length

REACH = 3  # samples kept on each side of a peak, which span about two pulse widths
SURVEYED_PAIRS = 300
_WINDOW_RATIO = 1.4  # how much slower or faster than the array's a path may be
_SHARPENING = 1.6  # amplitudes and phases want narrower filters than arrival times do
_CUT_EXPONENT = 6.0
_NOISE_PERIODS, _LEAST_NOISE_PERIODS = 30, 5
_SURVEYED_WAVELENGTHS = 3.0
_MAX_RECENTRING = 1.15


class Guide(NamedTuple):
    """Where to look at one period."""

    period_s: float
    filter_s: float  # the centre that brings the filtered wave's own period to `period_s`
    group_km_s: float
    phase_km_s: float  # a guess from the group velocity
    phase_doubt: float  # relative
    slowest_km_s: float
    fastest_km_s: float
    noise_s: float

    def alpha(self, distance_km: np.ndarray) -> np.ndarray:
        return _SHARPENING * alpha_for(distance_km / (self.group_km_s * self.period_s))

    def pulse_s(self, distance_km: np.ndarray) -> np.ndarray:
        return pulse_width_s(self.period_s, self.alpha(distance_km))

    def wavelengths(self, distance_km: np.ndarray) -> np.ndarray:
        return distance_km / (self.phase_km_s * self.period_s)

    def end_s(self, distance_km: np.ndarray) -> np.ndarray:
        return distance_km / self.slowest_km_s + self.pulse_s(distance_km)


class LagSpectra(NamedTuple):
    """Of traces that run from zero lag to `last_s`."""

    values: np.ndarray  # (channel, pair, bin)
    step_hz: float
    last_s: float
    distance_km: np.ndarray


class Arrival(NamedTuple):
    samples: np.ndarray  # (channel, pair, 2 REACH + 1): analytic, less the carrier of the period
    noise: np.ndarray  # (channel, pair): the RMS of the filtered trace after the wave
    time_s: np.ndarray  # (pair,)
    interval_s: float
    is_peak: np.ndarray  # (pair,): inside the window, and not just its edge
    has_noise: np.ndarray  # (pair,): the lags run on far enough

    @property
    def at_peak(self) -> np.ndarray:
        return self.samples[..., REACH]

    @property
    def snr(self) -> np.ndarray:
        return np.abs(self.at_peak) / self.noise


def surveyed_rows(pairs: pd.DataFrame) -> np.ndarray:
    """A sample of the well-stacked pairs, spread over distance."""
    full = np.flatnonzero(pairs["windows"] >= pairs["windows"].median() / 2)
    by_distance = full[np.argsort(pairs["distance_km"].to_numpy()[full])]
    return np.sort(by_distance[:: len(full) // SURVEYED_PAIRS + 1])


def survey_guides(
    sample: Correlations,
    period_s: Sequence[float],
    backend: Backend,
    group_window_km_s: tuple[float, ...] | None = None,
    noise_s: float | None = None,
) -> list[Guide]:
    """A guide for each period, from the array's group velocity on ZZ."""
    settings = DispersionSettings(periods_s=tuple(period_s), group_window_km_s=group_window_km_s)
    bank = design_bank(Stacks.of(sample, "ZZ"), settings)
    spectra = folded_spectra(backend, bank, sample.data["ZZ"])
    distance_km = sample.pairs["distance_km"].to_numpy()
    curve = survey_group_km_s(backend, bank, spectra, distance_km, settings)
    # Where no path is long enough to show the wave, the survey follows noise at slow velocities.
    for k in reversed(range(len(curve) - 1)):
        if distance_km.max() < _SURVEYED_WAVELENGTHS * curve[k + 1] * bank.period_s[k]:
            curve[k] = max(curve[k], curve[k + 1])
    periods = np.array(period_s)
    group_km_s = np.interp(1 / periods, bank.frequency_hz, curve)
    usual = built_in_reference("rayleigh", periods, group_km_s, np.ones(len(periods), bool))
    guides = []
    for period, phase, group, doubt in zip(*usual, strict=True):
        slowest, fastest = group_window_km_s or (group / _WINDOW_RATIO, group * _WINDOW_RATIO)
        length_s = noise_s or _NOISE_PERIODS * period
        guides.append(Guide(period, period, group, phase, doubt, slowest, fastest, length_s))
    return guides


def spectra_of(
    traces: Sequence[np.ndarray], of: Correlations, guides: Sequence[Guide], backend: Backend
) -> LagSpectra:
    """Transform channels (pair, lag from zero), as far in lag and frequency as guides look."""
    distance_km = of.pairs["distance_km"].to_numpy()
    longest_km = distance_km.max(keepdims=True)
    last_s = max(x.end_s(longest_km)[0] + x.pulse_s(longest_km)[0] + x.noise_s for x in guides)
    samples = min(traces[0].shape[1], int(last_s / of.delta_s) + 2)
    length = transform_length(samples + 2.5 * max(x.period_s for x in guides) / of.delta_s)
    step_hz = 1 / (length * of.delta_s)
    bins = int(2 / min(x.period_s for x in guides) / step_hz) + 2
    cut = np.stack([channel[:, :samples] for channel in traces], dtype=np.float32)
    # Unwhitened correlations of ground motion would underflow when squared.
    cut /= np.maximum(np.abs(cut).max(axis=(0, 2), keepdims=True), np.float32(1e-37))
    cut[..., 0] /= 2
    values = backend.rfft(cut, length)[..., :bins]
    return LagSpectra(values, step_hz, (samples - 1) * of.delta_s, distance_km)


def narrow_band(
    spectra: LagSpectra, guide: Guide, backend: Backend, density: float = 1.2
) -> tuple[np.ndarray, float, float]:
    """Analytic signals (channel, pair, sample), their interval, and the carrier removed."""
    alpha = guide.alpha(spectra.distance_km).astype(np.float32)
    centre, reach = 1 / (guide.filter_s * spectra.step_hz), np.sqrt(_CUT_EXPONENT / alpha.min())
    last = min(spectra.values.shape[-1], int((1 + reach) * centre) + 2)
    first = min(int((1 - reach) * centre), last - 1)
    detuning = np.square(np.arange(first, last) / centre - 1, dtype=np.float32)
    length = transform_length(density * (last - first))
    passed = spectra.values[..., first:last] * np.exp(-alpha[:, None] * detuning)
    return backend.ifft(passed, length), 1 / (spectra.step_hz * length), first * spectra.step_hz


def find_arrival(spectra: LagSpectra, guide: Guide, backend: Backend) -> Arrival:
    """Every channel about the peak of their summed power in the guide's window."""
    signal, interval_s, lowered_hz = narrow_band(spectra, guide, backend)
    distance_km, count = spectra.distance_km, signal.shape[-1]
    time_s = np.arange(min(count, int(spectra.last_s / interval_s) + 1)) * interval_s
    power = np.square(np.abs(signal[..., : len(time_s)]))
    pulse_s, end_s = guide.pulse_s(distance_km), guide.end_s(distance_km)
    start_s = distance_km / guide.fastest_km_s - pulse_s / 2
    inside = (time_s >= start_s[:, None]) & (time_s <= end_s[:, None])
    peak = (power.sum(axis=0) * inside).argmax(axis=1)

    near, pair = peak[:, None] + np.arange(-REACH, REACH + 1), np.arange(len(peak))[:, None]
    turn = (
        2
        * np.pi
        * (lowered_hz - 1 / guide.period_s)
        * interval_s
        * np.arange(-REACH, count + REACH)
    )
    samples = signal[:, pair, near % count] * np.exp(1j * turn).astype(np.complex64)[near + REACH]
    three = np.square(np.abs(samples[..., REACH - 1 : REACH + 2])).sum(axis=0)
    is_peak = (three.argmax(axis=1) == 1) & (peak > 0)
    peak_s = (peak + np.clip(parabola_top(np.log(three + 1e-30))[0], -1, 1)) * interval_s

    latest_s = spectra.last_s - min(_LEAST_NOISE_PERIODS * guide.period_s, guide.noise_s)
    noise_from_s = np.minimum(end_s + pulse_s, latest_s)[:, None]
    trailing = (time_s >= noise_from_s) & (time_s <= noise_from_s + guide.noise_s)
    mean = np.einsum("cps,ps->cp", power, trailing.astype(np.float32))
    noise = np.sqrt(mean / np.maximum(2 * trailing.sum(axis=1), 1)) + 1e-12
    clear_s = np.maximum(peak_s, distance_km / guide.group_km_s) + 2 * pulse_s
    has_noise = trailing.any(axis=1) & (latest_s >= np.minimum(clear_s, end_s + pulse_s))
    return Arrival(samples, noise, peak_s, interval_s, is_peak, has_noise)


def parabola_top(three: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place, counted from the middle of three values (..., 3), and the height of their top."""
    before, middle, after = np.moveaxis(three, -1, 0)
    place = np.clip((after - before) / np.maximum(2 * (2 * middle - before - after), 1e-9), -1, 1)
    return place, middle + (after - before) * place / 4


def recentred(guide: Guide, spectra: LagSpectra, backend: Backend) -> Guide:
    """Move the filter against the slope of the spectrum, which pulls periods to the microseism."""
    for _ in range(2):
        arrival = find_arrival(spectra, guide, backend)
        is_clear = arrival.is_peak & (arrival.snr.max(axis=0) > 5)
        is_clear &= guide.wavelengths(spectra.distance_km) > 2
        if not is_clear.any():
            break
        samples = arrival.samples[:, is_clear]
        step = np.angle(np.sum(samples[..., 1:] * samples[..., :-1].conj(), axis=(0, 2)))
        excess = np.median(step) / (2 * np.pi * arrival.interval_s) * guide.period_s
        ratio = guide.filter_s / guide.period_s * (1 + excess)
        ratio = np.clip(ratio, 1 / _MAX_RECENTRING, _MAX_RECENTRING)
        guide = guide._replace(filter_s=guide.period_s * float(ratio))
    return guide
