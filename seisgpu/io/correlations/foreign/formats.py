"""What one SAC or text file says of its stack, and its samples."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.archive.sac import HEADER_BYTES, parse_header, rate_of
from seisgpu.io.files import ByteFile
from seisgpu.io.text import decode_head, read_text

_MIN_SAMPLES = 16
_MAX_TEXT_BYTES = 256 << 20
_KM_PER_DEGREE = 111.195
_COMPONENT = re.compile(r"[ZRTNE]{2}")
_FILLERS = re.compile(r"(?i)^(cor|x?corr?|ccf?|n?cf|egf|stack(ed)?|sym|s|[zrt]{2})$")
_SUFFIXES = re.compile(r"(?i)(\.[ZRTNE]{2})?(\.(sac|dat|txt|csv|gz)(_\w+)?)*$")


class End(NamedTuple):
    name: str  # empty where the file gives none
    lat: float
    lon: float


@dataclass(frozen=True, slots=True)
class StackFile:
    path: str
    ends: tuple[End, End]  # positive lag is travel from the first
    stated_km: float  # NaN if not stated
    component: str  # empty if not stated
    start_s: float
    delta_s: float
    samples: int
    byte_order: str  # empty for text

    @property
    def end_s(self) -> float:
        return self.start_s + (self.samples - 1) * self.delta_s

    def read(self) -> np.ndarray:
        if not self.byte_order:
            rows = _text_rows(_text_lines(self.path)[2:], self.path)
            return np.concatenate([rows[:0:-1, 2], rows[:, 1]])
        with ByteFile(self.path) as file:
            raw = file.read(HEADER_BYTES, 4 * self.samples)
        return np.frombuffer(raw, f"{self.byte_order}f4").astype(np.float32)


def describe_file(path: str) -> StackFile:
    """An InputError says why the file is no stack."""
    with ByteFile(path) as file:
        head, size = file.read(0, HEADER_BYTES), file.size()
    header = parse_header(head)
    if header is None:
        return _describe_text(path, decode_head(head))
    fields = header.fields
    if fields.get("iftype", 1) != 1 or not fields.get("leven", 1) or fields["npts"] < _MIN_SAMPLES:
        raise InputError("is SAC, but not an evenly sampled time series")
    if size < HEADER_BYTES + 4 * fields["npts"]:
        raise InputError("is cut short")
    delta_s, start_s = 1 / rate_of(fields["delta"]), fields.get("b", 0.0)
    middle_s = start_s + (fields["npts"] - 1) * delta_s / 2
    if abs(fields.get("o", math.inf) - middle_s) <= delta_s:
        start_s -= fields["o"]
    places = [
        (_short(fields.get(f"{end}la", math.nan)), _short(fields.get(f"{end}lo", math.nan)))
        for end in ("ev", "st")
    ]
    first, second = _sac_names(fields, path)
    ends = End(first, *places[0]), End(second, *places[1])
    stated_km = fields.get("dist", fields.get("gcarc", math.nan) * _KM_PER_DEGREE)
    component = _component(path, fields.get("kcmpnm", ""))
    return StackFile(
        path, ends, stated_km, component, start_s, delta_s, fields["npts"], header.byte_order
    )


def _short(value: float) -> float:
    """The decimal that a float32 header was most likely made from."""
    return float(str(np.float32(value)))


def _sac_names(fields: dict[str, Any], path: str) -> tuple[str, str]:
    """Programs disagree on whose network `knetwk` is, so the file's name is asked first."""
    codes = fields.get("kevnm", ""), fields.get("kstnm", "")
    if not all(codes) or codes[0] == codes[1]:
        return _names_in(path)
    names = []
    for code in codes:
        in_name = re.search(rf"(?:^|[_-])(\w\w?)[._]{re.escape(code)}(?![^\W_])", Path(path).name)
        network = in_name[1] if in_name and in_name[1] not in codes else fields.get("knetwk", "")
        names.append(code if "." in code or not network else f"{network}.{code}")
    return names[0], names[1]


def _names_in(path: str) -> tuple[str, str]:
    words = re.split(r"[_-]", _SUFFIXES.sub("", Path(path).name, count=1))
    words = [word for word in words if word and not _FILLERS.match(word)]
    if len(words) == 4 and max(len(words[0]), len(words[2])) <= 2:
        words = [".".join(words[:2]), ".".join(words[2:])]
    return (words[0], words[1]) if len(words) == 2 else ("", "")


def _component(path: str, channel: str = "") -> str:
    channel = channel.upper()
    if pair := re.fullmatch(r"(?:[A-Z][HLNP])?([ZRTNE])[-_. ]?(?:[A-Z][HLNP])?([ZRTNE])", channel):
        return pair[1] + pair[2]
    words = re.split(r"[._-]", re.sub(r"(?i)(\.(sac|dat|txt|gz))+$", "", Path(path).name))
    for word in (words[-1], Path(path).parent.name):
        if _COMPONENT.fullmatch(word):
            return word
    return 2 * channel[-1] if channel.endswith(("Z", "R", "T")) else ""


def _describe_text(path: str, head: str) -> StackFile:
    """Two lines of longitude, latitude and perhaps elevation; then time and the two sides."""
    if not re.match(r"\s*[-+#.\d]", head.lstrip("\ufeffï»¿")):
        raise InputError("is neither SAC nor a text stack")
    lines = _text_lines(path)
    try:
        places = [[float(word) for word in line.split()] for line in lines[:2]]
    except ValueError:
        places = []
    if len(lines) < _MIN_SAMPLES or {len(place) for place in places} not in ({2}, {3}):
        raise InputError("is neither SAC nor a text stack")
    count = len(lines) - 2
    first_s, middle_s, last_s = _text_rows([lines[2], lines[2 + count // 2], lines[-1]], path)[:, 0]
    delta_s = float(last_s) / (count - 1)
    if not (delta_s > 0 and abs(first_s) + abs(middle_s - count // 2 * delta_s) < delta_s / 10):
        raise InputError("is text, but its times do not rise evenly from zero")
    first, second = (
        End(name, place[1], place[0]) for name, place in zip(_names_in(path), places, strict=True)
    )
    delta_s = 1 / rate_of(delta_s)
    start_s = -(count - 1) * delta_s
    return StackFile(
        path, (first, second), math.nan, _component(path), start_s, delta_s, 2 * count - 1, ""
    )


def _text_lines(path: str) -> list[str]:
    lines = read_text(path, _MAX_TEXT_BYTES).replace(",", " ").split("\n")
    return [line for line in lines if line.strip() and not line.lstrip().startswith("#")]


def _text_rows(lines: list[str], path: str) -> np.ndarray:
    try:
        rows = np.loadtxt(lines, ndmin=2)
    except ValueError:
        rows = np.empty((0, 0))
    if rows.shape[1] != 3:
        raise InputError("is text, but its rows are not time, positive lag and negative lag")
    return rows
