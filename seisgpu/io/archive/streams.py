"""ObsPy traces in memory, indexed and read as if each were a file."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from seisgpu.io.archive.chunks import FASTEST_HZ, SLOWEST_HZ, Chunk, FileIndex, daily_spans
from seisgpu.io.archive.sac import reference_time_s
from seisgpu.io.archive.units import middle_of, unit_of
from seisgpu.signal.runs import Run

FORMAT = "stream"
TRACE_TYPES = ("Stream", "Trace")
# SAC's headers, and where ObsPy and the rf package keep the same in a trace's stats.
_STATS = {
    "stla": "station_latitude",
    "stlo": "station_longitude",
    "stel": "station_elevation",
    "evla": "event_latitude",
    "evlo": "event_longitude",
    "evdp": "event_depth",
    "mag": "event_magnitude",
}
_COORDINATES = {"stla": "latitude", "stlo": "longitude", "stel": "elevation"}
_QUALITIES = {"R": 1, "D": 2, "Q": 3, "M": 4}
_IDEP_OF_OUTPUT = {"DISP": 6, "VEL": 7, "ACC": 8}


class _Samples:
    """A day of one trace. It compares by identity, as an array in a tuple could not."""

    def __init__(self, values: np.ndarray, start_s: float) -> None:
        self.values, self.start_s = values, start_s


def traces_in(sources: Iterable[Any]) -> list[Any]:
    return [trace for source in sources for trace in getattr(source, "traces", [source])]


def index_traces(traces: Iterable[Any]) -> dict[str, FileIndex]:
    """By a name that says which trace it is. No samples are copied."""
    return {f"Trace {at} ({trace.id})": _index(trace) for at, trace in enumerate(traces)}


def read_trace(chunk: Chunk, start_s: float, end_s: float) -> list[Run]:
    [held] = chunk.layout
    first = max(math.floor((start_s - held.start_s) * chunk.rate_hz), 0)
    last = max(math.ceil((end_s - held.start_s) * chunk.rate_hz), first)
    samples = np.array(held.values[first:last], np.float32)
    run = Run.starting(held.start_s + first / chunk.rate_hz, chunk.rate_hz, samples)
    return [replace(run, quality=chunk.quality)]


def attached_inventory(traces: Iterable[Any]) -> list[Any]:
    """The responses that traces carry in `stats.response`, as a list of one inventory or none."""
    carriers = [x for x in traces if x.stats.get("response") and not _corrected_to(x.stats)]
    if not carriers:
        return []
    from obspy.core.inventory import Channel, Inventory, Network, Station

    epochs: dict[str, list[Any]] = {}
    networks = []
    for trace in sorted(carriers, key=lambda trace: trace.stats.starttime):
        stats, earlier = trace.stats, epochs.setdefault(trace.id, [])
        if earlier and earlier[-1].response == stats.response:
            continue
        header = _header(stats) or {}
        place = [header.get(name, 0.0) for name in _COORDINATES]  # 0, 0 counts as none
        channel = Channel(stats.channel, stats.location, *place, depth=0, response=stats.response)
        if earlier:
            earlier[-1].end_date = channel.start_date = stats.starttime
        earlier.append(channel)
        networks.append(Network(stats.network, [Station(stats.station, *place, [channel])]))
    return [Inventory(networks)]


def _index(trace: Any) -> FileIndex:
    stats, values = trace.stats, trace.data
    if values.dtype.kind not in "fiu" or not SLOWEST_HZ <= stats.sampling_rate <= FASTEST_HZ:
        return FileIndex(fault="is not numbers at a seismometer's sampling rate")
    if not stats.station or not stats.channel:
        return FileIndex(fault="has no station or no channel; set both in its stats")
    header = _header(stats)
    if not (chunks := tuple(_chunks(stats, values, header))):
        return FileIndex(fault="has no samples")
    return FileIndex(FORMAT, chunks=chunks, sac_header=header)


def _chunks(stats: Any, values: np.ndarray, header: dict[str, Any] | None) -> Iterator[Chunk]:
    """One for each day of each stretch that is not masked."""
    codes = stats.network, stats.station, stats.location, stats.channel.upper()
    rate_hz, origin_s = float(stats.sampling_rate), stats.starttime.timestamp
    quality = _QUALITIES.get(stats.get("mseed", {}).get("dataquality"), 0)
    stretches = np.ma.clump_unmasked(np.ma.asarray(values)) if len(values) else []
    for stretch in stretches:
        start_s = origin_s + stretch.start / rate_hz
        for day, first_s, last_s in daily_spans(start_s, stretch.stop - stretch.start, rate_hz):
            span_s = first_s, last_s
            first = max(math.floor((span_s[0] - origin_s) * rate_hz), stretch.start)
            last = min(math.ceil((span_s[1] - origin_s) * rate_hz), stretch.stop)
            held = _Samples(np.ma.getdata(values)[first:last], origin_s + first / rate_hz)
            digest = hashlib.sha256(repr((codes, held.start_s, rate_hz)).encode())
            digest.update(np.ascontiguousarray(held.values).view(np.uint8).data)
            key = int.from_bytes(digest.digest()[:8])
            unit = unit_of(middle_of(held.values), header)
            yield Chunk(
                *codes, day, *span_s, span_s[1] - span_s[0], rate_hz, key, [held], unit, quality
            )


def _header(stats: Any) -> dict[str, Any] | None:
    """What a trace says of its station and its event, under SAC's names."""
    header = {
        name: float(str(value)) if isinstance(value, np.floating) else value
        for name, value in stats.get("sac", {}).items()
        if value not in (-12345, "-12345")
    }
    place = stats.get("coordinates", {})
    header |= {name: float(place[x]) for name, x in _COORDINATES.items() if x in place}
    header |= {name: float(stats[x]) for name, x in _STATS.items() if stats.get(x) is not None}
    if output := _corrected_to(stats):
        header["idep"] = _IDEP_OF_OUTPUT[output]
    if not header:
        return None
    if math.isnan(reference_time_s(header)):
        start = datetime.fromtimestamp(math.floor(stats.starttime.timestamp), UTC).timetuple()
        parts = start.tm_year, start.tm_yday, start.tm_hour, start.tm_min, start.tm_sec, 0
        names = "nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec"
        header |= dict(zip(names, parts, strict=True))
    if "event_time" in stats:
        header["o"] = stats.event_time.timestamp - reference_time_s(header)
    return header


def _corrected_to(stats: Any) -> str:
    """The motion that ObsPy's `remove_response` has made of a trace, or nothing."""
    for step in stats.get("processing", ()):
        if "remove_response(" in step:
            return next((x for x in _IDEP_OF_OUTPUT if f"'{x}'" in step.upper()), "VEL")
    return ""
