"""The delays of an array's coherent pairs in one band."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.measure.delays.bands import WindowedBand
from seisgpu.measure.delays.neighbours import Neighbours
from seisgpu.measure.delays.wavelet import fit_wavelets

NO_WAVELET, INCOHERENT = "no wavelet fits", "incoherent"


class Delays(NamedTuple):
    pairs: np.ndarray  # (2, pair), as the array numbers its stations
    phase_rad: np.ndarray
    weight: np.ndarray
    log_amplitude: np.ndarray  # (station,)


def measure_pairs(
    backend: Backend,
    band: WindowedBand,
    live: np.ndarray,
    array: Neighbours,
    min_coherence: float,
    dropped: Counter[str],
) -> Delays:
    """`live` holds the array's number for each row of the band."""
    row = np.full(len(array.lat), -1)
    row[live[band.status == "ok"]] = np.flatnonzero(band.status == "ok")
    pairs = array.pairs[:, (row[array.pairs] >= 0).all(axis=0)]
    # A station's amplitude is that of its correlation with itself.
    rows = np.hstack([np.tile(np.arange(len(live)), (2, 1)), row[pairs]])
    wavelets = fit_wavelets(backend, band.spectra, band.detuning_hz, rows, band.wavelet_s)
    own, shared = np.split(wavelets.amplitude, [len(live)])
    coherence = shared / np.sqrt(own[row[pairs]].prod(axis=0))
    is_coherent = coherence >= min_coherence
    dropped[NO_WAVELET] += int(np.isnan(coherence).sum())
    dropped[INCOHERENT] += int((coherence < min_coherence).sum())
    log_amplitude = np.full(len(array.lat), np.nan, np.float32)
    log_amplitude[live] = np.log(own) / 2 + np.log(band.size)
    # The variance of a phase grows as one less the coherence.
    weight = 1 / (1.02 - np.minimum(coherence[is_coherent], 1))
    phase_rad = wavelets.phase_rad[len(live) :][is_coherent]
    return Delays(pairs[:, is_coherent], phase_rad, weight, log_amplitude)
