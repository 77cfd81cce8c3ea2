"""Binary SAC files of either byte order, header versions 6 and 7."""

import hashlib
import math
import os
import re
import struct
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from seisgpu.data.records import DAY_S
from seisgpu.io.archive.chunks import FASTEST_HZ, SLOWEST_HZ, Chunk, FileIndex, daily_spans
from seisgpu.io.archive.units import JUDGED_SAMPLES, unit_of
from seisgpu.io.files import ByteFile
from seisgpu.signal.runs import Run

HEADER_BYTES = 632
_UNSET = -12345


def _numbered(stem: str, count: int = 10) -> str:
    return " ".join(f"{stem}{digit}" for digit in range(count))


_FLOATS = f"""delta depmin depmax scale odelta b e o a - {_numbered("t")} f {_numbered("resp")}
    stla stlo stel stdp evla evlo evel evdp mag {_numbered("user")} dist az baz gcarc - - depmen
    cmpaz cmpinc - - - - - - - - - - -""".split()
_INTEGERS = f"""nzyear nzjday nzhour nzmin nzsec nzmsec nvhdr norid nevid npts - nwfid - - - iftype
    idep iztype - iinst istreg ievreg ievtyp iqual isynth imagtyp imagsrc {"- " * 8} leven lpspol
    lovrok lcalda -""".split()
_TEXTS = f"""kstnm kevnm khole ko ka {_numbered("kt")} kf {_numbered("kuser", 3)} kcmpnm knetwk
    kdatrd kinst""".split()
_LAYOUT = "70f40i8s16s" + "8s" * 21
_FOOTER = f"delta b e o a {_numbered('t')} f evlo evla stlo stla - -".split()
_COMPONENT_WORDS = {
    "UP": "Z",
    "UD": "Z",
    "NS": "N",
    "EW": "E",
    "VERTICAL": "Z",
    "NORTH": "N",
    "EAST": "E",
}


class SacHeader(NamedTuple):
    fields: dict[str, Any]  # those that are set, by their usual names
    byte_order: str  # "<" or ">"


def parse_header(content: bytes) -> SacHeader | None:
    """The header at the start of `content`, or None if that is not SAC."""
    if len(content) < HEADER_BYTES:
        return None
    orders = [order for order in "<>" if struct.unpack_from(f"{order}i", content, 304)[0] in (6, 7)]
    if not orders:
        return None
    values = struct.unpack_from(orders[0] + _LAYOUT, content)
    numbers = zip(_FLOATS + _INTEGERS, values[:110], strict=True)
    fields: dict[str, Any] = {k: x for k, x in numbers if x != _UNSET and math.isfinite(x)}
    for name, raw in zip(_TEXTS, values[110:], strict=True):
        text = raw.partition(b"\0")[0].decode("latin-1").strip()
        if text and not text.startswith(str(_UNSET)):
            fields[name] = text
    fields.pop("-", None)
    is_sac = fields.get("delta", 0) > 0 and fields.get("npts", -1) >= 0
    return SacHeader(fields, orders[0]) if is_sac else None


def rate_of(delta_s: float) -> float:
    """The nominal rate where `delta` is only its float32 rounding, and otherwise the true rate."""
    for digits in range(1, 6):
        for rate_hz in (float(f"{1 / delta_s:.{digits}g}"), 1 / float(f"{delta_s:.{digits}g}")):
            # Some programs truncate instead of rounding, which is one step further off.
            steps = 1.01 if digits <= 3 else 0.51
            if abs(1 / rate_hz - delta_s) <= steps * 2.0 ** (math.frexp(delta_s)[1] - 24):
                return rate_hz
    return 1 / delta_s


def reference_time_s(fields: dict[str, Any]) -> float:
    """What `b`, `o` and the picks count from, in seconds since 1970; NaN if it is not set."""
    year, day = fields.get("nzyear", -1), fields.get("nzjday", -1)
    year += 1900 * (0 <= year < 100)
    if not (1900 <= year <= 2100 and 0 <= day <= 366):
        return math.nan
    days = (date(year, 1, 1) - date(1970, 1, 1)).days + day - 1
    hour, minute, second, ms = (fields.get(f"nz{x}", 0) for x in ("hour", "min", "sec", "msec"))
    return days * DAY_S + hour * 3600 + minute * 60 + second + ms / 1000


def index_sac(file: ByteFile, header: SacHeader, modified_ns: int) -> FileIndex:
    fields = header.fields
    stored = (file.size() - HEADER_BYTES) // 4
    if fields["nvhdr"] == 7:
        fields |= _footer(file, header)
    count, rate_hz = min(fields["npts"], stored), rate_of(fields["delta"])
    start_s = reference_time_s(fields) + fields.get("b", 0.0)
    _restore_digits(fields)
    fault = _fault(fields, count, rate_hz, start_s)
    if fault:
        return FileIndex(fault=fault)
    codes = (
        fields.get("knetwk", ""),
        fields["kstnm"],
        fields.get("khole", "").strip("-"),
        _channel_code(fields, file.path),
    )
    # The samples are not read for the index, so the time of the last change stands in for them.
    identity = repr((sorted(fields.items()), count, modified_ns)).encode()
    digest = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest())
    chunks = []
    judged = min(count, JUDGED_SAMPLES)
    middle = file.read(HEADER_BYTES + 4 * ((count - judged) // 2), 4 * judged)
    unit = unit_of(np.frombuffer(middle, f"{header.byte_order}f4", len(middle) // 4), fields)
    layout = [start_s, count, header.byte_order]
    for day, first_s, last_s in daily_spans(start_s, count, rate_hz):
        span_s = first_s, last_s, last_s - first_s
        chunks.append(Chunk(*codes, day, *span_s, rate_hz, digest, layout, unit))
    fault = "is truncated; the samples that it has are used" if count < fields["npts"] else ""
    return FileIndex("sac", fault=fault, chunks=tuple(chunks), sac_header=fields)


def _footer(file: ByteFile, header: SacHeader) -> dict[str, float]:
    """Version 7 repeats the times and coordinates in double precision after the samples."""
    raw = file.read(HEADER_BYTES + 4 * header.fields["npts"], 8 * len(_FOOTER))
    if len(raw) < 8 * len(_FOOTER):
        return {}
    values = zip(_FOOTER, np.frombuffer(raw, f"{header.byte_order}f8").tolist(), strict=True)
    # A program that knows only version 6 may have changed the header and left the footer.
    return {
        k: x for k, x in values if math.isclose(x, header.fields.get(k, math.nan), rel_tol=1e-6)
    }


def _restore_digits(fields: dict[str, Any]) -> None:
    """Coordinates as they were typed, without float32's noise."""
    for name in ("stla", "stlo", "stel", "evla", "evlo"):
        if name in fields and float(np.float32(fields[name])) == fields[name]:
            fields[name] = float(str(np.float32(fields[name])))


def _fault(fields: dict[str, Any], count: int, rate_hz: float, start_s: float) -> str:
    if fields.get("iftype", 1) != 1 or not fields.get("leven", 1):
        return "is SAC, but not an evenly sampled time series"
    if count < 1 or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        return "is SAC, but has no samples or an impossible delta"
    if not abs(start_s) < 2**32:
        return "is SAC, but has no start time (nzyear, nzjday)"
    if _is_correlation(fields, count, rate_hz):
        return "is a SAC correlation, not a record"
    return "" if "kstnm" in fields else "is SAC, but names no station (kstnm)"


def _is_correlation(fields: dict[str, Any], count: int, rate_hz: float) -> bool:
    """Two-sided about a midnight, with a second station in the place of an event."""
    is_two_sided = abs(2 * fields.get("b", 0.0) * rate_hz + count - 1) < 1.5
    return is_two_sided and "evla" in fields and reference_time_s(fields) % DAY_S == 0


def _channel_code(fields: dict[str, Any], path: str) -> str:
    """A SEED code, or a component's letter alone where the header holds no such code."""
    name = fields.get("kcmpnm", "").upper()
    name = _COMPONENT_WORDS.get(name, name)
    if code := re.fullmatch(r"([A-Z]{2}[A-Z0-9]|[A-Z0-9]|[ZNERT]{2})([^A-Z0-9].*)?", name):
        return code[1]
    if fields.get("cmpinc") in (0, 180):
        return "Z"
    if "cmpaz" in fields and "cmpinc" in fields:
        return "1" if round(fields["cmpaz"], 2) % 180 < 90 else "2"
    in_name = re.findall(
        r"(?<=[._])(?:[A-Z][HLNP])?([ZNE])(?=[._]|$)", os.path.basename(path).upper()
    )
    return in_name[-1] if in_name else "Z" if not name else name[-1]


def read_sac(file: ByteFile, chunk: Chunk, start_s: float, end_s: float) -> list[Run]:
    """Read only the samples of a span."""
    file_start_s, count, byte_order = chunk.layout
    first = max(math.floor((start_s - file_start_s) * chunk.rate_hz), 0)
    last = min(math.ceil((end_s - file_start_s) * chunk.rate_hz), count)
    raw = file.read(HEADER_BYTES + 4 * first, 4 * max(last - first, 0))
    samples = np.frombuffer(raw, f"{byte_order}f4", len(raw) // 4).astype(np.float32)
    return [Run.starting(file_start_s + first / chunk.rate_hz, chunk.rate_hz, samples)]
