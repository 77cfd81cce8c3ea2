"""FDSN StationXML, read many times faster than as an ObsPy inventory and without validation."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from seisgpu.io.metadata.epochs import (
    Epoch,
    ground_response,
    location_code,
    number,
    time_s,
    unfold_fir,
)
from seisgpu.signal.response import Domain, Response, ResponseStage


def read_stationxml(source: IO[bytes] | IO[str]) -> Iterator[Epoch]:
    stations: list[Epoch] = []
    for _, element in iterparse(source):
        element.tag = element.tag.rpartition("}")[2]
        if element.tag == "Station":
            stations += _station_epochs(element)
            element.clear()
        elif element.tag == "Network":
            network = element.get("code", "").strip()
            yield from (replace(epoch, network=network) for epoch in stations)
            stations = []


def _station_epochs(station: Element) -> Iterator[Epoch]:
    code = station.get("code", "").strip()
    yield Epoch("", code, None, None, *_time_and_place(station))
    for channel in station.findall("Channel"):
        yield Epoch(
            "",
            code,
            location_code(channel.get("locationCode", "")),
            channel.get("code", "").strip(),
            *_time_and_place(channel),
            number(channel.findtext("Azimuth")),
            number(channel.findtext("Dip")),
            _response(channel.find("Response"), number(channel.findtext("SampleRate"))),
        )


def _time_and_place(node: Element) -> tuple[float, float, float, float, float]:
    return (
        time_s(node.get("startDate"), -math.inf),
        time_s(node.get("endDate"), math.inf),
        number(node.findtext("Latitude")),
        number(node.findtext("Longitude")),
        number(node.findtext("Elevation")),
    )


def _text(node: Element | None, *tags: str) -> str:
    """The text under a chain of tags. ElementTree's own paths are evaluated in Python."""
    for tag in tags:
        node = None if node is None else node.find(tag)
    return "" if node is None else (node.text or "").strip()


def _response(node: Element | None, rate_hz: float) -> Response | None:
    if node is None:
        return None
    stages = sorted(node.findall("Stage"), key=lambda stage: number(stage.get("number")))
    if any(stage.find("Polynomial") is not None for stage in stages):
        return None
    overall = node.find("InstrumentSensitivity")
    first_parts = stages[0] if stages else ()
    units = [_text(part, "InputUnits", "Name") for part in (*first_parts, overall)]
    parsed = [_stage(stage) for stage in stages]
    if parsed and math.isnan(parsed[-1].input_rate_hz):
        parsed[-1].input_rate_hz = rate_hz
    return ground_response(
        parsed,
        next(filter(None, units), ""),
        number(_text(overall, "Value")),
        number(_text(overall, "Frequency")),
    )


def _stage(node: Element) -> ResponseStage:
    stage = ResponseStage(
        gain=number(_text(node, "StageGain", "Value")),
        gain_hz=number(_text(node, "StageGain", "Frequency")),
        input_rate_hz=number(_text(node, "Decimation", "InputSampleRate")),
        correction_s=float(_text(node, "Decimation", "Correction") or 0),
    )
    for part in node:
        if part.tag == "PolesZeros":
            stage.domain = _domain(_text(part, "PzTransferFunctionType") or "RADIANS")
            stage.factor = float(_text(part, "NormalizationFactor") or 1)
            stage.factor_hz = number(_text(part, "NormalizationFrequency"))
            stage.zeros, stage.poles = _roots(part, "Zero"), _roots(part, "Pole")
        elif part.tag == "Coefficients":
            stage.domain = _domain(_text(part, "CfTransferFunctionType"))
            stage.numerator = _values(part, "Numerator")
            stage.denominator = _values(part, "Denominator")
        elif part.tag == "FIR":
            taps = _values(part, "NumeratorCoefficient")
            stage.numerator = unfold_fir(taps, _text(part, "Symmetry").upper())
        elif part.tag == "ResponseList":
            stage.listed = [
                (
                    float(_text(x, "Frequency")),
                    float(_text(x, "Amplitude")),
                    float(_text(x, "Phase")),
                )
                for x in part.findall("ResponseListElement")
            ]
    return stage


def _domain(name: str) -> Domain:
    return "rad/s" if "RAD" in name.upper() else "hz" if "HERTZ" in name.upper() else "digital"


def _roots(node: Element, tag: str) -> list[complex]:
    return [
        complex(float(_text(x, "Real")), float(_text(x, "Imaginary"))) for x in node.findall(tag)
    ]


def _values(node: Element, tag: str) -> list[float]:
    return [float(value.text or "") for value in node.findall(tag)]
