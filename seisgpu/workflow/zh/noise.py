"""The noise half of `zh`: from a correlation store to the table of stations."""

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.compute.cpu import CpuBackend
from seisgpu.data.diagnosis import Corrections
from seisgpu.diagnostics.stage import screen_horizontals
from seisgpu.diagnostics.verdict import SOURCE_COLUMNS
from seisgpu.errors import InputError
from seisgpu.io.correlations.store import CorrelationStore, open_store
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource
from seisgpu.measure.zh.noise import FLAGS, RAYLEIGH_COMPONENTS, Spoiler, measure_ratios
from seisgpu.measure.zh.settings import NORMALISED_APART, NoiseZhSettings
from seisgpu.measure.zh.statistics import report_table, station_table
from seisgpu.progress import log
from seisgpu.workflow.dispersion.guides import read_diagnosis

_USUAL_SOURCE_PERIOD_S = 18.0
_LEAST_FLOOR = 1.5
_NAMED_STATIONS = 8


def noise_zh(
    path: PathLike, diagnosis: TableSource | None, settings: NoiseZhSettings, threads: int
) -> pd.DataFrame:
    """The rows of zh.csv. A store that leaves no station with a value is an InputError."""
    backend = CpuBackend(threads)
    with open_store(path) as store:
        store.read(RAYLEIGH_COMPONENTS, [])  # says so if the store lacks them
        if store.pairs.empty:
            raise InputError(f"{path} holds no pair with data. Run correlate again.")
        if store.settings.get("peak_normalised"):
            raise InputError(
                f"The stacks in {path} were each scaled to one peak, which loses Z/H. "
                "Collect stacks that keep their amplitudes."
            )
        _warn_of_bias(store.settings)
        stations, spoiler = store.stations, None
        corrections = Corrections.none(len(stations))
        if diagnosis is not None:
            found = read_diagnosis(diagnosis, store.pairs)
            corrections = Corrections.of(found, stations, mend=settings.faulty == "correct")
            spoiler = _spoiler_in(found)
        ratios, counts = measure_ratios(store, corrections, spoiler, settings, backend)
        faults = np.where(corrections.is_dropped, "faulty station", "").astype(object)
        if diagnosis is None:
            faults = _turned_stations(store, backend)
    table = station_table(stations, ratios, settings)
    fault = table["station"].map(dict(zip(stations["station"], faults, strict=True)))
    table["status"] = table["status"].mask(fault != "", fault)
    report_table(table, counts, FLAGS | dict.fromkeys(set(faults), "diagnose and --diagnosis"))
    return table


def _turned_stations(store: CorrelationStore, backend: Backend) -> np.ndarray:
    """Turned horizontals raise Z/H and pass every other criterion, so they are always sought."""
    faults = screen_horizontals(store, backend)
    if len(names := store.stations["station"][faults != ""]):
        log.warning(
            "Rejected, as their horizontals do not move as Rayleigh waves should: %s%s. "
            "To correct them, run diagnose and give its table as --diagnosis.",
            ", ".join(names[:_NAMED_STATIONS]),
            f" and {len(names) - _NAMED_STATIONS} more" * (len(names) > _NAMED_STATIONS),
        )
    return faults


def _spoiler_in(diagnosis: pd.DataFrame) -> Spoiler | None:
    rows = diagnosis.reindex(columns=SOURCE_COLUMNS).dropna(subset=SOURCE_COLUMNS[:2])
    rows = rows.fillna({"source_min_period_s": 0.0, "source_period_s": _USUAL_SOURCE_PERIOD_S})
    return None if rows.empty else Spoiler(*rows.iloc[0].astype(float))


def _warn_of_bias(made_with: dict[str, object]) -> None:
    if made_with.get("normalised_apart"):
        log.warning(NORMALISED_APART)
    floor = made_with.get("normalise_floor", _LEAST_FLOOR)
    is_damped = isinstance(floor, int | float) and floor < _LEAST_FLOOR
    normalise = made_with.get("normalise")
    if normalise == "one-bit" or (normalise == "running-mean" and is_damped):
        log.warning(
            "This store's time normalisation lets the strongest component damp itself, which "
            "biases Z/H by a few percent. correlate's default --normalise and --normalise-floor "
            "avoid that."
        )
