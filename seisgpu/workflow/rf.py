"""`rf`: from earthquake records to a store of receiver functions."""

from collections import Counter
from typing import Any

import pandas as pd

from seisgpu.compute.choice import choose_backend
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts
from seisgpu.io.archive import open_archive
from seisgpu.io.atomic import PathLike, check_output
from seisgpu.io.events import read_events
from seisgpu.io.receiver_store import new_store
from seisgpu.io.travel_times import load_travel_times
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
    check_output(out, events if isinstance(events, list | tuple) else [events])
    device = choose_backend(backend, threads)
    catalogue = None if events is None else read_events(events)
    archive = open_archive(data, stations, chosen, response=chosen.response, threads=device.threads)
    check_output(out, archive.files)
    if catalogue is None:
        catalogue = read_events(None, archive.sac_files)
    travel_times = load_travel_times(chosen.earth_model)
    log.info("%d event(s) at %d station(s).", len(catalogue), len(archive.stations))

    totals: Counter[str] = Counter()
    for reason in archive.left_out.values():
        totals[reason] += len(catalogue)
    rows = []
    made_with = chosen.keywords() | {"rate": chosen.sampling_hz, "band": chosen.passband_s}
    bar = progress_bar("Receiver functions", len(archive.stations))
    with new_store(out, made_with) as add, bar as advance:
        for station in archive.stations:
            counts = Counter({_NOT_THREE: len(catalogue)})
            if station.components == "ZNE":
                reader = archive.reader(station.name)
                traces, counts = receiver_functions(
                    station, reader, catalogue, travel_times, chosen, device
                )
                if len(traces):
                    add(traces, standard_stacks(traces, chosen), counts)
            status = "ok" if counts["ok"] else explain_counts(counts, {})
            if not counts["ok"] and len(archive.stations) > 1:
                log.warning("%s has no receiver function: %s.", station.name, status)
            rows.append((station.name, station.lat, station.lon, counts["ok"], status))
            totals += counts
            advance(1)
        if not totals["ok"]:
            raise InputError(
                f"No event gave a receiver function. Of {totals.total()} station-events: "
                f"{explain_counts(totals, _FLAGS)}."
            )
    report_counts("station-events", totals)
    return pd.DataFrame(rows, columns=["station", "lat", "lon", "count", "status"])
