"""The second pass: undo each path's dispersion, and measure what is left of it.

A smooth curve through the ridge gives a phase-matched filter, which compresses the wave to a
pulse at time zero. There the filters' own short response cuts out other arrivals, and the pulse
is free of the bias that the curvature of a dispersion curve gives to the first pass.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.measure.ftan.bank import Bank, integrate_times, nearest_whole_remainder, smooth_curves
from seisgpu.measure.ftan.ridge import GroupWindows, Ridge

_MODEL_WIDTH = 0.3  # in log frequency
_DETAIL_WIDTH = 0.08
_RIPPLE_RAD = 0.06  # a chirp smaller than this is as likely to be interference
_TRUSTED_SNR = 4.0  # noise alone seldom reaches this
_MAX_PHASE_MISMATCH = 0.08  # cycles, between neighbouring filters
_MAX_LINK = 0.16  # in log frequency: nearly twice the filters' spacing
_LEAST_CLEARANCE = 1.6
_HOLE_DEPTH = 0.6
_REACH = 5  # filters on either side, for where a sloping spectrum pulls arrivals off centre
_MAX_GAP = 0.25  # in log frequency; a wider one is a hole in the spectrum


class Arrivals(NamedTuple):
    """What each filter sees, on axes (path, filter), at the arrival's own frequency."""

    frequency_hz: np.ndarray
    time_s: np.ndarray
    smooth_s: np.ndarray  # the group time of the phase-matched filter
    cycles: np.ndarray  # phase delay; within a run it lacks one whole number
    snr: np.ndarray
    cycles_sigma: np.ndarray
    time_sigma_s: np.ndarray
    clearance: np.ndarray  # from zero lag, in widths of the wavelet
    found: np.ndarray
    run: np.ndarray  # numbers the stretches of filters over which the phase is continuous


class _Pulse(NamedTuple):
    time_s: np.ndarray
    frequency_hz: np.ndarray
    cycles: np.ndarray
    amplitude: np.ndarray
    bandwidth: np.ndarray  # variance of frequency, over that of an impulse through the filter
    chirp_rad: np.ndarray  # by which the dispersion that is left makes the phase too late


def measure_arrivals(
    backend: Backend,
    bank: Bank,
    spectra: DeviceArray,
    windows: GroupWindows,
    ridge: Ridge,
    noise: np.ndarray,
) -> Arrivals:
    """From spectra as `kernel_spectra` lays them out. `noise` is that within each arrival."""
    snr = ridge.amplitude / ridge.noise
    pulses_near = partial(_pulses, backend, bank, spectra, windows)
    advance = _phases(backend, bank, windows.expected_s)
    first = pulses_near(advance, ridge.time_s - windows.expected_s)
    model_s = _model_times(bank, windows, ridge, first)
    advance = _phases(backend, bank, model_s)
    rough = pulses_near(advance, np.zeros_like(model_s))
    pulse = pulses_near(advance, rough.time_s)
    smooth_s, cycles = integrate_times(model_s, bank.frequency_hz, pulse.frequency_hz)
    time_s = smooth_s + pulse.time_s
    clearance = time_s * np.sqrt(np.minimum(pulse.bandwidth, 1)) / windows.width_s
    found = (
        (np.abs(pulse.time_s - rough.time_s) < 0.5 * windows.width_s)
        & (pulse.bandwidth > 0.15)
        & (np.abs(pulse.chirp_rad) < 0.55)
        & (pulse.amplitude > 0.6 * ridge.amplitude)
        & (clearance > _LEAST_CLEARANCE)
        & (time_s > windows.start_s)
        & (time_s < windows.end_s)
    )
    phase_sigma = noise / pulse.amplitude
    ripple_rad = np.nan_to_num(_RIPPLE_RAD + phase_sigma)
    bias_rad = pulse.chirp_rad - np.clip(pulse.chirp_rad, -ripple_rad, ripple_rad)
    pulse = pulse._replace(cycles=pulse.cycles - bias_rad / (2 * np.pi))
    found &= ~_is_hole(pulse.amplitude * windows.width_s)
    residual, run = _unwrap(pulse, found & (snr >= _TRUSTED_SNR), windows)
    time_sigma = phase_sigma / np.sqrt(2 * np.clip(pulse.bandwidth, 0.15, 1))
    time_sigma_s = windows.width_s * np.hypot(time_sigma, pulse.chirp_rad)
    phase_sigma = np.hypot(phase_sigma, 0.7 * pulse.chirp_rad)
    return Arrivals(
        pulse.frequency_hz,
        time_s,
        smooth_s,
        cycles + residual,
        snr,
        phase_sigma / (2 * np.pi),
        time_sigma_s,
        clearance,
        found,
        run,
    )


def _phases(backend: Backend, bank: Bank, times_s: np.ndarray) -> DeviceArray:
    """The cycles (path, bin) that undo group times (path, filter)."""
    return backend.upload(times_s.astype(np.float32)) @ backend.upload(bank.integrals)


def _model_times(bank: Bank, windows: GroupWindows, ridge: Ridge, pulse: _Pulse) -> np.ndarray:
    """The array's group times, bent smoothly through the pulses that undoing them leaves."""
    expected_s, _ = integrate_times(windows.expected_s, bank.frequency_hz, pulse.frequency_hz)
    anomaly = np.log(np.maximum(1 + pulse.time_s / expected_s, 0.1))
    snr = np.nan_to_num(ridge.amplitude / ridge.noise, nan=_TRUSTED_SNR)
    usable = ridge.is_peak & (ridge.time_s > 1.3 * bank.period_s)
    tolerance = 0.5 * windows.width_s / expected_s + 0.02
    strength = usable * (np.clip(snr - 2.5, 0.1, 15) / tolerance) ** 2
    smooth = smooth_curves(anomaly, strength, bank.frequency_hz, _MODEL_WIDTH)
    weights = strength / (1 + ((anomaly - smooth) / tolerance) ** 4)
    smooth = smooth_curves(anomaly, weights, bank.frequency_hz, _MODEL_WIDTH)
    # A sharper bend is followed only where it stands clear of noise and of the wavelet's width.
    detail = smooth_curves(anomaly, strength, bank.frequency_hz, _DETAIL_WIDTH) - smooth
    clearance = (detail * expected_s / (windows.width_s * (0.2 + 2 / np.maximum(snr, 0.1)))) ** 4
    smooth += detail * clearance / (1 + clearance)
    return windows.expected_s * np.exp(np.clip(smooth, -2, 2))


def _pulses(
    backend: Backend,
    bank: Bank,
    spectra: DeviceArray,
    windows: GroupWindows,
    advance: DeviceArray,
    near_s: np.ndarray,
) -> _Pulse:
    """The envelope peaks near given times, once phases are advanced by (path, bin) cycles.

    The logarithm of a Gaussian wavelet is a parabola in time, which three moments of its
    spectrum give exactly.
    """
    centres, alpha, turns = (
        backend.upload(x.astype(np.float32))
        for x in (bank.frequency_hz / bank.step_hz, windows.alpha, near_s * bank.step_hz)
    )
    moments = backend.xp.empty((*near_s.shape, 3), np.complex64)
    backend.launch(
        "band_moments",
        near_s.size,
        spectra=spectra,
        advance=advance,
        bins=spectra.shape[-1],
        centres=centres,
        filters=len(centres),
        alpha=alpha,
        turns_per_bin=turns,
        moments=moments,
    )
    zeroth, first, second = np.moveaxis(backend.download(moments), -1, 0)
    zeroth = zeroth + np.float32(1e-15)
    mean = first / zeroth
    variance = second / zeroth - mean**2
    impulse = 1 / (2 * windows.alpha)
    radians = -mean.imag / np.maximum(variance.real, 0.15 * impulse)
    radians = np.clip(radians, -(impulse**-0.5), impulse**-0.5)
    level = np.log(np.abs(zeroth)) - radians * (mean.imag + variance.real * radians / 2)
    phase = np.angle(zeroth) + radians * (mean.real - variance.imag * radians / 2)
    detuning = np.clip(mean.real - variance.imag * radians, -0.5, 0.5)
    time_s = radians / (2 * np.pi * bank.frequency_hz) + near_s
    cycles = detuning * bank.frequency_hz * time_s - phase / (2 * np.pi)
    amplitude = np.exp(np.clip(level, -70, 70))
    frequency_hz = bank.frequency_hz * (1 + detuning)
    return _Pulse(
        time_s, frequency_hz, cycles, amplitude, np.abs(variance) / impulse, -np.angle(variance) / 2
    )


def _is_hole(spectrum: np.ndarray, reach: int = 3) -> np.ndarray:
    """Narrow dips, left by interference or by a bend too sharp to follow. Cycles slip there."""
    padded, count = np.pad(spectrum, ((0, 0), (reach, reach))), spectrum.shape[1]
    shifted = [padded[:, first : first + count] for first in range(2 * reach + 1)]
    rims = np.minimum(np.max(shifted[:reach], axis=0), np.max(shifted[-reach:], axis=0))
    return spectrum < _HOLE_DEPTH * rims


def _unwrap(
    pulse: _Pulse, trusted: np.ndarray, windows: GroupWindows
) -> tuple[np.ndarray, np.ndarray]:
    """Carry the phase from filter to filter by the group time; a surprise starts a new run."""
    steps = np.diff(pulse.frequency_hz) * (pulse.time_s[:, 1:] + pulse.time_s[:, :-1]) / 2
    mismatch = nearest_whole_remainder(np.diff(pulse.cycles) - steps)
    linked = (
        trusted[:, 1:]
        & trusted[:, :-1]
        & (np.diff(np.log(pulse.frequency_hz)) < _MAX_LINK)
        & (np.abs(mismatch) < _MAX_PHASE_MISMATCH)
        & (np.abs(np.diff(pulse.time_s)) < windows.width_s[:, 1:])
    )
    cycles = np.cumsum(np.insert(steps + mismatch, 0, pulse.cycles[:, 0], axis=1), axis=1)
    return cycles, np.cumsum(np.insert(~linked, 0, False, axis=1), axis=1)


class Picks(NamedTuple):
    """Axes are (path, period). All but `snr` and `run` are NaN where there is no arrival."""

    time_s: np.ndarray
    smooth_s: np.ndarray
    cycles: np.ndarray
    cycles_sigma: np.ndarray
    time_sigma_s: np.ndarray
    clearance: np.ndarray
    snr: np.ndarray
    run: np.ndarray  # as in `Arrivals`; -1 where the phase is carried to no other period


def pick_at(arrivals: Arrivals, filter_hz: np.ndarray, period_s: np.ndarray) -> Picks:
    """Interpolate between the two neighbouring filters whose arrivals straddle each period."""
    wanted_hz = 1 / period_s
    nearest = np.clip(np.searchsorted(filter_hz, wanted_hz) - 1, 0, len(filter_hz) - 2)
    below, found = _straddling(arrivals, nearest, wanted_hz)
    flat = below + np.arange(len(below))[:, None] * len(filter_hz)
    low, high = (Arrivals(*(x.ravel()[flat + step] for x in arrivals)) for step in (0, 1))
    gap_hz = np.where(found, high.frequency_hz - low.frequency_hz, np.nan)
    share = (wanted_hz - low.frequency_hz) / gap_hz

    def blend(name: str) -> np.ndarray:
        return getattr(low, name) * (1 - share) + getattr(high, name) * share

    bow = (high.time_s - low.time_s) * gap_hz * share * (1 - share) / 2
    carried = found & (low.run == high.run)
    alone = low.cycles + share * gap_hz * (low.time_s + blend("time_s")) / 2
    return Picks(
        blend("time_s"),
        blend("smooth_s"),
        np.where(carried, blend("cycles") - bow, alone),
        blend("cycles_sigma"),
        blend("time_sigma_s"),
        blend("clearance"),
        np.where(found, blend("snr"), (low.snr + high.snr) / 2),
        np.where(carried, low.run, -1),
    )


def _straddling(
    arrivals: Arrivals, nearest: np.ndarray, wanted_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    low_hz, high_hz = arrivals.frequency_hz[:, :-1], arrivals.frequency_hz[:, 1:]
    usable = arrivals.found[:, :-1] & arrivals.found[:, 1:] & (high_hz < low_hz * np.exp(_MAX_GAP))
    low_hz = np.where(usable, low_hz, np.inf)
    below = np.tile(nearest, (len(low_hz), 1))
    found = np.zeros(below.shape, bool)
    for step in sorted(range(-_REACH, _REACH + 1), key=abs):
        k = np.clip(nearest + step, 0, low_hz.shape[1] - 1)
        new = ~found & (low_hz[:, k] <= wanted_hz) & (wanted_hz < high_hz[:, k])
        below = np.where(new, k, below)
        found |= new
    return below, found
