"""Reversed verticals: all of a station's paths miss the array's phase velocity by half a cycle."""

import numpy as np

from seisgpu.diagnostics.evidence import AGREEMENT, Evidence
from seisgpu.measure.arrivals import Guide

_MIN_SNR = 4.0
_MIN_WAVELENGTHS = 1.2
_PATH_SHARE = 0.4  # paths differ from their array by this much of how arrays differ from each other
_LEAST_ORDER = 0.15
_TRIALS = np.linspace(-4, 4, 121)  # array velocities, in the guide's doubts
_FILTER_OVERLAP = 2.0
_LEAST_LOG_ODDS = 6.0
_LEAST_FIT = 0.55
_DECISIVE = 0.3


def find_polarities(evidence: Evidence, is_witness: np.ndarray, min_pairs: int) -> np.ndarray:
    """1 or -1 for each station, or 0 where the evidence is too little."""
    paths = evidence.paths
    phasor = _phasors(evidence) * is_witness[paths.ends].all(axis=0)[:, None]
    order = np.abs(phasor)
    # (pair, period, trial): the cosine of each miss, times the phasor's modulus.
    cosine = np.stack(
        [
            _cosines(phasor[:, k], evidence.wavelengths[:, k], x)
            for k, x in enumerate(evidence.guides)
        ],
        axis=1,
    )
    totals = np.log1p(cosine).sum(axis=0) - _TRIALS**2 / 2
    periods = np.arange(len(evidence.guides))

    def if_reversed(station: int) -> np.ndarray:
        return totals - 2 * np.arctanh(cosine[paths.of(station)[0]]).sum(axis=0)

    def gains(station: int) -> np.ndarray:
        """Log odds by period. The velocity is fitted anew, as it may have leant to the fault."""
        return (if_reversed(station).max(axis=1) - totals.max(axis=1)) / _FILTER_OVERLAP

    def is_borne_out(station: int, sign: int) -> bool:
        pairs = paths.of(station)[0]
        best = (totals if sign > 0 else if_reversed(station)).argmax(axis=1)
        own, gain = sign * cosine[pairs][:, periods, best], -sign * gains(station)
        votes = 2 * np.arctanh(own).sum(axis=1)
        agreeing, decisive = np.sum(votes > _DECISIVE), np.sum(np.abs(votes) > _DECISIVE)
        # A slow basin under the station can pass for half a cycle, but only at short periods.
        weight = np.sum(order[pairs] ** 2, axis=0)
        is_long = np.cumsum(weight) > weight.sum() / 2
        return bool(
            gain.sum() >= _LEAST_LOG_ODDS
            and gain[is_long].sum() >= gain.sum() / 4
            and agreeing >= max(min_pairs, AGREEMENT * decisive)
            and own.sum() >= _LEAST_FIT * weight.sum()
        )

    is_reversed = np.zeros(paths.stations, bool)
    for _ in range(2):
        odds = np.array([gains(station).sum() for station in range(paths.stations)])
        for station in np.argsort(-odds)[: np.sum(odds >= _LEAST_LOG_ODDS)]:
            if is_borne_out(station, -1):
                totals = if_reversed(station)
                cosine[paths.of(station)[0]] *= -1
                is_reversed[station] ^= True
    # Correlations cannot tell a reversed majority from a reversed minority.
    if is_reversed.sum() > is_witness.sum() / 2:
        is_reversed ^= True
    is_known = [is_borne_out(station, 1) for station in range(paths.stations)]
    return np.where(is_reversed, -1, 1) * is_known


def _phasors(evidence: Evidence) -> np.ndarray:
    """Each wave's phase (pair, period), with the mean cosine of its error as its modulus."""
    wave = evidence.lags.wave * evidence.is_clean
    sides = np.maximum(np.count_nonzero(wave, axis=0), 1)
    folded = wave.sum(axis=0) / np.sqrt(sides)
    snr = np.abs(folded) + 1e-9
    doubt = _PATH_SHARE * np.array([guide.phase_doubt for guide in evidence.guides])
    order = 0.9 * np.exp(-((2 * np.pi * evidence.wavelengths * doubt) ** 2 + snr**-2) / 2)
    is_usable = (snr >= _MIN_SNR) & (evidence.wavelengths >= _MIN_WAVELENGTHS)
    return folded / snr * order * (is_usable & (order >= _LEAST_ORDER))


def _cosines(phasor: np.ndarray, wavelengths: np.ndarray, guide: Guide) -> np.ndarray:
    """The positive lags of ZZ have the phase π/4 - kr."""
    slowing = np.exp(-guide.phase_doubt * _TRIALS).astype(np.float32)
    miss = np.outer((2 * np.pi * wavelengths).astype(np.float32), slowing)
    miss += (np.angle(phasor) - np.pi / 4).astype(np.float32)[:, None]
    return np.abs(phasor).astype(np.float32)[:, None] * np.cos(miss)
