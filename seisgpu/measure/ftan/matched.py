"""The second pass: undo each path's dispersion, and measure what is left of it.

A smooth curve through the ridge gives a phase-matched filter, which compresses the wave to a
pulse at time zero. There the filters' own short response cuts out other arrivals, and the pulse
is free of the bias that the curvature of a dispersion curve gives to the first pass.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.measure.ftan.bank import Bank
from seisgpu.measure.ftan.curves import integrate_times, nearest_whole_remainder, smooth_curves
from seisgpu.measure.ftan.ridge import Ridge, Windows
from seisgpu.signal.narrowband import Band

_MODEL_WIDTH = 0.25  # in log frequency
_TRUSTED_SNR = 4.0  # noise alone seldom reaches this
_MAX_PHASE_MISMATCH = 0.08  # cycles, between neighbouring filters
_EARLIEST_PERIODS = 1.0


class Arrivals(NamedTuple):
    """What each filter sees, on axes (path, filter), at the arrival's own frequency."""

    frequency_hz: np.ndarray
    time_s: np.ndarray
    cycles: np.ndarray  # phase delay; within a run it lacks one whole number
    snr: np.ndarray
    cycles_sigma: np.ndarray
    time_sigma_s: np.ndarray
    found: np.ndarray
    run: np.ndarray  # numbers the stretches of filters over which the phase is continuous


class _Pulse(NamedTuple):
    time_s: np.ndarray
    frequency_hz: np.ndarray
    cycles: np.ndarray
    amplitude: np.ndarray
    bandwidth: np.ndarray  # variance of frequency, over that of an impulse through the filter


def measure_arrivals(
    backend: Backend, bank: Bank, bands: list[Band], windows: Windows, ridge: Ridge
) -> Arrivals:
    snr = ridge.amplitude / ridge.noise
    model_s = _model_times(
        bank, windows, ridge, _pulses(backend, bank, bands, windows, ridge.time_s)
    )
    compressed = _compress(backend, bank, bands, model_s)
    rough = _pulses(backend, bank, compressed, windows, None)
    pulse = _pulses(backend, bank, compressed, windows, rough.time_s)
    time_s, cycles = integrate_times(model_s, bank.frequency_hz, pulse.frequency_hz)
    time_s += pulse.time_s
    found = (
        (np.abs(pulse.time_s - rough.time_s) < 0.5 * windows.width_s)
        & (pulse.bandwidth > 0.15)
        & (pulse.amplitude > 0.6 * ridge.amplitude)
        & (time_s > np.maximum(windows.start_s, _EARLIEST_PERIODS * bank.period_s))
        & (time_s < windows.end_s)
    )
    residual, run = _unwrap(pulse, found & (snr >= _TRUSTED_SNR), windows)
    phase_sigma = ridge.noise / pulse.amplitude
    time_sigma_s = phase_sigma * windows.width_s / np.sqrt(2 * np.clip(pulse.bandwidth, 0.15, 1))
    return Arrivals(
        pulse.frequency_hz,
        time_s,
        cycles + residual,
        snr,
        phase_sigma / (2 * np.pi),
        time_sigma_s,
        found,
        run,
    )


def _model_times(bank: Bank, windows: Windows, ridge: Ridge, pulse: _Pulse) -> np.ndarray:
    """The array's group times, bent smoothly through the path's ridge."""
    expected_s, _ = integrate_times(windows.expected_s, bank.frequency_hz, pulse.frequency_hz)
    anomaly = np.log(np.maximum(pulse.time_s, 0.1 * expected_s) / expected_s)
    snr = np.nan_to_num(ridge.amplitude / ridge.noise, nan=_TRUSTED_SNR)
    usable = ridge.is_peak & (ridge.time_s > 1.3 * bank.period_s)
    tolerance = 0.5 * windows.width_s / expected_s + 0.02
    weights = usable * (np.clip(snr - 2.5, 0.1, 15) / tolerance) ** 2
    smooth = smooth_curves(anomaly, weights, bank.frequency_hz, _MODEL_WIDTH)
    weights /= 1 + ((anomaly - smooth) / tolerance) ** 4
    smooth = smooth_curves(anomaly, weights, bank.frequency_hz, _MODEL_WIDTH)
    return windows.expected_s * np.exp(np.clip(smooth, -2, 2))


def _compress(backend: Backend, bank: Bank, bands: list[Band], model_s: np.ndarray) -> list[Band]:
    count = len(bank.frequency_hz)
    bin_hz = np.broadcast_to(bank.bin_hz, (count, len(bank.bin_hz)))
    cycles = model_s @ integrate_times(np.eye(count), bank.frequency_hz, bin_hz)[1]
    advance = _phasor(backend, backend.upload(nearest_whole_remainder(cycles).astype(np.float32)))
    compressed = []
    for band in bands:
        first = round(band.frequency_hz[0] / bank.step_hz)
        spectra = band.spectra * advance[:, first : first + len(band.frequency_hz)]
        compressed.append(Band(spectra, band.frequency_hz))
    return compressed


def _pulses(
    backend: Backend, bank: Bank, bands: list[Band], windows: Windows, near_s: np.ndarray | None
) -> _Pulse:
    """The envelope peaks near given times, or near zero.

    The logarithm of a Gaussian wavelet is a parabola in time, which three moments of its
    spectrum give exactly.
    """
    near = None if near_s is None else backend.upload(near_s.T.astype(np.float32))
    moments = []
    for k, (band, centre_hz) in enumerate(zip(bands, bank.frequency_hz, strict=True)):
        offset_hz, spectra = band.frequency_hz - centre_hz, band.spectra
        if near is not None:
            turns = near[k][:, None] * backend.upload(offset_hz.astype(np.float32))
            spectra = spectra * _phasor(backend, turns)
        powers = np.vander(offset_hz / centre_hz, 3, increasing=True).astype(np.complex64)
        moments.append(spectra @ backend.upload(powers))
    zeroth, first, second = backend.download(backend.xp.stack(moments)).astype(complex).T
    zeroth = zeroth + 1e-30
    mean = first / zeroth
    variance = second / zeroth - mean**2
    impulse = 1 / (2 * windows.alpha)
    radians = -mean.imag / np.maximum(variance.real, 0.15 * impulse)
    radians = np.clip(radians, -(impulse**-0.5), impulse**-0.5)
    log_peak = np.log(zeroth) + 1j * mean * radians - variance * radians**2 / 2
    detuning = np.clip(mean.real - variance.imag * radians, -0.5, 0.5)
    time_s = radians / (2 * np.pi * bank.frequency_hz) + (0 if near_s is None else near_s)
    cycles = detuning * bank.frequency_hz * time_s - log_peak.imag / (2 * np.pi)
    amplitude = np.exp(np.clip(log_peak.real, -70, 70))
    frequency_hz = bank.frequency_hz * (1 + detuning)
    return _Pulse(time_s, frequency_hz, cycles, amplitude, variance.real / impulse)


def _unwrap(pulse: _Pulse, trusted: np.ndarray, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """Carry the phase from filter to filter by the group time; a surprise starts a new run."""
    steps = np.diff(pulse.frequency_hz) * (pulse.time_s[:, 1:] + pulse.time_s[:, :-1]) / 2
    mismatch = nearest_whole_remainder(np.diff(pulse.cycles) - steps)
    linked = (
        trusted[:, 1:]
        & trusted[:, :-1]
        & (np.abs(mismatch) < _MAX_PHASE_MISMATCH)
        & (np.abs(np.diff(pulse.time_s)) < windows.width_s[:, 1:])
    )
    cycles = np.cumsum(np.insert(steps + mismatch, 0, pulse.cycles[:, 0], axis=1), axis=1)
    return cycles, np.cumsum(np.insert(~linked, 0, False, axis=1), axis=1)


def _phasor(backend: Backend, cycles: DeviceArray) -> DeviceArray:
    angle = cycles * np.float32(2 * np.pi)
    result = backend.xp.empty(angle.shape, np.complex64)
    result.real, result.imag = backend.xp.cos(angle), backend.xp.sin(angle)
    return result
