"""miniSEED 2 and 3, alone or as the data of a full SEED volume."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisgpu.data.records import DAY_S
from seisgpu.io.archive.chunks import FASTEST_HZ, SLOWEST_HZ, Chunk, FileIndex
from seisgpu.io.archive.units import COUNTS, unit_of
from seisgpu.io.files import ByteFile
from seisgpu.signal.host import host
from seisgpu.signal.runs import SAME_RATE, Run, stamped_run

# MiniseedRecord of kernels/miniseed.hpp.
RECORD = np.dtype(
    [("start_s", "f8"), ("rate_hz", "f8"), ("offset", "i8"), ("source", "u8"), ("digest", "u8")]
    + [(name, "i4") for name in ("length", "samples", "payload", "encoding", "little", "version")]
    + [("quality", "i4"), ("is_corrupt", "i4")]
)
_SHORTEST_RECORD, LONGEST_RECORD = 40, 1 << 20
_WINDOW_BYTES = 16 << 20
# Reading through this much of other channels' records costs less than another request.
_READ_THROUGH_BYTES = 2048
_FLOAT_ENCODINGS = (4, 5)
_RECORD_START = re.compile(
    rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(\x07|\x08|.\x07|.\x08)|MS\x03", re.DOTALL
)
# GEOSCOPE, CDSN, SRO and DWWSSN, which libmseed decodes for us.
_LEGACY_ENCODINGS = (12, 13, 14, 16, 30, 32)


def _scan(content: bytes, stop: int, with_digest: bool) -> tuple[np.ndarray, int, int]:
    """The records that start before `stop`, the offset reached and the count of damaged bytes."""
    table = np.empty(stop // _SHORTEST_RECORD + 1, RECORD)
    totals = np.zeros(3, np.int64)
    host().launch(
        "scan_miniseed",
        1,
        bytes=np.frombuffer(content, np.uint8),
        size=len(content),
        stop=stop,
        with_digest=with_digest,
        table=table.view(np.uint8),
        totals=totals,
    )
    found, reached, damaged = totals.tolist()
    records = table[:found]
    rate_hz = records["rate_hz"]
    # `compress` and `take` move whole rows, where indexing goes field by field.
    return records.compress((rate_hz >= SLOWEST_HZ) & (rate_hz <= FASTEST_HZ)), reached, damaged


def _joined(records: np.ndarray) -> tuple[np.ndarray, bool]:
    """Where each record starts in their joined samples, and whether they are one plain run.

    Most files are, and sorting out the others takes longer than decoding a day at 1 Hz.
    """
    firsts, is_plain = np.empty(len(records) + 1, np.int64), np.empty(1, np.int64)
    table = records.view(np.uint8)
    host().launch(
        "join_records", 1, table=table, rows=len(records), first=firsts, is_plain=is_plain
    )
    return firsts, bool(is_plain[0])


def holds_records(head: bytes) -> bool:
    return bool(len(_scan(head, len(head), with_digest=False)[0]))


def starts_like_a_record(head: bytes) -> bool:
    return bool(_RECORD_START.match(head))


def index_miniseed(file: ByteFile) -> FileIndex:
    tables, codes = [], {}
    offset = damaged = 0
    while content := file.read(offset, _WINDOW_BYTES + LONGEST_RECORD):
        records, reached, skipped = _scan(content, min(len(content), _WINDOW_BYTES), True)
        for source, row in dict(zip(records["source"].tolist(), itertools.count())).items():
            codes[source] = _codes(content, records[row])
        records["offset"] += offset
        tables.append(records)
        offset, damaged = offset + reached, damaged + skipped
    records = tables[0] if len(tables) == 1 else np.concatenate(tables)
    if corrupt := np.count_nonzero(records["is_corrupt"]):
        records = _with_likely_headers(records)
    channels = [records]
    if len(codes) > 1:
        records = records.take(records["source"].argsort(kind="stable"))
        channels = np.split(records, np.flatnonzero(np.diff(records["source"])) + 1)
    chunks = [
        chunk
        for channel in channels
        if len(channel)
        for chunk in _daily_chunks(file, channel, codes[int(channel["source"][0])])
    ]
    fault = "is truncated or partly corrupt; its whole records are used" if damaged else ""
    if corrupt:
        fault = f"has {corrupt} record(s) with a wrong checksum, which are masked"
    return FileIndex("miniseed", fault=fault, chunks=tuple(chunks))


def _with_likely_headers(records: np.ndarray) -> np.ndarray:
    """A corrupt record stays, to be counted as lost, if it adjoins a sound one of its channel."""
    starts_s = records["start_s"]
    ends_s = starts_s + records["samples"] / records["rate_hz"]
    is_kept = records["is_corrupt"] == 0
    for source in np.unique(records["source"][~is_kept]):
        (rows,) = np.nonzero(records["source"] == source)
        before, after = rows[:-1], rows[1:]
        adjoins = np.abs(starts_s[after] - ends_s[before]) * records["rate_hz"][after] <= 0.5
        adjoins &= records["rate_hz"][before] == records["rate_hz"][after]
        # A wrong count of samples would reach over the next record, and the last has none.
        is_kept[before[adjoins]] = True
        is_kept[after[-1:][adjoins[-1:]]] = True
    return records.compress(is_kept)


def _codes(content: bytes, record: np.void) -> tuple[str, str, str, str]:
    """Network, station, location and channel."""
    header = content[record["offset"] : record["offset"] + 40 + 255]
    text = header.decode("latin-1")
    if record["version"] == 2:
        parts = [text[18:20], text[8:13], text[13:15], text[15:18]]
    else:
        parts = [*text[40 : 40 + header[33]].rpartition(":")[2].split("_", 3), "", "", ""]
    network, station, location, channel = (part.strip(" \0") for part in parts[:4])
    return network, station, location.strip("-"), channel.replace("_", "")


def _daily_chunks(
    file: ByteFile, records: np.ndarray, codes: tuple[str, str, str, str]
) -> Iterator[Chunk]:
    """A record that crosses midnight belongs to both days."""
    if chunk := _plain_chunk(file, records, codes):
        yield chunk
        return
    starts_s, interval_s = records["start_s"], 1 / records["rate_hz"]
    ends_s = starts_s + records["samples"] * interval_s
    first_days, last_days = starts_s // DAY_S, (ends_s - 0.999 * interval_s) // DAY_S
    spans = set(zip(first_days.tolist(), last_days.tolist(), strict=True))
    for day in sorted({day for a, b in spans for day in range(int(a), int(b) + 1)}):
        chosen = (first_days <= day) & (last_days >= day)
        start_s = np.maximum(starts_s[chosen], day * DAY_S)
        end_s = np.minimum(ends_s[chosen], (day + 1) * DAY_S)
        today = records.compress(chosen)
        yield Chunk(
            *codes,
            day,
            float(start_s.min()),
            float(end_s.max()),
            float((end_s - start_s).sum()),
            float(today["rate_hz"][len(today) // 2]),
            int(today["digest"].sum()),
            [int(today["source"][0]), *_byte_ranges(today)],
            _unit(file, today[len(today) // 2 :][:1]),
            int(today["quality"].max()),
        )


def _plain_chunk(
    file: ByteFile, records: np.ndarray, codes: tuple[str, str, str, str]
) -> Chunk | None:
    """For one plain run within a day."""
    if not _joined(records)[1]:
        return None
    head, tail = records[0], records[-1]
    start_s, rate_hz = float(head["start_s"]), float(head["rate_hz"])
    end_s, day = float(tail["start_s"]) + int(tail["samples"]) / rate_hz, int(start_s // DAY_S)
    if (end_s - 0.999 / rate_hz) // DAY_S != day:
        return None
    end_s = min(end_s, (day + 1.0) * DAY_S)
    return Chunk(
        *codes,
        day=day,
        start_s=start_s,
        end_s=end_s,
        recorded_s=end_s - start_s,
        rate_hz=rate_hz,
        digest=int(records["digest"].sum()),
        layout=[int(head["source"]), int(head["offset"]), int(tail["offset"] + tail["length"])],
        unit=_unit(file, records[len(records) // 2 :][:1]),
        quality=int(head["quality"]),
    )


def _unit(file: ByteFile, record: np.ndarray) -> str:
    if record["encoding"][0] not in _FLOAT_ENCODINGS:
        return COUNTS
    content, record = file.read(int(record["offset"][0]), int(record["length"][0])), record.copy()
    record["offset"] = 0
    if len(content) < record["length"][0]:  # the file has shrunk
        return ""
    return unit_of(_decode(content, record, np.array([0, record["samples"][0]], np.int64)))


def _byte_ranges(records: np.ndarray) -> list[int]:
    """The starts and ends, in turn, of the parts of the file that hold these records."""
    starts, ends = records["offset"], records["offset"] + records["length"]
    (breaks,) = (starts[1:] - ends[:-1] > _READ_THROUGH_BYTES).nonzero()
    gaps = zip(ends[breaks].tolist(), starts[breaks + 1].tolist(), strict=True)
    inner = itertools.chain.from_iterable(gaps)
    return [int(starts[0]), *inner, int(ends[-1])]


def read_miniseed(file: ByteFile, chunk: Chunk, start_s: float, end_s: float) -> list[Run]:
    """Decode only those of a chunk's records that reach into a span."""
    source, *edges = chunk.layout
    content = file.read_parts(list(zip(edges[::2], edges[1::2], strict=True)))
    records = _scan(content, len(content), with_digest=False)[0]
    firsts, is_plain = _joined(records)
    if is_plain and (head := records[0])["source"] == source:
        first_s, own_hz = float(head["start_s"]), float(head["rate_hz"])
        if first_s + head["samples"] / own_hz > start_s and records["start_s"][-1] < end_s:
            run = Run.starting(first_s, own_hz, _decode_usual(content, records, firsts))
            return [replace(run, quality=int(head["quality"]))]
    if records["is_corrupt"].any():
        records = _with_likely_headers(records)
    ends_s = records["start_s"] + records["samples"] / records["rate_hz"]
    wanted = (records["source"] == source) & (records["start_s"] < end_s) & (ends_s > start_s)
    chosen = np.flatnonzero(wanted)
    if not len(chosen):
        return []
    chosen = chosen[np.lexsort((records["start_s"][chosen], records["quality"][chosen]))]
    records, ends_s = records.take(chosen), ends_s[chosen]
    firsts = _joined(records)[0]
    samples = _decode(content, records, firsts)

    starts_s, rate_hz = records["start_s"], records["rate_hz"]
    is_break = np.abs(starts_s[1:] - ends_s[:-1]) * rate_hz[1:] > 0.5
    is_break |= np.abs(rate_hz[1:] / rate_hz[:-1] - 1) > SAME_RATE
    is_break |= records["quality"][1:] != records["quality"][:-1]
    edges = [0, *(np.flatnonzero(is_break) + 1).tolist(), len(records)]
    return [
        stamped_run(
            samples[firsts[a] : firsts[b]],
            float(rate_hz[a]),
            firsts[a:b] - firsts[a],
            starts_s[a:b],
            int(records["quality"][a]),
        )
        for a, b in itertools.pairwise(edges)
    ]


def _decode_usual(content: bytes, records: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    samples = np.empty(firsts[-1], np.float32)
    host().launch(
        "decode_miniseed",
        len(records),
        bytes=np.frombuffer(content, np.uint8),
        table=records.view(np.uint8),
        first=firsts,
        samples=samples,
    )
    return samples


def _decode(content: bytes, records: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    samples = _decode_usual(content, records, firsts)
    for at in np.flatnonzero(records["encoding"] >= min(_LEGACY_ENCODINGS)):
        if records["encoding"][at] in _LEGACY_ENCODINGS and not records["is_corrupt"][at]:
            record = content[records["offset"][at] : records["offset"][at] + records["length"][at]]
            _decode_legacy(record, samples[firsts[at] : firsts[at + 1]])
    return samples


def _decode_legacy(record: bytes, samples: np.ndarray) -> None:
    from pymseed import MiniSEEDError, MS3Record

    try:
        parsed = MS3Record.parse(record, unpack_data=True)
        samples[:] = parsed.np_datasamples
    except (MiniSEEDError, ValueError):
        samples[:] = np.nan
