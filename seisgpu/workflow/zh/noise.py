"""The noise half of `zh`: from a correlation store to the table of stations."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.compute.cpu import CpuBackend
from seisgpu.data.correlations import Correlations, Store
from seisgpu.diagnostics.stage import screen_horizontals
from seisgpu.errors import InputError
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.measure.zh.noise import FLAGS, RAYLEIGH_COMPONENTS, measure_ratios
from seisgpu.measure.zh.settings import NORMALISED_APART, NoiseZhSettings
from seisgpu.measure.zh.statistics import report_table, station_table
from seisgpu.progress import log

_LEAST_FLOOR = 1.5
_NAMED_STATIONS = 8


def noise_zh(
    source: PathLike | Correlations,
    diagnosis: TableSource | None,
    settings: NoiseZhSettings,
    threads: int,
) -> pd.DataFrame:
    """The rows of zh.csv. A store that leaves no station with a value is an InputError."""
    backend = CpuBackend(threads)
    with open_correlations(source) as store:
        store.read(RAYLEIGH_COMPONENTS, [], linear=True)  # says so if the store lacks them
        if store.settings.get("peak_normalised"):
            raise InputError(
                "The stacks were each scaled to one peak, which loses Z/H. "
                "Collect stacks that keep their amplitudes."
            )
        _warn_of_bias(store.settings)
        stations = store.stations
        found = read_diagnosis(diagnosis, stations["station"], mend=settings.faulty == "correct")
        ratios, counts = measure_ratios(store, found, settings, backend)
        own = found.at(stations["station"])
        is_dropped = own.is_dropped | ((own.polarity < 0) & (not own.mends))
        faults = np.where(is_dropped, "faulty station", "").astype(object)
        if diagnosis is None:
            faults = _turned_stations(store, backend)
    table = station_table(stations, ratios, settings)
    fault = table["station"].map(dict(zip(stations["station"], faults, strict=True)))
    table["status"] = table["status"].mask(fault != "", fault)
    report_table(table, counts, FLAGS | dict.fromkeys(set(faults), "diagnose and --diagnosis"))
    return table


def _turned_stations(store: Store, backend: Backend) -> np.ndarray:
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


def _warn_of_bias(made_with: Mapping[str, object]) -> None:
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
