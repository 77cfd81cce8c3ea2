"""What one SAC, miniSEED or text file says of its stack, and its samples."""

import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.archive.sac import HEADER_BYTES, parse_header, rate_of, reference_time_s
from seisgpu.io.correlations.foreign import names
from seisgpu.io.files import ByteFile
from seisgpu.io.text import decode_head, read_text

MIN_SAMPLES = 16
OUR_SAC_MARK = "seisgpu"  # in kuser1
# What float32 drops from each coordinate, which moves a station by up to a metre.
REMAINDER_HEADERS = {"evla": "user2", "evlo": "user3", "stla": "user4", "stlo": "user5"}
_MAX_BYTES = 256 << 20
_KM_PER_DEGREE = 111.195
_NO_STACK = "is not a stack in SAC, miniSEED, HDF5 or text"


class End(NamedTuple):
    name: str  # empty where the file gives none
    lat: float = math.nan
    lon: float = math.nan


@dataclass(frozen=True, slots=True)
class StackFile:
    """One trace. An HDF5 file holds many."""

    path: str
    ends: tuple[End, End]  # positive lag is travel from the first
    component: str  # empty if not stated
    start_s: float
    delta_s: float
    samples: int
    read: Callable[[], np.ndarray]
    stated_km: float = math.nan
    program: str = ""  # where it is known, so are the conventions
    series: str = ""  # a program's other filters or kinds of stack, which must not be mixed
    time_s: float = math.nan  # when a sub-stack starts
    header_time_s: float = math.nan  # which may be that, or mean nothing
    windows: int = 1
    days: int = 1

    @property
    def end_s(self) -> float:
        return self.start_s + (self.samples - 1) * self.delta_s


def describe_file(path: str) -> list[StackFile]:
    """An InputError says why the file is no stack."""
    with ByteFile(path) as file:
        head, size = file.read(0, HEADER_BYTES), file.size()
    if head.startswith(b"\x89HDF"):
        from seisgpu.io.correlations.foreign.hdf5 import describe_hdf5

        return describe_hdf5(path)
    if header := parse_header(head):
        stack = _describe_sac(path, header.fields, header.byte_order, size)
    elif re.match(rb"[\d \0]{6}[DRQM][ \0]", head):
        stack = _describe_miniseed(path, size)
    else:
        stack = _describe_text(path, decode_head(head))
    stack = replace(stack, time_s=names.time_in(path))
    if (series := names.msnoise_series(path)) and not stack.program and stack.start_s == 0:
        first, second = map(End, names.stations_in(path))
        start_s = -stack.end_s / 2
        stack = replace(
            stack, ends=(first, second), start_s=start_s, program="MSNoise", series=series
        )
    return [stack]


def short_decimal(value: float | np.floating) -> float:
    """The decimal that a float32 header was most likely made from."""
    return float(str(np.float32(value)))


def _describe_sac(path: str, fields: dict[str, Any], byte_order: str, size: int) -> StackFile:
    if fields.get("iftype", 1) != 1 or not fields.get("leven", 1) or fields["npts"] < MIN_SAMPLES:
        raise InputError("is SAC, but not an evenly sampled time series")
    if size < HEADER_BYTES + 4 * fields["npts"]:
        raise InputError("is cut short")
    delta_s, start_s = 1 / rate_of(fields["delta"]), fields.get("b", 0.0)
    middle_s = start_s + (fields["npts"] - 1) * delta_s / 2
    if abs(fields.get("o", math.inf) - middle_s) <= delta_s:
        start_s -= fields["o"]
    is_ours = fields.get("kuser1") == OUR_SAC_MARK
    lat1, lon1, lat2, lon2 = (
        fields.get(name, math.nan) + fields.get(remainder, 0.0)
        if is_ours
        else short_decimal(fields.get(name, math.nan))
        for name, remainder in REMAINDER_HEADERS.items()
    )
    first, second = _sac_names(fields, path)
    has_counts = is_ours or fields.get("kuser0") in ("linear", "pws", "tfpws")
    return StackFile(
        path=path,
        ends=(End(first, lat1, lon1), End(second, lat2, lon2)),
        component=names.component_in(path, fields.get("kcmpnm", "")),
        start_s=start_s,
        delta_s=delta_s,
        samples=fields["npts"],
        read=partial(_read_sac, path, byte_order, fields["npts"]),
        stated_km=fields.get("dist", fields.get("gcarc", math.nan) * _KM_PER_DEGREE),
        program="seisgpu" if is_ours and fields.get("kuser2", "C") == "C" else "",
        header_time_s=reference_time_s(fields),
        windows=max(1, int(fields.get("user1", 1))) if has_counts else 1,
        days=max(1, int(fields.get("user0", 1))) if has_counts else 1,
    )


def _read_sac(path: str, byte_order: str, samples: int) -> np.ndarray:
    with ByteFile(path) as file:
        return np.frombuffer(file.read(HEADER_BYTES, 4 * samples), f"{byte_order}f4")


def _sac_names(fields: dict[str, Any], path: str) -> tuple[str, str]:
    """Programs disagree on whose network `knetwk` is, so the file's name is asked first."""
    codes = fields.get("kevnm", ""), fields.get("kstnm", "")
    if not all(codes) or codes[0] == codes[1]:
        in_name = names.stations_in(path)
        return in_name if in_name[0] else names.split_pair(codes[1] or codes[0])
    found = []
    for code in codes:
        in_file = re.search(rf"(?:^|[_-])(\w\w?)[._]{re.escape(code)}(?![^\W_])", Path(path).name)
        network = in_file[1] if in_file and in_file[1] not in codes else fields.get("knetwk", "")
        found.append(code if "." in code or not network else f"{network}.{code}")
    return found[0], found[1]


def _describe_miniseed(path: str, size: int) -> StackFile:
    first, second = map(End, names.stations_in(path))
    if not first.name or size > _MAX_BYTES:
        raise InputError("is miniSEED, but is not named after two stations, as in A_B.mseed")
    trace = _miniseed_trace(path, headonly=True)
    is_counted = names.msnoise_series(path) and trace.stats.location.isdigit()
    # miniSEED has no lag. Some writers count it from 1970.
    start_s = trace.stats.starttime.timestamp
    return StackFile(
        path=path,
        ends=(first, second),
        component=names.component_in(path, trace.stats.channel),
        start_s=start_s if -trace.stats.npts * trace.stats.delta < start_s < 0 else 0.0,
        delta_s=1 / trace.stats.sampling_rate,
        samples=trace.stats.npts,
        read=lambda: _miniseed_trace(path).data,
        windows=max(1, int(trace.stats.location)) if is_counted else 1,
    )


def _miniseed_trace(path: str, headonly: bool = False) -> Any:
    import obspy
    from obspy.core.util.obspy_types import ObsPyException

    with ByteFile(path) as file:
        content = io.BytesIO(file.read(0, _MAX_BYTES))
    try:
        stream = obspy.read(content, format="MSEED", headonly=headonly)
    except (ObsPyException, ValueError, NotImplementedError):
        raise InputError("is damaged miniSEED") from None
    if len(stream) != 1 or stream[0].stats.npts < MIN_SAMPLES or not stream[0].stats.sampling_rate:
        raise InputError("is miniSEED, but not one unbroken trace")
    return stream[0]


def _describe_text(path: str, head: str) -> StackFile:
    """Rows of lag and amplitude, or of time and the two sides.

    Two lines of longitude, latitude and perhaps elevation may come before rows of the second form.
    """
    if not re.match(r"\s*[-+#.\d]", head.lstrip("\ufeffï»¿")):
        raise InputError(_NO_STACK)
    lines = _text_lines(path)
    if len(lines) < MIN_SAMPLES:
        raise InputError(_NO_STACK)
    width = len(lines[-1].split())
    places = [_text_rows([line])[0] for line in lines[:2]]
    third_s, fourth_s = _text_rows(lines[2:4])[:, 0]
    has_places = width == 3 and third_s == 0 and abs(places[1][0] + fourth_s) > fourth_s / 10
    if width not in (2, 3) or any(len(place) not in (2, 3) for place in places):
        raise InputError(_NO_STACK)
    rows = lines[2 * has_places :]
    first_s, middle_s, last_s = _text_rows([rows[0], rows[len(rows) // 2], rows[-1]])[:, 0]
    delta_s = float(last_s - first_s) / (len(rows) - 1)
    is_even = delta_s > 0 and abs(middle_s - first_s - len(rows) // 2 * delta_s) < delta_s / 10
    if not is_even or (first_s > delta_s / 10) or (width == 3 and first_s < -delta_s / 10):
        raise InputError("is text, but its times do not rise evenly from zero or through it")
    first, second = (
        End(name, float(place[1]), float(place[0])) if has_places else End(name)
        for name, place in zip(names.stations_in(path), places, strict=True)
    )
    delta_s = 1 / rate_of(delta_s)
    return StackFile(
        path=path,
        ends=(first, second),
        component=names.component_in(path),
        start_s=float(first_s) if width == 2 else -(len(rows) - 1) * delta_s,
        delta_s=delta_s,
        samples=len(rows) if width == 2 else 2 * len(rows) - 1,
        read=partial(_read_text, path, 2 * has_places),
    )


def _read_text(path: str, skipped_lines: int) -> np.ndarray:
    rows = _text_rows(_text_lines(path)[skipped_lines:])
    return rows[:, 1] if rows.shape[1] == 2 else np.concatenate([rows[:0:-1, 2], rows[:, 1]])


def _text_lines(path: str) -> list[str]:
    lines = read_text(path, _MAX_BYTES).replace(",", " ").split("\n")
    return [line for line in lines if line.strip() and not line.lstrip().startswith("#")]


def _text_rows(lines: list[str]) -> np.ndarray:
    try:
        return np.loadtxt(lines, ndmin=2)
    except ValueError:
        raise InputError(_NO_STACK) from None
