"""From stacks to their cross-spectra at chosen frequencies."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.data.stacks import Stacks

# The phase by which each kind of stack is ahead of a correlation, in quarter cycles.
QUARTERS_AHEAD = {"correlation": 0, "green": -1, "derivative": 1}
_CLASSES_PER_OCTAVE = 2  # of distance; each has its own window of lags
_EXTRA_PERIODS = 1.5
_BATCH_VALUES = 8_000_000
_EDGE_RUNGS, _EDGE_LEVEL = 10, 0.03
_LOUDEST = 4.0  # times the usual pair


@dataclass(frozen=True)
class PairSpectra:
    """One component. Lags after the slowest wave hold only noise, and are tapered away."""

    stacks: Stacks
    backend: Backend
    frequency_hz: np.ndarray
    slowest_km_s: np.ndarray  # (frequency,): of group velocity
    quarters_ahead: int = 0
    _waves: dict[tuple[int, int], DeviceArray] = field(default_factory=dict, init=False)

    def real(self, rows: np.ndarray, traces: np.ndarray) -> np.ndarray:
        """The part that is even in lag, (pair, frequency), of the traces of the pairs `rows`."""
        return self._transform(rows, traces, sign=1, quarters=self.quarters_ahead)

    def imaginary(self, rows: np.ndarray, traces: np.ndarray) -> np.ndarray:
        """The odd part, which is negative where waves travel from station 1 to station 2."""
        return self._transform(rows, traces, sign=-1, quarters=self.quarters_ahead + 1)

    def batches(self, rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Parts of `rows`, and their real spectra."""
        size = max(1, _BATCH_VALUES // max(len(self.stacks.lags_s), len(self.frequency_hz)))
        for part in (slice(first, first + size) for first in range(0, len(rows), size)):
            yield part, self.real(rows[part], self.stacks.read(rows[part]))

    def _transform(
        self, rows: np.ndarray, traces: np.ndarray, sign: int, quarters: int
    ) -> np.ndarray:
        distance_km = self.stacks.pairs["distance_km"].to_numpy()[rows]
        classes = np.ceil(_CLASSES_PER_OCTAVE * np.log2(distance_km)).astype(int)
        middle = traces.shape[1] // 2
        spectra = np.empty((len(rows), len(self.frequency_hz)), np.float32)
        for one in np.unique(classes).tolist():
            waves, own = self._tapered_waves(one, quarters), classes == one
            causal = traces[own, middle : middle + len(waves)]
            acausal = traces[own, middle + 1 - len(waves) : middle + 1][:, ::-1]
            folded = self.backend.upload(causal + acausal if sign > 0 else causal - acausal)
            with np.errstate(invalid="ignore", over="ignore"):
                spectra[own] = self.backend.download(folded @ waves)
        spectra[~np.isfinite(spectra).all(axis=1)] = 0
        return spectra

    def _tapered_waves(self, distance_class: int, quarters: int) -> DeviceArray:
        """(lag, frequency): level until the slowest wave has passed, and gone at twice that."""
        if (distance_class, quarters) not in self._waves:
            distance_km = 2 ** (distance_class / _CLASSES_PER_OCTAVE)
            lag_s = self.stacks.lags_s[len(self.stacks.lags_s) // 2 :]
            level_s = distance_km / self.slowest_km_s + _EXTRA_PERIODS / self.frequency_hz
            level_s = np.minimum(level_s, 0.8 * lag_s[-1])
            end_s = np.minimum(2 * level_s, lag_s[-1])
            lag_s = lag_s[lag_s <= end_s.max(), None]
            taper = np.cos(np.pi / 2 * np.clip((lag_s - level_s) / (end_s - level_s), 0, 1)) ** 2
            taper[0] /= 2
            waves = taper * np.cos(2 * np.pi * (lag_s * self.frequency_hz + quarters / 4))
            self._waves[distance_class, quarters] = self.backend.upload(waves.astype(np.float32))
        return self._waves[distance_class, quarters]


class Leveller:
    """Scales each frequency to its usual size, and holds down pairs that are far louder."""

    def __init__(self, spectra: np.ndarray, distance_km: np.ndarray) -> None:
        """From a sample of pairs."""
        live = spectra.any(axis=1)
        self._usual_km = float(np.median(distance_km))
        level = (
            np.median(np.abs(spectra[live]), axis=0) if live.any() else np.ones(spectra.shape[1])
        )
        self._gain = (1 / np.maximum(level, 1e-6 * level.max() + 1e-37)).astype(np.float32)
        sizes = self._sizes(spectra[live] * self._gain, distance_km[live])
        self._limit = _LOUDEST * np.median(sizes) if live.any() else 1.0

    def is_heard(self, rungs: int) -> np.ndarray:
        """On the ladder: false past the band's edges, where all has leaked from inside it."""
        gain = self._gain[:rungs]
        near = np.lib.stride_tricks.sliding_window_view(
            np.pad(gain, _EDGE_RUNGS, "edge"), 2 * _EDGE_RUNGS + 1
        )
        return gain * _EDGE_LEVEL <= near.min(axis=1)

    def scale(self, spectra: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        """The factors (pair, frequency) for these pairs."""
        sizes = self._sizes(spectra * self._gain, distance_km)
        return self._gain * (self._limit / np.maximum(sizes, self._limit))[:, None].astype("f")

    def _sizes(self, spectra: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        """Short pairs have a right to be louder."""
        spreading = np.sqrt(np.minimum(distance_km / self._usual_km, 1))
        return np.abs(spectra).mean(axis=1, dtype=float) * spreading
