"""`rf`: from earthquake records to a store of receiver functions."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from math import nan
from typing import Any

import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import choose_backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.data.records import Station
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts
from seisgpu.io.archive.parts import ArchiveParts
from seisgpu.io.metadata.events import read_events
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.io.receivers.store import new_store
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.progress import log, progress_bar, report_counts
from seisgpu.receiver.settings import RfSettings
from seisgpu.receiver.stacks import standard_stacks
from seisgpu.receiver.station import FLAGS, receiver_functions

_NOT_THREE = "station lacks three components"
_FLAGS = FLAGS | {
    "no data": "that the records cover the events' P arrivals",
    "sampled too slowly for the band": "--gauss and --band",
    "no response for that time": "--no-response",
    _NOT_THREE: "--channels and the azimuths in --stations",
}


@takes_overwrite
def rf(
    data: Any,
    out: PathLike,
    *,
    events: Any = None,
    stations: Any = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Compute P receiver functions and their stacks, and write them to the store `out`.

    `data` is files, folders or patterns of continuous or event records. `events` and `stations`
    may be left out for SAC files whose headers hold the geometry. Returns a row for each station:
    `station`, `lat`, `lon`, `count` (traces kept) and `status`.
    """
    chosen = RfSettings.parse(settings)
    check_output(out, [data, events, stations], "receiver_functions")
    device = choose_backend(backend, threads)
    catalogue = None if events is None else read_events(events)
    made_with = chosen.keywords() | {"rate": chosen.sampling_hz, "band": chosen.passband_s}
    totals: Counter[str] = Counter()
    rows = []
    parts = ArchiveParts(data, stations, chosen, chosen.response, device.threads)
    with closing(parts), new_store(check_output(out, parts.used_files()), made_with) as add:
        for station, traces, counts in _each_station(parts, catalogue, chosen, device):
            if traces:
                add(traces, standard_stacks(traces, chosen), counts)
            status = "ok" if counts["ok"] else explain_counts(counts, {})
            if not counts["ok"] and station.components and len(parts.chunks_by_code) > 1:
                log.warning("%s has no receiver function: %s.", station.name, status)
            rows.append((station.name, station.lat, station.lon, counts["ok"], status))
            totals += counts
        if not totals["ok"]:
            raise InputError(
                f"No event gave a receiver function. Of {totals.total()} station-events: "
                f"{explain_counts(totals, _FLAGS)}."
            )
    report_counts("station-events", totals)
    log.info("Wrote %s.", out)
    return pd.DataFrame(sorted(rows), columns=["station", "lat", "lon", "count", "status"])


def _each_station(
    parts: ArchiveParts, events: pd.DataFrame | None, settings: RfSettings, backend: Backend
) -> Iterator[tuple[Station, ReceiverFunctions | None, Counter[str]]]:
    """Every station's traces, if it has any, and its counts of events by fate."""
    travel_times = load_travel_times(settings.earth_model)
    with progress_bar("Receiver functions", len(parts.chunks_by_code)) as advance:
        for archive in parts:
            if events is None and archive.stations:
                events = read_events(None, parts.sac_files())
            count = 0 if events is None else len(events)
            for name, reason in archive.left_out.items():
                yield Station(name, nan, nan, nan, "", nan), None, Counter({reason: count})
            for station in archive.stations:
                if events is None or station.components != "ZNE":
                    yield station, None, Counter({_NOT_THREE: count})
                else:
                    reader, days = archive.reader(station.name), archive.coverage[station.name]
                    yield (
                        station,
                        *receiver_functions(
                            station, reader, days, events, travel_times, settings, backend
                        ),
                    )
                advance(1)
