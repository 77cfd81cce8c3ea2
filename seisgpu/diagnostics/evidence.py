"""The pairs that a diagnosis hears, and the Rayleigh wave on both lags of each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.correlations import Correlations
from seisgpu.data.diagnosis import advanced, pair_ends
from seisgpu.measure.arrivals import Guide, find_arrival, spectra_of
from seisgpu.signal.narrowband import transform_length

AGREEMENT = 0.75  # the share of a station's pairs that must show a fault
PAIRS_AT_ONCE = 256
_NOISE_SNR = 2.5  # what the highest peak of mere noise reaches in a window


class CheckedPairs:
    """Some of a store's pairs, as seen from their stations."""

    def __init__(self, stations: pd.DataFrame, pairs: pd.DataFrame, partners: int) -> None:
        """Each station chooses `partners` well-stacked pairs, more of them near than far."""
        every = pair_ends(stations, pairs)
        distance_km, windows = pairs["distance_km"].to_numpy(), pairs["windows"].to_numpy()
        chosen = []
        for places in _places_by_station(every).values():
            own = places % len(pairs)
            if len(own) > partners:
                own = own[windows[own] >= np.sort(windows[own])[-partners] / 2]
                ranks = (len(own) - partners) * 0.7 * np.linspace(0, 1, partners) ** 1.5
                own = own[np.argsort(distance_km[own])][np.arange(partners) + ranks.astype(int)]
            chosen.append(own)
        self.rows = np.unique(np.concatenate(chosen))  # in the store
        self.ends, self.distance_km = every[:, self.rows], distance_km[self.rows]
        self.stations = len(stations)
        self._places = _places_by_station(self.ends)

    def of(self, station: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its pairs, its partners, and 1 where it is station 2 or -1 where it is station 1."""
        end, pairs = np.divmod(self._places.get(station, np.zeros(0, int)), len(self.rows))
        return pairs, self.ends[1 - end, pairs], 2 * end - 1


def _places_by_station(ends: np.ndarray) -> dict[Any, np.ndarray]:
    return pd.Series(ends.ravel()).groupby(ends.ravel()).indices


class Lags(NamedTuple):
    """Axes (side, pair, period). Side 1 is the negative lags, mirrored."""

    wave: np.ndarray  # complex; its modulus is the SNR, and zero where there is no arrival
    noise: np.ndarray  # relative to the pair's peak
    time_s: np.ndarray


@dataclass
class Evidence:
    """ZZ and its arrivals, which are mended in place as clock errors are found."""

    paths: CheckedPairs
    stacks: Correlations
    guides: list[Guide]
    backend: Backend

    def __post_init__(self) -> None:
        self.period_s = np.array([guide.period_s for guide in self.guides])
        self.wavelengths = np.array([x.wavelengths(self.paths.distance_km) for x in self.guides]).T
        self.lags = self.measure(np.arange(len(self.stacks)), self.stacks.data["ZZ"])
        self.is_clean = np.ones(self.lags.wave.shape, bool)  # of a persistent source

    def measure(self, pairs: np.ndarray, traces: np.ndarray) -> Lags:
        stacks = replace(self.stacks, pairs=self.stacks.pairs.iloc[pairs], data={"ZZ": traces})

        def batch(first: int) -> np.ndarray:
            part = stacks.take(slice(first, first + PAIRS_AT_ONCE))
            spectra = spectra_of(part.sides("ZZ"), part, self.guides, self.backend)
            found = (find_arrival(spectra, guide, self.backend) for guide in self.guides)
            columns = [
                (x.at_peak / x.noise * (x.is_peak & x.has_noise), x.noise, [x.time_s] * 2)
                for x in found
            ]
            return np.moveaxis(np.array(columns), 0, -1)

        parts = self.backend.map(batch, range(0, len(pairs), PAIRS_AT_ONCE))
        wave, noise, time_s = np.concatenate(parts, axis=2)
        return Lags(wave, noise.real, time_s.real)

    def shifted(self, station: int, late_s: float) -> np.ndarray:
        """A station's traces as they would be without so late a clock."""
        pairs, _, sign = self.paths.of(station)
        return advanced(self.stacks.data["ZZ"][pairs], sign * late_s, self.stacks.delta_s)

    def put(self, station: int, traces: np.ndarray) -> None:
        pairs = self.paths.of(station)[0]
        self.stacks.data["ZZ"][pairs] = traces
        for whole, part in zip(self.lags, self.measure(pairs, traces), strict=True):
            whole[:, pairs] = part

    def excess_snr(self) -> np.ndarray:
        """How far (pair, period) the stronger side of a far-field wave stands above noise."""
        return np.maximum(np.abs(self.lags.wave).max(axis=0) - _NOISE_SNR, 0) * (
            self.wavelengths > 1.5
        )


class WideBand:
    """Spectra of whole traces, weighted towards the periods at which the array has signal."""

    def __init__(self, evidence: Evidence, max_clock_s: float) -> None:
        self.evidence, self.max_clock_s = evidence, max_clock_s
        strength = np.quantile(evidence.excess_snr(), 0.75, axis=0)
        self._is_heard = strength >= 0.2 * strength.max()
        density = np.median(evidence.lags.noise, axis=(0, 1)) * np.sqrt(evidence.period_s)
        gain = np.minimum(2 * strength / max(strength.max(), 1e-9), 1) / density
        self._gain = gain / max(gain.max(), 1e-30)

    def spectra(self, pairs: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Traces (pair, ..., lag) as spectra of unit norm about zero lag, and the frequencies."""
        evidence, stacks = self.evidence, self.evidence.stacks
        heard = [x for x, is_heard in zip(evidence.guides, self._is_heard, strict=True) if is_heard]
        end_s = np.max([x.end_s(evidence.paths.distance_km[pairs]) for x in heard], axis=0)
        beyond = (np.abs(stacks.lags_s) - end_s[:, None]) / self.max_clock_s
        taper = np.clip(4 - 3 * beyond, 0, 1).astype(np.float32)
        kept = np.flatnonzero(taper.any(axis=0))
        span = slice(kept[0], kept[-1] + 1)
        cut = traces[..., span] * np.expand_dims(taper[:, span], tuple(range(1, traces.ndim - 1)))
        cut /= np.maximum(np.abs(cut).max(axis=-1, keepdims=True), np.float32(1e-37))
        length = transform_length(len(kept) + 2 * self.max_clock_s / stacks.delta_s)
        hz = np.fft.rfftfreq(length, stacks.delta_s)
        hz = hz[hz < 1.15 / heard[0].period_s]
        gain = np.interp(hz, 1 / evidence.period_s[::-1], self._gain[::-1], left=0)
        centring = (gain * np.exp(-2j * np.pi * hz * stacks.lags_s[kept[0]])).astype(np.complex64)
        values = evidence.backend.rfft(cut, length)[..., : len(hz)] * centring
        return values / (np.linalg.norm(values, axis=-1, keepdims=True) + np.float32(1e-20)), hz


class Suspicion(Protocol):
    @property
    def score(self) -> float:
        """How sure the fault is. Zero for a station that is not to be blamed."""


Finding = TypeVar("Finding", bound=Suspicion)


def blame_in_turn(
    stations: Iterable[int],
    assess: Callable[[int], Finding],
    convict: Callable[[int, Finding], None],
    backend: Backend,
) -> dict[int, Finding]:
    """Assess all, then the suspects again, worst first: a fault shows on its partners too."""
    stations = list(stations)
    findings = dict(zip(stations, backend.map(assess, stations), strict=True))
    for station in sorted(stations, key=lambda station: -findings[station].score):
        if findings[station].score > 0:
            findings[station] = assess(station)
        if findings[station].score > 0:
            convict(station, findings[station])
    return findings
