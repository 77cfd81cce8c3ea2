"""RESP files, as rdseed, evalresp and the nominal response library write them."""

import math
import re
from collections.abc import Iterator

from seisgpu.io.metadata.epochs import Epoch, NumberedStages, location_code, number, time_s
from seisgpu.io.metadata.seed import DOMAINS
from seisgpu.signal.response import ResponseStage

_LINE = re.compile(r"^[ \t]*(B0\d\dF\d\d)\S*[ \t]+(.*)$", re.MULTILINE)
# The list of a stage that each kind of row adds to, in channel and in dictionary blockettes.
_ROWS = {
    "zeros": ("B053F10", "B043F11"),
    "poles": ("B053F15", "B043F16"),
    "numerator": ("B054F08", "B044F09", "B061F09", "B041F09"),
    "denominator": ("B054F11", "B044F12"),
    "listed": ("B055F07", "B045F08"),
}
_LIST_OF_ROW = {code: name for name, codes in _ROWS.items() for code in codes}
_COUNTS = {
    "number of zero": "zeros",
    "number of pole": "poles",
    "number of numer": "numerator",
    "number of coef": "numerator",
    "number of denom": "denominator",
}
_NUMBERS = {
    "a0 normalization": "factor",
    "ao normalization": "factor",
    "normalization freq": "factor_hz",
    "gain": "gain",
    "sensitivity": "gain",
    "frequency of": "gain_hz",
    "input sample rate": "input_rate_hz",
    "response input sample rate": "input_rate_hz",
    "correction applied": "correction_s",
    "response correction": "correction_s",
}


def read_resp(text: str) -> Iterator[Epoch]:
    heading: dict[str, str] = {}
    body: list[tuple[str, str]] = []
    for code, rest in _LINE.findall(text):
        if not code.startswith(("B050", "B052")):
            body.append((code, rest))
            continue
        if body:
            yield _epoch(heading, body)
            heading, body = {key: heading.get(key, "") for key in ("network", "station")}, []
        label, _, value = rest.partition(":")
        heading[[*label.lower().split(), ""][0]] = value.strip()
    if body:
        yield _epoch(heading, body)


def _epoch(heading: dict[str, str], body: list[tuple[str, str]]) -> Epoch:
    is_polynomial = any(code.startswith(("B062", "B042")) for code, _ in body)
    return Epoch(
        heading.get("network", "").strip("?"),
        heading.get("station", ""),
        location_code(heading.get("location", "")),
        heading.get("channel", ""),
        time_s(heading.get("start"), -math.inf),
        time_s(heading.get("end"), math.inf),
        lat=number(heading.get("latitude")),
        lon=number(heading.get("longitude")),
        elevation_m=number(heading.get("elevation")),
        azimuth_deg=number(heading.get("azimuth")),
        dip_deg=number(heading.get("dip")),
        response=None if is_polynomial else _stages(body).response(),
    )


def _stages(body: list[tuple[str, str]]) -> NumberedStages:
    stages, sequence, letter = NumberedStages(), 0, ""
    for code, rest in body:
        if code in _LIST_OF_ROW:
            _add_row(stages[sequence], _LIST_OF_ROW[code], [float(x) for x in rest.split()])
            continue
        label, _, value = (part.strip() for part in rest.lower().partition(":"))
        if label.startswith("stage"):
            sequence = int(value)
        elif label.startswith(("transfer function", "response type")):
            letter = value[:1].upper()
        elif name := next((x for key, x in _COUNTS.items() if label.startswith(key)), None):
            if name == "zeros":  # some files state a stage twice
                stages[sequence].zeros, stages[sequence].poles = [], []
            stages.counted[sequence, name] = int(value)
        elif label.startswith("symmetry"):
            stages.symmetry[sequence] = value[:1].upper()
        elif label.startswith("response in units"):
            # The first line to follow both the type and the stage number, in either order.
            stages.units[sequence] = value
            if letter in DOMAINS:
                stages[sequence].domain = DOMAINS[letter]
            letter = ""
        elif name := next((name for key, name in _NUMBERS.items() if label.startswith(key)), None):
            setattr(stages[sequence], name, number(value))
    return stages


def _add_row(stage: ResponseStage, name: str, row: list[float]) -> None:
    if len(row) < {"zeros": 3, "poles": 3, "listed": 5}.get(name, 2):
        raise ValueError(f"a row of its {name} is cut short")
    if name == "listed":
        stage.listed.append((row[-5], row[-4], row[-2]))
    else:
        getattr(stage, name).append(complex(*row[1:3]) if name in ("zeros", "poles") else row[1])
