"""SAC pole-zero files, named by their comments or else by their file name."""

import math
import os
import re
from collections.abc import Iterator

import numpy as np

from seisgpu.io.metadata.epochs import Epoch, ground_response, location_code, number, time_s
from seisgpu.signal.response import ResponseStage

_MOST_ROOTS = 200
_SMALLEST_SHAPE = 1e-18
_COMMENT = re.compile(r"\s*[*#]+\s*([A-Za-z][A-Za-z0 ()]*?)(?:\s*:|\s{2,}(?![\s:(]))(.*)")
_SAME_LABEL = {"COMPONENT": "CHANNEL", "EFFECTIVE": "START", "ENDDATE": "END"}
_RDSEED_NAME = re.compile(
    r"SAC_PZs?_([^_]*)_([^_]+)_([^_.]{3})(?:_(__|[^_.]{0,2})(?=_|$|\.))?"
    r"(?:_+(\d{4}\.[\d.]+)(?:_(\d{4}\.[\d.]+))?)?",
    re.IGNORECASE,
)
_DOTTED_NAME = re.compile(r"(?:^|\.)(\w{1,2})\.(\w+)\.(?:([\w-]{0,2})\.)?([A-Z][HLNP]\w)(?:\.|$)")


def read_sacpz(text: str, path: str) -> Iterator[Epoch]:
    comments: dict[str, str] = {}
    sections: dict[str, list[list[str]]] = {}
    for line in text.splitlines():
        words = line.split()
        keyword = words[0].upper() if words else "*"
        is_comment = keyword[0] in "*#"
        if keyword in sections or (is_comment and words and len(sections) == 3):
            yield _epoch(comments, sections, path)
            comments, sections = {}, {}
        if comment := _COMMENT.match(line):
            label = comment[1].upper().replace("DIP (SEED)", "SEED DIP").partition("(")[0].strip()
            comments[_SAME_LABEL.get(label, label)] = comment[2].strip()
        elif keyword in ("ZEROS", "POLES", "CONSTANT"):
            sections[keyword] = [words[1:]]
        elif sections and not is_comment:
            sections[next(reversed(sections))].append(words)
    if sections:
        yield _epoch(comments, sections, path, is_unended=not text[-1].isspace())


def _named_by(path: str) -> dict[str, str]:
    name = os.path.basename(path)
    match = _RDSEED_NAME.match(name) or _DOTTED_NAME.search(name)
    if not match:
        return {}
    values = list(match.groups())
    if match.re is _DOTTED_NAME:
        values[2:] = values[3], values[2]
    keys = ("NETWORK", "STATION", "CHANNEL", "LOCATION", "START", "END")
    return {key: x.strip("_") for key, x in zip(keys, values, strict=False) if x is not None}


def _roots(rows: list[list[str]]) -> list[complex]:
    """Those that are counted but not listed lie at the origin."""
    listed = [complex(float(row[0]), float(row[1])) for row in rows[1:]]
    count = int(rows[0][0])
    if not len(listed) <= count <= _MOST_ROOTS:
        raise ValueError(f"it counts {count} poles or zeros, and lists {len(listed)}")
    return listed + [0j] * (count - len(listed))


def _epoch(
    comments: dict[str, str],
    sections: dict[str, list[list[str]]],
    path: str,
    is_unended: bool = False,
) -> Epoch:
    comments = comments if "STATION" in comments else _named_by(path) | comments
    stage = ResponseStage(
        gain=float(sections.get("CONSTANT", [["1"]])[0][0]),
        domain="rad/s",
        zeros=_roots(sections.get("ZEROS", [["0"]])),
        poles=_roots(sections.get("POLES", [["0"]])),
    )
    channel = comments.get("CHANNEL", "")
    flaw, remark = _doubts(stage.gain, comments, sections, is_unended)
    with np.errstate(all="ignore"):
        size = abs(stage.transfer(np.ones(1))[0])
    if 0 < size < _SMALLEST_SHAPE:  # with so many poles, its inverse would overflow float32
        stage.factor, stage.gain = 1 / size, stage.gain * size
    return Epoch(
        comments.get("NETWORK", ""),
        comments.get("STATION", ""),
        location_code(comments["LOCATION"]) if "LOCATION" in comments else None,
        channel,
        time_s(comments.get("START"), -math.inf),
        time_s(comments.get("END"), math.inf),
        lat=number(comments.get("LATITUDE")),
        lon=number(comments.get("LONGITUDE")),
        elevation_m=number(comments.get("ELEVATION")),
        azimuth_deg=number(comments.get("AZIMUTH")),
        dip_deg=_dip_deg(comments, channel),
        response=ground_response(
            [stage], comments.get("INPUT UNIT") or "M", flaw=flaw, remark=remark
        ),
    )


def _doubts(
    gain: float, comments: dict[str, str], sections: dict[str, list[list[str]]], is_unended: bool
) -> tuple[str, str]:
    """What makes the file unusable, and what is only odd. SAC itself fills any lack silently."""
    stated = abs(number(comments.get("A0")) * number(comments.get("SENSITIVITY")))
    count, *poles = sections.get("POLES", [["1"]])
    lacks_poles = len(poles) < int(count[0])
    if "CONSTANT" not in sections:
        is_cut = lacks_poles or stated > 0 or is_unended
        return "is cut short before its CONSTANT" * is_cut, "has no CONSTANT, so its gain is 1"
    if is_unended and abs(gain) < 1e-2 * stated:
        return "is cut short inside its CONSTANT", ""
    is_short = lacks_poles and "POLES" in sections
    return "", "lists fewer poles than it counts, so the rest are at the origin" * is_short


def _dip_deg(comments: dict[str, str], channel: str) -> float:
    """A plain DIP is SAC's angle from up in some programs and SEED's dip in others."""
    if "SEED DIP" in comments:
        return number(comments["SEED DIP"])
    angle = number(comments.get("DIP"))
    if channel.endswith("Z"):
        return angle if 45 < abs(angle) < 135 else angle - 90
    return angle - 90 if angle > 45 else angle
