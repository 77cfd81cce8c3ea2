"""A first look at a sample of pairs: the array's modes and beam, and how to read the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from seisgpu.compute import Backend, constants
from seisgpu.data.stacks import Stacks
from seisgpu.measure.bessel.beam import Beam, form_beam
from seisgpu.measure.bessel.fit import FIRST_ZERO_RAD, ArraySpectra, Waves, fit_waves
from seisgpu.measure.bessel.modes import RUNGS_PER_OCTAVE, ModeRidge
from seisgpu.measure.bessel.picks import SLOWEST_KM_S, find_ridges
from seisgpu.measure.bessel.rings import Rings, RingSums, station_groups
from seisgpu.measure.bessel.settings import SpacSettings
from seisgpu.measure.bessel.spectra import QUARTERS_AHEAD, Leveller, PairSpectra
from seisgpu.measure.periods import measurable_periods_s
from seisgpu.progress import log

MIN_PAIRS = 3
_SHAPES = {"ZZ": "VERTICAL", "ZR": "MIXED", "RZ": "MIXED", "RR": "ALONG", "TT": "ALONG"}
_SAMPLE_PAIRS, _SAMPLE_VALUES = 1500, 12_000_000
_MOST_OCTAVES = 10
_LEAST_REACHED = 60  # pairs
_GROUP_SHARE = 0.6  # of the slowest phase velocity that is looked for
_SLOWER_SHARE = 0.5
_RADIAL_PHASES_RAD = (16.0, 24.0)  # across the array
_BEAM_STEP = 4  # rungs


@dataclass(frozen=True)
class PairedStations:
    """Stations, and pairs as places in that table. Every component has the same pairs."""

    stations: pd.DataFrame  # station, lat, lon
    ends: np.ndarray  # (pair, 2)
    distance_km: np.ndarray

    @classmethod
    def of(cls, pairs: pd.DataFrame) -> "PairedStations":
        codes, names = pd.factorize(pd.concat([pairs["station1"], pairs["station2"]]))
        places = np.empty((2, len(names)))
        for place, name in zip(places, ("lat", "lon"), strict=True):
            place[codes] = np.append(pairs[f"{name}1"], pairs[f"{name}2"])
        stations = pd.DataFrame({"station": names, "lat": places[0], "lon": places[1]})
        return cls(stations, codes.reshape(2, -1).T, pairs["distance_km"].to_numpy(float))

    def rings(self, backend: Backend, rows: np.ndarray, max_wavenumber: float) -> Rings:
        ends = self.ends[rows]
        used = np.flatnonzero(np.bincount(ends.ravel()))
        groups = np.zeros(len(self.stations), np.int32)
        groups[used] = station_groups(*(self.stations[x].to_numpy()[used] for x in ("lat", "lon")))
        return Rings(backend, self.distance_km[rows], groups[ends], max_wavenumber)


@dataclass(frozen=True)
class Survey:
    settings: SpacSettings
    backend: Backend
    ladder_hz: np.ndarray
    frequency_hz: np.ndarray  # the ladder's, then the wanted ones
    leak: np.ndarray  # as in `ArraySpectra`
    max_wavenumber: float
    readers: Mapping[str, PairSpectra] = field(default_factory=dict)  # the main one first
    levellers: dict[str, Leveller] = field(default_factory=dict)
    stack_type: str = "correlation"
    ridges: list[ModeRidge] = field(default_factory=list)
    beam: Beam | None = None

    def empty_sums(self, rings: Rings, component: str) -> RingSums:
        shape = constants("bessel").Shape[_SHAPES[component]]
        return RingSums(rings, shape, len(self.frequency_hz))

    def spectra_of(self, sums: Mapping[str, RingSums]) -> ArraySpectra:
        """Far pairs fade out, since on uneven ground they would split a mode's ridge in several.

        The radial components come in where the array is three wavelengths wide. In a smaller one,
        Love waves and uneven noise bias them far more than they do ZZ.
        """
        rings, wavenumber = next(iter(sums.values())).rings, self.fundamental_at(self.frequency_hz)
        enough = min(_LEAST_REACHED, len(rings.pair_km)) - 1
        least_km = np.partition(rings.pair_km, enough)[enough]
        reach_km = np.maximum(self.settings.reach * 2 * np.pi / wavenumber, least_km)
        reach_km = np.nan_to_num(reach_km, nan=np.inf)
        use = np.ones((len(sums), len(wavenumber)))
        use[1:] = np.nan_to_num(
            np.interp(wavenumber * rings.longest_km, _RADIAL_PHASES_RAD, (0, 1)), nan=1
        )
        rungs = len(self.ladder_hz)
        use[:, :rungs] *= [self.levellers[name].is_heard(rungs) for name in sums]
        return ArraySpectra(
            rings, {name: x.tapered(reach_km) for name, x in sums.items()}, use, self.leak
        )

    def fundamental_at(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Wavenumbers, at the nearest velocity past the ridge's ends. NaN if there is no ridge."""
        ridge = next((ridge for ridge in self.ridges if ridge.mode == 0), None)
        rungs = RUNGS_PER_OCTAVE * np.log2(frequency_hz / self.ladder_hz[0])
        return ridge.at(rungs) if ridge else rungs * np.nan


def frequency_ladder(stacks: Stacks, wanted_hz: np.ndarray) -> np.ndarray:
    """Fixed rungs across the stacks' band, so that no pick depends on which others are wanted."""
    high, low = -np.log2(measurable_periods_s(stacks))
    if high - low > _MOST_OCTAVES:
        top = np.log2(wanted_hz.max()) + 3 if len(wanted_hz) else high
        low = np.clip(np.ceil(top) - _MOST_OCTAVES, low, high - _MOST_OCTAVES)
        high = low + _MOST_OCTAVES
    rungs = np.arange(np.floor(low * RUNGS_PER_OCTAVE), high * RUNGS_PER_OCTAVE + 0.5)
    return 2 ** (rungs / RUNGS_PER_OCTAVE)


def survey_array(
    stacks: Mapping[str, Stacks],
    array: PairedStations,
    rows: np.ndarray,
    wanted_hz: np.ndarray,
    settings: SpacSettings,
    backend: Backend,
    rayleigh: "Survey | None" = None,
    pairs: int = _SAMPLE_PAIRS,
) -> Survey:
    """The first of `stacks` is the main component. For Love waves, give a survey of ZZ if any."""
    name, main = next(iter(stacks.items()))
    ladder_hz = frequency_ladder(main, wanted_hz)
    frequency_hz = np.append(ladder_hz, wanted_hz)
    rows = _sample(
        rows, array.distance_km, min(pairs, max(100, _SAMPLE_VALUES // len(main.lags_s)))
    )
    distance_km, traces = array.distance_km[rows], main.read(rows)
    # Waves that have not crossed the usual pair by the last lag are not in the stacks.
    slowest = max(SLOWEST_KM_S, np.median(distance_km) / main.lags_s[-1])
    slowest_km_s = np.full(len(frequency_hz), (settings.velocity_km_s or (slowest,))[0])
    survey = Survey(
        settings=settings,
        backend=backend,
        ladder_hz=ladder_hz,
        frequency_hz=frequency_hz,
        leak=rayleigh.fundamental_at(frequency_hz) if rayleigh else frequency_hz * np.nan,
        max_wavenumber=2 * np.pi * ladder_hz[-1] / slowest_km_s[0],
    )

    def reader(component: str, quarters_ahead: int) -> PairSpectra:
        group_km_s = _GROUP_SHARE * slowest_km_s
        return PairSpectra(stacks[component], backend, frequency_hz, group_km_s, quarters_ahead)

    def summed(component: str, spectra: PairSpectra) -> ArraySpectra:
        real = spectra.real(rows, traces if component == name else stacks[component].read(rows))
        leveller = survey.levellers[component] = Leveller(real, distance_km)
        sums = survey.empty_sums(array.rings(backend, rows, survey.max_wavenumber), component)
        sums.add(np.arange(len(rows)), real * leveller.scale(real, distance_km))
        return survey.spectra_of({component: sums})

    tried = {
        kind: find_ridges(summed(name, reader(name, QUARTERS_AHEAD[kind])), ladder_hz, settings, 1)
        for kind in (main.types if settings.stack_type == "auto" else (settings.stack_type,))
    }
    kind = _stack_type(tried)
    survey = replace(survey, stack_type=kind, ridges=tried[kind])
    if survey.ridges and not settings.velocity_km_s:
        # The strongest ridge may be an overtone, and a sub-array may lie on slower ground.
        wavenumber = np.maximum(*(survey.fundamental_at(x * frequency_hz) / x for x in (1, 2)))
        slowest_km_s = np.fmax(_SLOWER_SHARE * 2 * np.pi * frequency_hz / wavenumber, slowest_km_s)
        highest = 2 * np.pi * np.max(frequency_hz / slowest_km_s)
        survey = replace(survey, max_wavenumber=highest)
    readers = {one: reader(one, QUARTERS_AHEAD[kind]) for one in stacks}
    ridges = find_ridges(summed(name, readers[name]), ladder_hz, settings, 3)
    survey = replace(survey, readers=readers, ridges=ridges)
    for one in list(readers)[1:]:
        turned = summed(one, reader(one, QUARTERS_AHEAD[kind] + 1))
        if not (_agrees(ridges, turned, summed(one, readers[one])) or settings.components):
            log.info("%s does not show the waves of %s, and is left out.", one, name)
            del readers[one]
    if name in ("ZR", "RZ") or not main.column("two_sided", True)[rows].all():
        return survey
    beam = _beam(readers[name], survey.levellers[name], rows, traces, ridges, name == "ZZ")
    return replace(survey, beam=beam)


def _sample(rows: np.ndarray, distance_km: np.ndarray, count: int) -> np.ndarray:
    """Pairs of every length, with more of the short ones, which stay coherent to high frequency."""
    count = min(len(rows), count)
    skew = np.linspace(0, 1, count) ** 2 * (len(rows) - count)
    return np.sort(rows[np.argsort(distance_km[rows])[np.arange(count) + skew.astype(int)]])


def _stack_type(tried: Mapping[str, list[ModeRidge]]) -> str:
    """A quarter cycle cannot be made up by any velocity on pairs of all lengths at once."""
    scores = {kind: ridges[0].strength if ridges else 0.0 for kind, ridges in tried.items()}
    return max(scores, key=lambda kind: scores[kind] * (1.05 if kind == "correlation" else 1))


def _agrees(ridges: list[ModeRidge], turned: ArraySpectra, own: ArraySpectra) -> bool:
    """Whether the main component's waves are in another, and not a quarter cycle out.

    Horizontals may be unoriented, and other programs sign and fold ZR and RZ in other ways.
    """
    heard = np.zeros(2)
    for ridge in ridges:
        waves = Waves(ridge.wavenumber[:, None], ridge.decay[:, None], ridge.rungs[:, None] < 0)
        heard += [np.sum(fit_waves(x, waves, ridge.rungs, steps=0).snr ** 2) for x in (turned, own)]
    return bool(heard[1] > 3 * heard[0])


def _beam(
    reader: PairSpectra,
    leveller: Leveller,
    rows: np.ndarray,
    traces: np.ndarray,
    ridges: list[ModeRidge],
    is_vertical: bool,
) -> Beam | None:
    """On the strongest ridge."""
    pairs = reader.stacks.pairs.iloc[rows]
    distance_km = pairs["distance_km"].to_numpy()
    if not ridges:
        return None
    ridge = ridges[0]
    at = np.flatnonzero(ridge.wavenumber * distance_km.max() > FIRST_ZERO_RAD)[::_BEAM_STEP]
    if not len(at):
        return None
    real = reader.real(rows, traces)
    spectra = (real + 1j * reader.imaginary(rows, traces)) * leveller.scale(real, distance_km)
    return form_beam(
        spectra[:, ridge.rungs[at]],
        distance_km,
        pairs["azimuth_deg"].to_numpy(float),
        reader.frequency_hz[ridge.rungs[at]],
        ridge.wavenumber[at],
        ridge.decay[at],
        is_vertical,
    )
