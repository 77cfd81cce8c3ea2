"""Each station's Z/H from earthquakes, and the checks that concern a whole station."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.diagnosis import Diagnosis
from seisgpu.data.records import Station, places_of
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts, select_events
from seisgpu.events.windows import Reader
from seisgpu.measure.zh.earthquakes import (
    FLAGS,
    PROGRADE,
    EventRatios,
    measure_station,
    misorientation_deg,
)
from seisgpu.measure.zh.settings import EarthquakeZhSettings
from seisgpu.measure.zh.statistics import Ratios, report_table, station_table
from seisgpu.progress import log, progress_bar, report_counts, some_of

_NOT_THREE, _FAULTY = "station lacks three components", "faulty station"
_TURNED = "horizontals are turned"
_FLAGS = FLAGS | {
    "no data": "that the records cover the events' surface waves",
    "no response for that time": "--no-response",
    "sampled too slowly for the band": "--periods",
    _NOT_THREE: "--channels and the azimuths in --stations",
    _FAULTY: "--diagnosis",
    _TURNED: "--max-misorientation and --diagnosis",
}
_SIGNIFICANT = 3.0


def earthquake_table(
    stations: Sequence[Station],
    reader_of: Callable[[str], Reader],
    events: pd.DataFrame,
    diagnosis: Diagnosis,
    settings: EarthquakeZhSettings,
    backend: Backend,
) -> pd.DataFrame:
    """The rows of zh.csv. Records that leave no station with a value are an InputError."""
    places = places_of(stations)
    mends = diagnosis.at(places["station"])
    lacks = [station.components != "ZNE" for station in stations]
    faults = np.select([lacks, mends.is_dropped], [_NOT_THREE, _FAULTY], "").astype(object)
    log.info("%d event(s) at %d station(s).", len(events), len(places))

    def measure(row: int) -> tuple[EventRatios, Counter[str]]:
        station = stations[row]
        seen = select_events(events, station.lat, station.lon, settings)
        status = seen["status"].replace("ok", faults[row] or "ok")
        mend = mends.polarity[row], mends.turn_deg[row]
        reader = reader_of(station.name)
        ratios, read = measure_station(reader, seen[status == "ok"], *mend, settings, backend)
        advance(1)
        return ratios, Counter([*status[status != "ok"], *read])

    with progress_bar("Z/H", len(places)) as advance:
        ratios, counts = zip(*backend.map(measure, range(len(places))), strict=True)
    records: Counter[str] = sum(counts, Counter())
    if not records["ok"]:
        raise InputError(
            f"No record can be measured. Of {records.total()} station-events: "
            f"{explain_counts(records, _FLAGS)}."
        )
    station = np.repeat(np.arange(len(places)), [len(one.zh) for one in ratios])
    every = EventRatios(*map(np.concatenate, zip(*ratios, strict=True)))
    table = station_table(places, Ratios(station, every.zh, every.error), settings)
    angle_deg, error_deg = np.array([misorientation_deg(one.turn_deg) for one in ratios]).T
    is_turned = np.abs(angle_deg) > np.maximum(
        settings.max_misorientation_deg, _SIGNIFICANT * error_deg
    )
    faults[is_turned] = _TURNED
    # A deep basin is prograde at a few periods, and a reversed channel at all of them.
    is_prograde = [(one.status == PROGRADE).any() and "ok" not in one.status for one in ratios]
    faults[is_prograde] = PROGRADE
    _warn_of_turns(places["station"][is_turned], (angle_deg + mends.turn_deg)[is_turned])
    fault = np.repeat(faults, len(settings.rising_periods_s))
    table["status"] = table["status"].mask(fault != "", fault)
    report_counts("station-events", records)
    report_table(table, Counter(every.status.ravel()), _FLAGS)
    return table


def _warn_of_turns(names: pd.Series, angle_deg: np.ndarray) -> None:
    if len(names):
        log.warning(
            "Rejected, as turned horizontals raise Z/H: %s. To correct them, give --diagnosis a "
            "table of station and misorientation_deg.",
            some_of(f"{name} ({x:+.0f} degrees)" for name, x in zip(names, angle_deg, strict=True)),
        )
