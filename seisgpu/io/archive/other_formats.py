"""Records in the formats that only ObsPy reads. A file becomes a Stream, and is read as one."""

import os
import re
import threading
from collections import defaultdict
from typing import Any

from seisgpu.io.archive import streams
from seisgpu.io.archive.chunks import Chunk, FileIndex
from seisgpu.io.files import ByteFile
from seisgpu.io.obspy_formats import UnreadableError, read_as, recognise
from seisgpu.io.text import decode_head
from seisgpu.signal.runs import Run

PREFIX = "obspy:"
# What has to be assumed of formats that do not name their channels as SEED does.
_NUMBERED = "so each is taken as the vertical of a station named by its number"
ASSUMPTIONS = {
    f"{PREFIX}REFTEK130": "REFTEK numbers its channels, which are taken as Z, N and E in turn",
    f"{PREFIX}RG16": "Fairfield nodes are taken to have their contacts to the north",
    f"{PREFIX}SEG2": f"SEG-2 numbers its channels, {_NUMBERED} unless the file says more",
    f"{PREFIX}WIN": f"WIN numbers its channels, {_NUMBERED}, and its times are taken as UTC",
}
# Importing ObsPy takes a second, which notes and figures among the records should not cost.
_TEXT_SIGNS = re.compile(
    r"^(WID[12] |XW01|DATA_TYPE WAVEFORM|TIMESERIES |DELTA: |Origin Time  |43981 |DATASET)"
    r"|^.{283,287}$"  # a row of CSS
    r"|\A(\s+[-+.\dEe]+){5} *\n(.*\n){21}.*\S.*\n.*-12345",
    re.MULTILINE,
)
_NOT_RECORDS = (
    b"\x89PNG",
    b"%PDF",
    b"\xff\xd8\xff",
    b"CDF",
    b"\x93NUMPY",
    b"\0\0\0\1Bud1",
    b"GIF8",
)
# A second's length, then its date and time as decimal digits.
_WIN_START = re.compile(rb"\0...[\0-\x99][\1-\x12][\1-\x31][\0-\x23][\0-\x59]{2}", re.DOTALL)
_OPTIONS: dict[str, dict[str, Any]] = {"RG16": {"contacts_north": True, "merge": True}}
_DIRECTIONS = {"UD": "Z", "NS": "N", "EW": "E"}
_KEPT_BYTES = 256 << 20

# The latest files' traces, since each channel and day of a file is asked for by itself.
_kept: dict[tuple[str, int, int], tuple[int, list[FileIndex]]] = {}
_keeping = threading.Lock()


def index_other_format(path: str, head: bytes) -> FileIndex | None:
    """None unless ObsPy knows the file."""
    text = decode_head(head).replace("\r", "")
    if head.startswith(_NOT_RECORDS) or (text and not _TEXT_SIGNS.search(text)):
        return None
    if not (name := recognise(path, "waveform")):
        return None
    if name == "WIN" and not _WIN_START.match(head):  # ObsPy's test passes much else
        return None
    try:
        traces = _indexed_traces(path, name)
    except UnreadableError as error:
        return FileIndex(fault=f"is {name}, but ObsPy cannot read it ({error.strerror})")
    by_day = defaultdict(list)
    for chunk in (chunk for trace in traces for chunk in trace.chunks):
        by_day[chunk[:5]].append(chunk)
    if not traces:
        return FileIndex(fault=f"is {name}, but holds no trace")
    if not by_day:
        lack = traces[0].fault.partition(";")[0]
        remedy = "name its traces in ObsPy, and pass the Stream or write miniSEED"
        return FileIndex(fault=f"is {name}, but each trace {lack}; {remedy}")
    faults = {trace.fault.partition(";")[0] for trace in traces} - {""}
    is_one_channel = len({key[:4] for key in by_day}) == 1
    return FileIndex(
        PREFIX + name,
        fault=f"has a trace that {min(faults)}; the others are used" if faults else "",
        chunks=tuple(_joined(by_day[key], name) for key in sorted(by_day)),
        sac_header=_plain(traces[0].sac_header) if is_one_channel else None,
    )


def _joined(chunks: list[Chunk], name: str) -> Chunk:
    return chunks[0]._replace(
        start_s=min(chunk.start_s for chunk in chunks),
        end_s=max(chunk.end_s for chunk in chunks),
        recorded_s=sum(chunk.recorded_s for chunk in chunks),
        digest=sum(chunk.digest for chunk in chunks) % (1 << 64),
        layout=[name],
    )


def _plain(header: dict[str, Any] | None) -> dict[str, Any] | None:
    """The index is kept as JSON, which has no NumPy numbers."""
    return header and {key: x.item() if hasattr(x, "item") else x for key, x in header.items()}


def read_other_format(file: ByteFile, chunk: Chunk, start_s: float, end_s: float) -> list[Run]:
    return [
        run
        for trace in _indexed_traces(file.path, chunk.layout[0])
        for part in trace.chunks
        if part[:5] == chunk[:5] and part.start_s < end_s and part.end_s > start_s
        for run in streams.read_trace(part, start_s, end_s)
    ]


def _indexed_traces(path: str, name: str) -> list[FileIndex]:
    state = os.stat(path)
    key = path, state.st_size, state.st_mtime_ns
    with _keeping:
        if key not in _kept:
            traces = list(read_as(path, "waveform", name, **_OPTIONS.get(name, {})))
            for trace in traces:
                _name_channel(trace.stats, name)
            size = sum(trace.data.nbytes for trace in traces)
            while _kept and size + sum(held for held, _ in _kept.values()) > _KEPT_BYTES:
                del _kept[next(iter(_kept))]
            _kept[key] = size, list(streams.index_traces(traces).values())
        return _kept[key][1]


def _name_channel(stats: Any, name: str) -> None:
    """SEED's codes, and the place, from what the format has instead."""
    if name == "REFTEK130" and (numbered := re.fullmatch(r"(.*)(\d)", stats.channel)):
        sensor, axis = divmod(int(numbered[2]), 3)
        prefix = numbered[1] if re.fullmatch("[A-Z]{2}", numbered[1]) else ""
        stream = "" if prefix else numbered[1][-1:]
        stats.location = stats.location or stream + (str(sensor) if sensor else "")
        stats.channel = prefix + "ZNE"[axis]
        stats.station = stats.station or str(stats.reftek130.get("unit_id", ""))
    elif name == "WIN":
        stats.station, stats.channel = stats.channel.upper(), "Z"
    elif name == "SEG2":
        own = stats.seg2
        stats.starttime += float(own.get("DELAY", 0))
        stats.station, stats.channel = str(own.get("CHANNEL_NUMBER", "")), "Z"
        station = own.get("STATION_CODE") or own.get("STATION_NAME")
        if station and (direction := own.get("REGISTRATION_DIRECTION")):
            stats.station, stats.channel = station, direction
    elif name == "KNET":
        stats.location = stats.channel[2:]
        stats.channel = "HN" + _DIRECTIONS.get(stats.channel[:2], "")
        stats.sac = {key: stats.knet[key] for key in ("stla", "stlo", "stel") if key in stats.knet}
    elif name == "GSE2" and abs(stats.gse2.get("lat") or -99) <= 90 and stats.gse2.get("lon"):
        stats.coordinates = {"latitude": stats.gse2.lat, "longitude": stats.gse2.lon}
    stats.channel = re.sub(r"^([A-Z])[^A-Z]([A-Z\d])$", r"\1H\2", stats.channel.upper())
