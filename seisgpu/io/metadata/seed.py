"""The control headers of dataless and full SEED volumes."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

from seisgpu.io.files import ByteFile
from seisgpu.io.metadata.epochs import Epoch, NumberedStages, location_code, number, time_s
from seisgpu.signal.response import Domain, Response, ResponseStage

DOMAINS: dict[str, Domain] = {"A": "rad/s", "B": "hz"}
_UNITS, _STATION, _CHANNEL, _REFERENCES, _POLYNOMIAL = 34, 50, 52, 60, 62
_POLES_ZEROS, _COEFFICIENTS, _LIST, _DECIMATION, _GAIN, _FIR = 53, 54, 55, 57, 58, 61
_FILTERS = (_POLES_ZEROS, _COEFFICIENTS, _LIST, _FIR)
# Dictionary blockettes hold the same fields as these, after a key and a name.
_IN_DICTIONARY = {41: _FIR, 42: _POLYNOMIAL, 43: 53, 44: 54, 45: 55, 47: 57, 48: 58}
Blockette = tuple[int, str]


class _Fields:
    """Takes a blockette's fields in turn."""

    def __init__(self, text: str) -> None:
        self.rest = text

    def take(self, width: int) -> str:
        field, self.rest = self.rest[:width], self.rest[width:]
        return field

    def variable(self) -> str:
        field, _, self.rest = self.rest.partition("~")
        return field

    def rows(self, count_width: int, width: int, columns: int) -> list[list[float]]:
        """A count, then that many rows; fewer where a long filter goes on in the next blockette."""
        text = self.take(int(self.take(count_width)) * width * columns)
        values = [number(text[at : at + width]) for at in range(0, len(text) - width + 1, width)]
        return [values[at : at + columns] for at in range(0, len(values), columns)]


def read_seed(file: ByteFile) -> Iterator[Epoch]:
    units: dict[int, str] = {}
    dictionary: dict[int, list[Blockette]] = {}
    groups: list[tuple[Blockette, list[Blockette]]] = []
    for kind, text in _blockettes(file):
        if kind == _UNITS:
            units[int(text[:3])] = text[3:].partition("~")[0]
        elif kind in _IN_DICTIONARY:
            # A long filter goes on under the same key; a later volume may use the key afresh.
            key, entry = int(text[:4]), (_IN_DICTIONARY[kind], text.partition("~")[2])
            goes_on = key == next(reversed(dictionary), None) and entry not in dictionary[key]
            dictionary[key] = [*dictionary.pop(key, [])[: None if goes_on else 0], entry]
        elif kind in (_STATION, _CHANNEL):
            groups.append(((kind, text), []))
            if kind == _CHANNEL:
                signal = int(text.partition("~")[2][:3].strip() or 0)
                groups[-1][1].append((_CHANNEL, units.get(signal, "")))
        elif groups:
            groups[-1][1].extend(_resolve(kind, text, dictionary, units))
    station = Epoch("", "")
    for (kind, text), parts in groups:
        if kind == _STATION:
            yield (station := _station(text))
        else:
            yield _channel(text, station, _response(tuple(parts)))


def _blockettes(file: ByteFile) -> Iterator[Blockette]:
    volume = re.search(rb"0(?:05|08|10)[ \d]{4}[ \d]\d\.\d([ \d]\d)", file.read(8, 32768))
    length = 2 ** int(volume[1]) if volume and 8 <= int(volume[1]) <= 16 else 4096
    content = b""
    while block := file.read(len(content), max(1 << 16, len(content))):
        content += block
        if any(content[at : at + 1] in b"DRQM" for at in range(6, len(content), length)):
            break
    starts = [at for at in range(0, len(content), length) if content[at + 6 : at + 7] in b"AS"]
    text = b"".join(content[at + 8 : at + length] for at in starts).decode("latin-1")
    at = 0
    while at < len(text):
        left_in_record = length - 8 - at % (length - 8)
        heading = text[at : at + 7]
        if re.fullmatch(r"[ 0]\d\d *\d+", heading) and heading[:left_in_record].strip():
            size = max(int(heading[3:]), 7)
            yield int(heading[:3]), text[at + 7 : at + size]
            at += size
        else:
            at += left_in_record


def _resolve(
    kind: int, text: str, dictionary: dict[int, list[Blockette]], units: dict[int, str]
) -> Iterator[Blockette]:
    """Response blockettes in one form: the stage, the input units and a tilde, then the rest."""
    parts = []
    if kind == _REFERENCES:
        fields = _Fields(text)
        for _ in range(int(fields.take(2))):
            sequence = fields.take(2)
            for _ in range(int(fields.take(2))):
                parts += [(sequence, *entry) for entry in dictionary[int(fields.take(4))]]
    elif kind in (_POLES_ZEROS, _COEFFICIENTS, _POLYNOMIAL):
        parts.append((text[1:3], kind, text[0] + text[3:]))
    elif kind in (_LIST, _DECIMATION, _GAIN, _FIR):
        parts.append((text[:2], kind, text.partition("~")[2] if kind == _FIR else text[2:]))
    for sequence, kind, rest in parts:
        name = ""
        if kind in _FILTERS:
            rest = " " + rest if kind == _LIST else rest
            name = units.get(int(rest[1:4].strip() or 0), "")
            rest = rest[0] + rest[7:]
        yield kind, f"{sequence}{name}~{rest}"


def _station(text: str) -> Epoch:
    fields = _Fields(text[40:].partition("~")[2][9:])
    start_s, end_s = time_s(fields.variable(), -math.inf), time_s(fields.variable(), math.inf)
    place = number(text[5:15]), number(text[15:26]), number(text[26:33])
    return Epoch(fields.rest[1:3].strip(), text[:5].strip(), None, None, start_s, end_s, *place)


def _channel(text: str, station: Epoch, response: Response | None) -> Epoch:
    rest = text[12:].partition("~")[2]
    start, end = rest[79:].split("~")[1:3]
    return Epoch(
        station.network,
        station.station,
        location_code(text[:2]),
        text[2:5].strip(),
        time_s(start, -math.inf),
        time_s(end, math.inf),
        lat=number(rest[6:16]),
        lon=number(rest[16:27]),
        elevation_m=number(rest[27:34]),
        azimuth_deg=number(rest[39:44]),
        dip_deg=number(rest[44:49]),
        response=response,
    )


# Daily volumes repeat the same responses.
@lru_cache(maxsize=4096)
def _response(parts: tuple[Blockette, ...]) -> Response | None:
    stages = NumberedStages()
    for kind, text in parts[1:]:
        if kind == _POLYNOMIAL:
            return None
        sequence, fields = int(text[:2]), _Fields(text[2:])
        if units := fields.variable():
            stages.units[sequence] = units
        if kind == _FIR:
            stages.symmetry[sequence] = fields.rest[0]
        _fill_stage(stages[sequence], kind, fields)
    return stages.response(channel_units=parts[0][1])


def _fill_stage(stage: ResponseStage, kind: int, fields: _Fields) -> None:
    letter = fields.take(1) if kind in _FILTERS else ""
    if kind == _POLES_ZEROS:
        stage.domain = DOMAINS.get(letter, "digital")
        stage.factor, stage.factor_hz = float(fields.take(12)), number(fields.take(12))
        stage.zeros = [complex(*row[:2]) for row in fields.rows(3, 12, 4)]
        stage.poles = [complex(*row[:2]) for row in fields.rows(3, 12, 4)]
    elif kind == _COEFFICIENTS:
        stage.numerator += [row[0] for row in fields.rows(4, 12, 2)]
        stage.denominator += [row[0] for row in fields.rows(4, 12, 2)]
        if stage.numerator or stage.denominator:
            stage.domain = DOMAINS.get(letter, "digital")
    elif kind == _FIR:
        stage.numerator += [row[0] for row in fields.rows(4, 14, 1)]
    elif kind == _LIST:
        stage.listed += [(row[0], row[1], row[3]) for row in fields.rows(4, 12, 5)]
    elif kind == _DECIMATION:
        stage.input_rate_hz, stage.correction_s = float(fields.rest[:10]), float(fields.rest[31:42])
    elif kind == _GAIN:
        stage.gain, stage.gain_hz = float(fields.take(12)), number(fields.take(12))
