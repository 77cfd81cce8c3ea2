"""`zh`: Rayleigh-wave Z/H at each station."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.compute.cpu import CpuBackend
from seisgpu.data.correlations import Correlations, Store
from seisgpu.data.results import companion, file_of
from seisgpu.diagnostics.stage import screen_horizontals
from seisgpu.errors import InputError
from seisgpu.io.archive.notices import some_of
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.netcdf import write_dataset
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_a, sort_sources
from seisgpu.io.tables import TableSource, read_table, write_table
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.measure.zh.comparison import DISAGREES, combine
from seisgpu.measure.zh.noise import FLAGS, RAYLEIGH_COMPONENTS, measure_ratios
from seisgpu.measure.zh.settings import (
    NORMALISED_APART,
    ComparisonSettings,
    EarthquakeZhSettings,
    NoiseZhSettings,
)
from seisgpu.measure.zh.statistics import report_table, station_table
from seisgpu.progress import log, report_counts
from seisgpu.settings import Settings, flag_of, keyword_of
from seisgpu.workflow.host import host_threads

VALUES_KIND, VALUES_VERSION = "zh_values", 1
_COLUMNS = ["station", "period_s", "zh"]
_MOST_OPENED = 8
_INPUTS: dict[type[Settings], str] = {
    NoiseZhSettings: "a store of correlations",
    EarthquakeZhSettings: "earthquake records",
    ComparisonSettings: "a table of Z/H",
}
_LEAST_FLOOR = 1.5
_NAMED_STATIONS = 8


@takes_overwrite
def zh(
    data: Any,
    out: PathLike | None = None,
    *,
    events: Any = None,
    stations: Any = None,
    diagnosis: TableSource | None = None,
    compare: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Z/H for each station and period, from nine-component correlations or earthquake records.

    `events` and `stations` may be left out for SAC files whose headers hold the geometry.
    `diagnosis` is the table from `diagnose`, whose stations are then corrected or dropped.
    `compare` is a table of Z/H from noise: the result then combines it with that of the
    earthquakes, for which `data` may also be a table measured earlier.
    """
    paths, objects = sort_sources(data, "data", "Correlations", "DataFrame", "Stream", "Trace")
    sources = [*paths, *objects]
    kind = _kind_of(sources, has_events=events is not None)
    chosen = _parse(kind, settings)
    if out is not None:
        check_output(
            out, [*sources, *map(file_of, objects), events, stations, diagnosis, compare], "zh"
        )
        check_output(values_path(out), sources, VALUES_KIND)
    if (kind is NoiseZhSettings and compare is not None) or (
        kind is ComparisonSettings and compare is None
    ):
        raise InputError(
            "To compare, give earthquake records or their table of Z/H, and --compare the table "
            "from noise. To measure, give earthquake records or a store from correlate."
        )
    noise = None if compare is None else read_table(compare, _COLUMNS)
    threads = host_threads(backend, threads)
    if isinstance(chosen, NoiseZhSettings):
        table = _from_noise(sources[0], diagnosis, chosen, threads)
    elif isinstance(chosen, EarthquakeZhSettings):
        table = _from_earthquakes(sources, events, stations, diagnosis, out, chosen, threads)
    else:
        table = read_table(sources[0], _COLUMNS)
    if noise is not None:
        table = combine(noise, table, chosen.max_difference, chosen.combine)
        _report_comparison(table)
    if out is not None:
        with together():
            write_table(table, out)
            if noise is None:
                write_dataset(
                    companion(table, "values"),
                    values_path(out),
                    VALUES_KIND,
                    VALUES_VERSION,
                    chosen.keywords(),
                    encoding={"count": {"zlib": True}},
                )
        log.info("Wrote %s.", out)
    return table


def values_path(table: PathLike) -> Path:
    """Where the histograms of single measurements go."""
    return Path(table).with_name(f"{Path(table).stem}-values.nc")


def _from_earthquakes(
    data: Any,
    events: Any,
    stations: Any,
    diagnosis: TableSource | None,
    out: PathLike | None,
    settings: EarthquakeZhSettings,
    threads: int,
) -> pd.DataFrame:
    from seisgpu.io.archive.earthquakes import open_earthquakes
    from seisgpu.measure.zh.stations import earthquake_table

    archive, catalogue = open_earthquakes(
        data,
        events,
        stations,
        settings,
        response=settings.response,
        or_counts=True,
        threads=threads,
    )
    if out is not None:
        check_output(out, archive.files)
    faults = read_diagnosis(diagnosis, [station.name for station in archive.stations])
    backend = CpuBackend(threads)
    return earthquake_table(archive.stations, archive.reader, catalogue, faults, settings, backend)


def _kind_of(sources: list[Any], has_events: bool) -> type[Settings]:
    if any(isinstance(source, pd.DataFrame) for source in sources):
        return ComparisonSettings
    paths = [Path(x) for x in sources if isinstance(x, str | os.PathLike)]
    if len(paths) == 1 and paths[0].suffix.lower() in (".csv", ".tsv", ".txt"):
        return ComparisonSettings
    # Opening each of many thousand records to see would be slow.
    opened = [stored_kind(x) for x in paths[:_MOST_OPENED] if os.path.isfile(x)]
    is_store = any(is_a(x, "Correlations") for x in sources) or any(
        x.suffix == ".h5" for x in paths
    )
    if set(opened) <= {None} and not is_store:
        return EarthquakeZhSettings
    if len(sources) > 1 or has_events:
        raise InputError("Give one store from correlate, or else earthquake records and --events.")
    return NoiseZhSettings


def _parse(kind: type[Settings], settings: dict[str, Any]) -> Any:
    given = {keyword: value for keyword, value in settings.items() if value is not None}
    own = set(map(keyword_of, kind.model_fields))
    for other, what in _INPUTS.items():
        if foreign := (set(map(keyword_of, other.model_fields)) - own) & set(given):
            flag = flag_of(min(foreign))
            raise InputError(f"{flag} is for {what}, and this is {_INPUTS[kind]}. Leave it out.")
    return kind.parse(given)


def _report_comparison(table: pd.DataFrame) -> None:
    by_station = table.groupby("station")
    percent = by_station["difference_percent"].first().dropna()
    if percent.empty:
        log.warning("No station has both kinds of Z/H at one period, so none could be checked.")
    else:
        log.info(
            "Noise and earthquakes differ by a median %.1f%% RMS at %d station(s).",
            *(percent.median(), len(percent)),
        )
    if len(apart := table["station"][table["status"] == DISAGREES].unique()):
        log.warning("They disagree, by more than --max-difference, at %s.", some_of(apart))
    report_counts("combined station-periods", Counter(table["status"]))


def _from_noise(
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
