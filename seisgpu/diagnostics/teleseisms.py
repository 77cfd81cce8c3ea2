"""Polarity from teleseismic P, whose waveform neighbouring stations share."""

import numpy as np
import pandas as pd

from seisgpu.diagnostics.evidence import AGREEMENT
from seisgpu.geometry import geodesic

RATE_HZ = 1.0
BAND_S = (4.0, 25.0)
BEFORE_S, AFTER_S = 60, 45  # the record wanted about P
NEEDED_S = (-12, 25)
_SIGNAL_S = (-6, 20)
_MAX_DELAY_S = 3.0
_STEPS_PER_SAMPLE = 4
_MIN_SNR = 2.5
_NEIGHBOURS, _LEAST_NEIGHBOURS = 8, 2
_MIN_CORRELATION, _MIN_MARGIN = 0.75, 0.1


def p_votes(stations: pd.DataFrame, records: np.ndarray) -> np.ndarray:
    """1 where a station's P is like its neighbours', -1 where it is their opposite, or else 0.

    `records` (station, event, sample) start `BEFORE_S` before the predicted P; zero where missing.
    """
    lat, lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    nearest = np.argsort(geodesic(lat[:, None], lon[:, None], lat, lon).distance_km, axis=1)
    votes = np.zeros(records.shape[:2], int)
    for event in range(records.shape[1]):
        spectra, is_clear = _p_spectra(records[:, event].astype(float))
        if is_clear.sum() <= _LEAST_NEIGHBOURS:
            continue
        for station in np.flatnonzero(is_clear):
            others = nearest[station][is_clear[nearest[station]] & (nearest[station] != station)]
            signs = _signs(spectra[station], spectra[others[:_NEIGHBOURS]])
            for sign in (1, -1):
                needed = max(_LEAST_NEIGHBOURS, AGREEMENT * np.count_nonzero(signs))
                votes[station, event] += sign * (np.sum(signs == sign) >= needed)
    return votes


def p_polarity(votes: np.ndarray, min_events: int) -> np.ndarray:
    """1 or -1 for each station whose events agree, or else 0."""
    needed = np.maximum(min_events, AGREEMENT * np.count_nonzero(votes, axis=1))
    normal, opposite = (np.sum(votes == sign, axis=1) >= needed for sign in (1, -1))
    return normal.astype(int) - opposite


def _p_spectra(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spectra of unit energy of the tapered P waves, and which of them stand above the noise."""
    time_s = np.arange(records.shape[1]) / RATE_HZ - BEFORE_S
    taper = np.clip(
        np.minimum(time_s - _SIGNAL_S[0] + 4, (_SIGNAL_S[1] - time_s) / 2 + 4) / 4, 0, 1
    )
    waves, before = records * taper, records[:, time_s < _SIGNAL_S[0]]
    energy = np.sum(waves**2, axis=1)
    noise = np.sum(before**2, axis=1) / np.maximum(np.count_nonzero(before, axis=1), 1)
    is_clear = energy > _MIN_SNR**2 * noise * np.sum(taper**2)
    length = 2 * (records.shape[1] // 2)
    return np.fft.rfft(waves / np.sqrt(energy + 1e-300)[:, None], length), is_clear


def _signs(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A ringing wave matches either way at some delay, so one sign must win by a margin."""
    length = 2 * (len(own) - 1) * _STEPS_PER_SAMPLE
    reach = round(_MAX_DELAY_S * RATE_HZ * _STEPS_PER_SAMPLE)
    match = np.fft.irfft(own * others.conj(), length)[:, np.arange(-reach, reach + 1)]
    same, opposite = _STEPS_PER_SAMPLE * match.max(axis=1), -_STEPS_PER_SAMPLE * match.min(axis=1)
    is_sure = np.maximum(same, opposite) >= _MIN_CORRELATION
    return np.sign(same - opposite) * (is_sure & (np.abs(same - opposite) >= _MIN_MARGIN))
