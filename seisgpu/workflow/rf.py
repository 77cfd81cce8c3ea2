"""`rf`: from earthquake records to receiver functions."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from math import nan
from typing import Any

import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import choose_backend
from seisgpu.data.diagnosis import Diagnosis
from seisgpu.data.receiver_set import ReceiverFunctionSet
from seisgpu.data.records import Station
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts
from seisgpu.io.archive.parts import ArchiveParts
from seisgpu.io.metadata.events import blame_missing_origins, read_events
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.io.receivers.store import new_store
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_outputs, takes_overwrite
from seisgpu.io.tables import TableSource, write_table
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.progress import log, progress_bar, report_counts
from seisgpu.receiver.settings import RfSettings
from seisgpu.receiver.stacks import standard_stacks
from seisgpu.receiver.station import FLAGS, Faults, StationResult, receiver_functions

_NOT_THREE = "station lacks three components"
_DROPPED = "station is dropped by the diagnosis"
_FLAGS = FLAGS | {
    _DROPPED: "the action in --diagnosis",
    "no data": "that the records cover the events' arrivals",
    "sampled too slowly for the band": "--gauss and --band",
    "no response for that time": "--no-response",
    _NOT_THREE: "--channels and the azimuths in --stations",
}


@takes_overwrite
def rf(
    data: Any,
    out: PathLike | None = None,
    *,
    events: Any = None,
    stations: Any = None,
    diagnosis: TableSource | None = None,
    orientations: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame | ReceiverFunctionSet:
    """Compute P or S receiver functions, with their stacks and harmonics.

    `data` is a Stream, or files, folders or patterns, of continuous or event records. `events` and
    `stations` may be left out where SAC headers hold the geometry. The faults in `diagnosis` are
    corrected, and `orientations` takes a table of that form with what P shows of each sensor.

    With no `out`, returns the traces as a `ReceiverFunctionSet`. With one, writes them to that
    store and returns a row for each station: `station`, `lat`, `lon`, `count` (traces kept) and
    `status`.
    """
    chosen = RfSettings.parse(settings)
    outputs = {"receiver_functions": out, "stations": orientations}
    check_outputs(outputs, [data, events, stations, diagnosis])
    device = choose_backend(backend, threads)
    catalogue = None if events is None else read_events(events)
    known = read_diagnosis(diagnosis, ())
    made_with = chosen.keywords() | {"rate": chosen.sampling_hz, "band": chosen.passband_s}
    totals: Counter[str] = Counter()
    rows, sensors, held = [], [], []
    parts = ArchiveParts(data, stations, chosen, chosen.response, device.threads)
    with closing(parts), together(), ExitStack() as files:
        check_outputs(outputs, parts.used_files())
        add: Callable[..., None] = lambda *result: held.append(result)  # noqa: E731
        if out is not None:
            add = files.enter_context(new_store(out, made_with))
        for station, result, counts in _each_station(parts, catalogue, known, chosen, device):
            if result and result.traces:
                add(result.traces, standard_stacks(result.traces, chosen), counts)
                sensors.append(_sensor_row(result, known, chosen))
            status = "ok" if counts["ok"] else explain_counts(counts, {})
            if not counts["ok"] and station.components and len(parts.chunks_by_code) > 1:
                log.warning("%s has no receiver function: %s.", station.name, status)
            rows.append((station.name, station.lat, station.lon, counts["ok"], status))
            totals += counts
        if not totals["ok"]:
            if catalogue is None and any("SNR" in reason for reason in totals):
                blame_missing_origins(parts.sac_files())
            raise InputError(
                f"No event gave a receiver function. Of {totals.total()} station-events: "
                f"{explain_counts(totals, _FLAGS)}."
            )
        if orientations is not None:
            write_table(pd.DataFrame(sensors).sort_values("station"), orientations)
    if len(known.stations) and not known.stations.isin([row[0] for row in rows]).any():
        log.warning("--diagnosis names none of the stations. Write them as %s.", rows[0][0])
    report_counts("station-events", totals)
    for path in filter(None, outputs.values()):
        log.info("Wrote %s.", path)
    if out is None:
        return ReceiverFunctionSet.of(held, made_with)
    return pd.DataFrame(sorted(rows), columns=["station", "lat", "lon", "count", "status"])


def _each_station(
    parts: ArchiveParts,
    events: pd.DataFrame | None,
    known: Diagnosis,
    settings: RfSettings,
    backend: Backend,
) -> Iterator[tuple[Station, StationResult | None, Counter[str]]]:
    """Every station's result, if it has one, and its counts of events by fate."""
    travel_times = load_travel_times(settings.earth_model, settings.phase)
    with progress_bar("Receiver functions", len(parts.chunks_by_code)) as advance:
        for archive in parts:
            if events is None and archive.stations:
                events = read_events(None, parts.sac_files())
            count = 0 if events is None else len(events)
            for name, reason in archive.left_out.items():
                yield Station(name, nan, nan, nan, "", nan), None, Counter({reason: count})
            for station in archive.stations:
                own = known.at([station.name])
                if events is None or station.components != "ZNE":
                    yield station, None, Counter({_NOT_THREE: count})
                elif own.is_dropped[0]:
                    yield station, None, Counter({_DROPPED: count})
                else:
                    faults = Faults(int(own.polarity[0]), own.turn_deg[0], own.clock_s[0])
                    reader, days = archive.reader(station.name), archive.coverage[station.name]
                    result = receiver_functions(
                        station, reader, days, events, travel_times, faults, settings, backend
                    )
                    yield station, result, result.counts
                advance(1)


def _sensor_row(result: StationResult, known: Diagnosis, settings: RfSettings) -> dict[str, Any]:
    """As `diagnose` would have it: the faults that were known, and those that P adds to them."""
    traces, found, own = result.traces, result.orientation, known.at([result.traces.station])
    is_turned = found.is_turned(settings.min_turn_deg)
    polarity, turn_deg = int(own.polarity[0]) * found.polarity, own.turn_deg[0]
    faults = {
        "reversed polarity": polarity < 0,
        "turned horizontals": is_turned or turn_deg != 0,
        "clock error": own.clock_s[0] != 0,
    }
    return {
        "station": traces.station,
        "lat": traces.lat,
        "lon": traces.lon,
        "polarity": polarity,
        "clock_s": own.clock_s[0],
        "misorientation_deg": (turn_deg + (found.turn_deg if is_turned else 0) + 180) % 360 - 180,
        "misorientation_sigma_deg": found.sigma_deg,
        "p_turn_deg": found.turn_deg,
        "status": "; ".join(name for name, is_there in faults.items() if is_there) or "ok",
        "action": "correct" if any(faults.values()) else "keep",
    }
