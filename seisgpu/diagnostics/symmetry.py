"""Steady clock errors and wrong responses, from the asymmetry of the two lags.

The Earth delays both lags alike. A station's own phase, be it a clock's or a response's, advances
one lag and delays the other, so half their difference is that phase, whatever the path.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.diagnostics.evidence import AGREEMENT, Evidence, WideBand, blame_in_turn
from seisgpu.signal.narrowband import transform_length

SIGMAS = 4.0  # how far beyond its standard error a fault must lie
_WEAKER_SNR, _STRONGER_SNR = 3.0, 4.5
_MIN_WAVELENGTHS = 2.0
_LEAST_ERROR_RAD = 0.15
_UNEVEN_NOISE_RAD = 0.5  # the error on a path of one wavelength, from sources that favour a side
_FILTER_OVERLAP = 2.0  # neighbouring periods hear the same noise
_LEAST_COHERENCE = 0.6
_LEAST_LOG_ODDS = 10.0
_WRONG_PERIODS = 3
_COARSE_GAIN = 1.25
_ROUNDS = 3


class Asymmetry(NamedTuple):
    """What one station's pairs say. Sizes are NaN where they are too few."""

    score: float
    fault: str  # "clock", "response" or ""
    late_s: float
    sigma_s: float
    phase_deg: np.ndarray  # (period,): the station's lead, modulo 180, less that of its clock fault
    phase_sigma_deg: np.ndarray
    pairs: int


def find_asymmetries(
    evidence: Evidence, coarse_s: np.ndarray, limits: tuple[float, float], min_pairs: int
) -> dict[int, Asymmetry]:
    """`limits` are a clock's and a phase's. Clock faults are mended in `evidence`."""
    paths, blamed = evidence.paths, {}
    is_witness = np.ones(paths.stations, bool)
    taken_s = coarse_s.copy()

    def assess(station: int) -> Asymmetry:
        pairs, _, sign = (x[is_witness[paths.of(station)[1]]] for x in paths.of(station))
        wave = evidence.lags.wave[:, pairs] * evidence.is_clean[:, pairs]
        weight = _weights(wave, evidence.wavelengths[pairs])
        angle = sign[:, None] * np.angle(wave[0] * wave[1].conj())
        heard = np.count_nonzero(weight, axis=1) >= 2
        data = angle[heard], weight[heard], evidence.period_s
        return _judge(*data, taken_s[station], limits, min_pairs)

    def convict(station: int, finding: Asymmetry) -> None:
        blamed[station] = finding
        is_witness[station] = finding.fault == "clock"
        if finding.fault == "clock":
            evidence.put(station, evidence.shifted(station, finding.late_s - taken_s[station]))
            taken_s[station] = finding.late_s

    findings: dict[int, Asymmetry] = {}
    for _ in range(_ROUNDS):
        before = len(blamed)
        others = [station for station in range(paths.stations) if station not in blamed]
        findings |= blame_in_turn(others, assess, convict, evidence.backend)
        if len(blamed) == before:
            break
    # The first to be blamed were measured against partners that had yet to be mended.
    again = {station: assess(station) for station in blamed}
    return findings | {k: x for k, x in again.items() if x.fault == blamed[k].fault}


def _weights(wave: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
    """Inverse variances (pair, period) of the difference in phase between the lags."""
    weaker, stronger = np.sort(np.abs(wave), axis=0) + 1e-9
    variance = weaker**-2 + stronger**-2 + _LEAST_ERROR_RAD**2
    variance += (_UNEVEN_NOISE_RAD / np.maximum(wavelengths, 1)) ** 2
    is_usable = (weaker >= _WEAKER_SNR) & (stronger >= _STRONGER_SNR)
    return (is_usable & (wavelengths >= _MIN_WAVELENGTHS)) / variance


def _judge(
    angle: np.ndarray,
    weight: np.ndarray,
    period_s: np.ndarray,
    taken_s: float,
    limits: tuple[float, float],
    min_pairs: int,
) -> Asymmetry:
    """From twice the station's phase (pair, period), once `taken_s` of clock has been removed."""
    if len(angle) < min_pairs:
        unknown = np.full(len(period_s), np.nan)
        return Asymmetry(0.0, "", np.nan, np.nan, unknown, unknown, len(angle))
    rate = 4 * np.pi / period_s  # of the angle, with the clock
    reach_s = np.exp(np.average(np.log(period_s), weights=weight.sum(axis=0)))
    trials_s = np.arange(-reach_s, reach_s, period_s.min() / 40)
    summed = np.sum(weight * np.exp(1j * angle), axis=0)
    late_s = trials_s[(np.exp(1j * np.outer(trials_s, rate)) @ summed).real.argmax()]
    late_s, sigma_s = _refined(angle, weight, rate, late_s)

    def wrong_periods(clock_s: float) -> tuple[float, np.ndarray, np.ndarray]:
        phase_deg, sigma_deg = _phases(angle + rate * clock_s, weight, min_pairs)
        is_wrong = np.abs(phase_deg) >= np.maximum(limits[1], SIGMAS * sigma_deg)
        score = np.sum((phase_deg / sigma_deg)[is_wrong] ** 2) / (2 * _FILTER_OVERLAP)
        return score * (is_wrong.sum() >= _WRONG_PERIODS), phase_deg, sigma_deg

    fit, steady_fit = (
        np.sum(weight * np.cos(angle + rate * x), axis=1) for x in (late_s, -taken_s)
    )
    log_odds = np.sum(fit - steady_fit) / _FILTER_OVERLAP
    is_coherent = fit.sum() >= _LEAST_COHERENCE * weight.sum()
    is_late = abs(late_s + taken_s) >= max(limits[0], SIGMAS * sigma_s)
    is_late &= log_odds >= _LEAST_LOG_ODDS and is_coherent
    is_late &= np.sum(fit > steady_fit) >= max(min_pairs, AGREEMENT * len(fit))
    with_clock, without = wrong_periods(late_s), wrong_periods(0.0)
    if is_late and not (with_clock[0] and without[0]):
        return Asymmetry(log_odds, "clock", late_s + taken_s, sigma_s, *with_clock[1:], len(fit))
    if without[0]:
        # A wrong response has a delay of its own, which cannot be told from a small clock error.
        return Asymmetry(without[0], "response", np.nan, np.nan, *without[1:], len(fit))
    clock = (late_s + taken_s, sigma_s) if is_coherent else (np.nan, np.nan)
    return Asymmetry(0.0, "", *clock, *without[1:], len(fit))


def _refined(
    angle: np.ndarray, weight: np.ndarray, rate: np.ndarray, late_s: float
) -> tuple[float, float]:
    """Least squares that fade out what lies far off, with an error from the pairs' scatter."""
    for _ in range(3):
        miss = angle + rate * late_s
        trusted = weight * np.cos(miss / 2) ** 4
        pull, stiffness = (trusted * np.sin(miss)) @ rate, np.sum(trusted @ rate**2) + 1e-12
        late_s -= pull.sum() / stiffness
    scattered = np.sqrt(np.sum(pull**2) * len(pull) / (len(pull) - 1)) / stiffness
    return late_s, max(scattered, np.sqrt(_FILTER_OVERLAP / stiffness))


def _phases(angle: np.ndarray, weight: np.ndarray, min_pairs: int) -> tuple[np.ndarray, np.ndarray]:
    """The station's phase (period,) and its error in degrees, where its pairs agree on one."""
    mean = np.angle(np.sum(weight * np.exp(1j * angle), axis=0))
    trusted = weight * np.cos((angle - mean) / 2) ** 4
    mean = np.angle(np.sum(trusted * np.exp(1j * angle), axis=0))
    miss, total = angle - mean, weight.sum(axis=0) + 1e-12
    scattered = np.sqrt(np.sum((weight * np.sin(miss)) ** 2, axis=0)) / total
    is_known = np.count_nonzero(weight, axis=0) >= min_pairs
    is_known &= np.sum(weight * np.cos(miss), axis=0) >= _LEAST_COHERENCE * total
    halved = np.where(is_known, np.degrees(0.5), np.nan)
    return mean * halved, np.maximum(scattered, total**-0.5) * halved


class _Shift(NamedTuple):
    score: float = 0.0
    late_s: float = 0.0


def remove_large_clocks(evidence: Evidence, band: WideBand, min_pairs: int) -> np.ndarray:
    """Mend, roughly, errors that carry the waves out of their windows. Returns what was taken.

    A trace convolved with itself peaks at twice the lag about which it is symmetric.
    """
    paths, taken_s = evidence.paths, np.zeros(evidence.paths.stations)

    def two_sided(wave: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        is_usable = _weights(wave, evidence.wavelengths[pairs]) > 0
        return np.sum(np.log(np.maximum(np.abs(wave).min(axis=0), 1)) * is_usable, axis=1)

    def assess(station: int) -> _Shift:
        pairs, _, sign = paths.of(station)
        if len(pairs) < min_pairs:
            return _Shift()
        spectra, hz = band.spectra(pairs, evidence.stacks.data["ZZ"][pairs])
        spectra.imag *= sign[:, None]
        length = transform_length(4 * len(hz))
        folds = np.abs(evidence.backend.ifft(np.square(spectra), length))
        # Roots keep one pair's strong lag from outweighing the agreement of many.
        strength = np.sqrt(folds).sum(axis=0)
        strength *= np.abs(evidence.backend.ifft(np.square(spectra).sum(axis=0), length))
        trials_s = np.fft.fftfreq(length, hz[1]) / 2
        late_s = trials_s[np.argmax(strength * (np.abs(trials_s) <= band.max_clock_s))]
        if abs(late_s) < evidence.period_s[0] / 2:
            return _Shift()
        before = two_sided(evidence.lags.wave[:, pairs], pairs)
        after = two_sided(evidence.measure(pairs, evidence.shifted(station, late_s)).wave, pairs)
        is_better = (
            np.sum(after > before + 2) >= min_pairs and after.sum() > _COARSE_GAIN * before.sum()
        )
        return _Shift(is_better * (after.sum() - before.sum()), late_s)

    def convict(station: int, shift: _Shift) -> None:
        evidence.put(station, evidence.shifted(station, shift.late_s))
        taken_s[station] = shift.late_s

    blame_in_turn(range(paths.stations), assess, convict, evidence.backend)
    return taken_s
