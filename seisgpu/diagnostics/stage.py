"""The checks in their order: each works on correlations that the earlier ones have mended."""

from dataclasses import dataclass

import numpy as np

from seisgpu.compute import Backend
from seisgpu.data.correlations import Store
from seisgpu.data.diagnosis import Diagnosis
from seisgpu.diagnostics.drift import Drift, find_drifts
from seisgpu.diagnostics.evidence import CheckedPairs, Evidence, WideBand
from seisgpu.diagnostics.orientation import Turn, find_turns, measure_directions
from seisgpu.diagnostics.polarity import find_polarities
from seisgpu.diagnostics.settings import DiagnoseSettings
from seisgpu.diagnostics.source import Migration, clean_sides, locate_source
from seisgpu.diagnostics.symmetry import Asymmetry, find_asymmetries, remove_large_clocks
from seisgpu.errors import InputError
from seisgpu.measure.arrivals import Guide, recentred, spectra_of, survey_guides, surveyed_rows
from seisgpu.progress import progress_bar

_PARTNERS, _SCREENING_PARTNERS = 16, 10
_PERIODS_PER_OCTAVE = 3
_BAND_MARGIN = 1.15
_CLOCK_LIMIT_PERIODS = 0.1


@dataclass(frozen=True)
class Examination:
    """Lists and arrays run over the store's stations."""

    period_s: np.ndarray
    substack_starts: np.ndarray
    drifts: list[Drift]
    asymmetries: list[Asymmetry]
    polarity: np.ndarray  # 0 where it is not known
    turns: list[Turn]  # as if every vertical were the right way up
    migration: Migration | None
    clock_limit_s: float

    @property
    def steady_clocks_s(self) -> np.ndarray:
        """NaN where the clock changes, since events may lie outside the days that were timed."""
        late_s = [x.late_s if x.fault == "clock" else 0.0 for x in self.asymmetries]
        return np.where([x.score > 0 for x in self.drifts], np.nan, late_s)


def examine(store: Store, settings: DiagnoseSettings, backend: Backend) -> Examination:
    count, min_pairs = len(store.stations), settings.min_pairs
    limit_s = settings.clock_limit_s or _CLOCK_LIMIT_PERIODS * store.band_s[0]
    with progress_bar("Diagnosing", 5) as advance:
        guides = _guides(store, settings, backend)
        searched = _source_columns(guides, settings)
        paths = CheckedPairs(store.stations, store.pairs, max(_PARTNERS, 2 * min_pairs))
        evidence = Evidence(paths, store.read(["ZZ"], paths.rows, linear=True), guides, backend)
        longest_s = float(store.lags_s[-1])
        band = WideBand(evidence, min(settings.max_clock_s or longest_s / 4, longest_s))
        advance(1)
        drifts, starts = dict.fromkeys(range(count), Drift()), np.array([], "datetime64[D]")
        if "ZZ" in store.substack_components:
            starts = store.substack_starts
        if len(starts) > 1:
            drifts = find_drifts(store, evidence, band, limit_s, min_pairs)
        advance(1)
        coarse_s = remove_large_clocks(evidence, band, min_pairs)
        migration = locate_source(evidence, searched) if settings.source else None
        if migration is not None and migration.place is not None:
            evidence.is_clean = clean_sides(evidence, migration.place, migration.band_s)
        advance(1)
        found = find_asymmetries(evidence, coarse_s, (limit_s, settings.phase_limit_deg), min_pairs)
        asymmetries = [found[station] for station in range(count)]
        # A large shift that the phases did not bear out has left that station's traces in doubt.
        fault = np.array([x.fault for x in asymmetries])
        is_witness = (fault == "clock") | ((fault == "") & (coarse_s == 0))
        polarity = find_polarities(evidence, is_witness, min_pairs)
        advance(1)
        clocks = Diagnosis.sound(store.stations["station"])
        clocks.clock_s[:] = [x.late_s if x.fault == "clock" else 0 for x in asymmetries]
        is_avoided = ~(evidence.is_clean[0] & evidence.is_clean[1])
        turns = _turns(
            clocks.correct(store).stacks.as_store(), paths, guides, is_avoided, settings, backend
        )
        advance(1)
    changes = [drifts[station] for station in range(count)]
    return Examination(
        evidence.period_s, starts, changes, asymmetries, polarity, turns, migration, limit_s
    )


def screen_horizontals(store: Store, backend: Backend) -> np.ndarray:
    """The fault of each station's horizontals, or "", from a quick look at them alone."""
    settings, count = DiagnoseSettings.parse({}), len(store.stations)
    if count <= settings.min_pairs or not len(_ladder_s(store)):
        return np.full(count, "", object)
    paths, guides = (
        CheckedPairs(store.stations, store.pairs, _SCREENING_PARTNERS),
        _guides(store, settings, backend),
    )
    is_avoided = np.zeros((len(paths.rows), len(guides)), bool)
    turns = _turns(store, paths, guides, is_avoided, settings, backend)
    return np.array([turn.fault_of_either_polarity for turn in turns], object)


def _turns(
    store: Store,
    paths: CheckedPairs,
    guides: list[Guide],
    is_avoided: np.ndarray,
    settings: DiagnoseSettings,
    backend: Backend,
) -> list[Turn]:
    if "ZT" not in store.components:
        return [Turn()] * paths.stations
    directions = measure_directions(store, paths, guides, backend)
    period_s = np.array([guide.period_s for guide in guides])
    limits = settings.azimuth_limit_deg, settings.min_pairs
    return find_turns(store, paths, directions, is_avoided, period_s, *limits)


def _ladder_s(store: Store) -> np.ndarray:
    shortest = max(store.band_s[0] * _BAND_MARGIN, 3 * (store.lags_s[1] - store.lags_s[0]))
    longest = min(store.band_s[1], store.lags_s[-1] / 6)
    rungs = np.arange(0, np.log2(longest / shortest), 1 / _PERIODS_PER_OCTAVE)
    return shortest * 2**rungs


def _guides(store: Store, settings: DiagnoseSettings, backend: Backend) -> list[Guide]:
    period_s = _ladder_s(store)
    if not len(period_s):
        raise InputError(
            "The store's band is too narrow, or its lag too short, for a diagnosis. "
            "Correlate again with a wider --band or a longer --max-lag."
        )
    sample = store.read(["ZZ"], surveyed_rows(store.pairs), linear=True)
    guides = survey_guides(sample, period_s.tolist(), backend, settings.group_window_km_s)
    longest_km = store.pairs["distance_km"].max()
    guides = [x for x in guides if x.wavelengths(longest_km) >= 1.5] or guides[:1]
    spectra = spectra_of(sample.sides("ZZ"), sample, guides, backend)
    return backend.map(lambda guide: recentred(guide, spectra, backend), guides)


def _source_columns(guides: list[Guide], settings: DiagnoseSettings) -> np.ndarray:
    period_s = np.array([guide.period_s for guide in guides])
    shortest, longest = settings.source_band_s or (0, np.inf)
    reach = 2 ** (0.5 / _PERIODS_PER_OCTAVE)
    columns = np.flatnonzero((period_s * reach >= shortest) & (period_s / reach <= longest))
    if not len(columns):
        raise InputError(
            f"--source-band lies outside the periods of {period_s[0]:.3g} to {period_s[-1]:.3g} s "
            "that this array can measure. Move it inside."
        )
    return columns
