"""Earthquake catalogues: QuakeML, an event list, or the headers of SAC records."""

import io
import math
import os
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.io.files import ByteFile, find_files
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.io.tables import accepted, name_of, read_table
from seisgpu.progress import log

COLUMNS = ["time_s", "lat", "lon", "depth_km", "magnitude"]
_DEEPEST_KM = 800.0
_SPREADSHEET_DAYS_TO_1970 = 25569
# Two reports this close are one earthquake, whose records must not count twice.
_SAME_EVENT_S, _SAME_EVENT_DEG = 5.0, 1.0


def read_events(source: Any, sac_files: Iterable[Any] = ()) -> pd.DataFrame:
    """Events in time order: `time_s` since 1970, `lat`, `lon`, `depth_km` and `magnitude`.

    The last two may be NaN. `source` is a file, folder or pattern, a list of them, a table or an
    ObsPy catalogue; or None, to take the events from an archive's `sac_files`.
    """
    if source is None:
        # Each event comes once for each of its files, which may be millions in all.
        distinct = {"{:.0f} {} {} {} {}".format(*event): event for event in _sac_events(sac_files)}
        table = pd.DataFrame(distinct.values(), columns=COLUMNS)
        if table.empty:
            raise InputError(
                "The records do not say which events they hold (SAC headers evla and evlo). "
                "Give --events a QuakeML file or an event list."
            )
    elif isinstance(source, pd.DataFrame):
        table = _event_list(source)
    elif hasattr(source, "events"):
        document = io.BytesIO()
        source.write(document, format="QUAKEML")
        table = _quakeml(document.getvalue(), "The catalogue")
    else:
        found, _ = find_files([source] if isinstance(source, str | os.PathLike) else source)
        tables = [_read_file(file.path) for file in found]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=COLUMNS)
    name = source if isinstance(source, str | os.PathLike) else "the catalogue"
    return _without_repeats(_checked(table.astype(float), name))


def _read_file(path: str) -> pd.DataFrame:
    with ByteFile(path) as file:
        if file.read(0, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            return _quakeml(file.read(0, file.size()), path)
    return _event_list(path)


def _event_list(source: Any) -> pd.DataFrame:
    table = accepted(read_table(source, ["time", "lat", "lon"]))
    seconds = utc_seconds(table["time"])
    if seconds.isna().all() and table["time"].notna().any():
        raise InputError(
            f"{name_of(source)} has times such as '{table['time'].dropna().iloc[0]}', which are "
            "not dates or leave the order of day and month open. Write a UTC time such as "
            "2011-03-11T05:46:24."
        )
    return table.reindex(columns=COLUMNS).assign(time_s=seconds)


def utc_seconds(times: pd.Series) -> pd.Series:
    """UTC dates that can be read in only one way, seconds since 1970, or a spreadsheet's days."""
    text = times.astype(str).str.strip().str.removesuffix(" UTC")

    def like(pattern: str) -> pd.Series:
        return text.where(text.str.fullmatch(pattern))

    def parsed(values: pd.Series, **options: Any) -> pd.Series:
        moments = pd.to_datetime(values, utc=True, errors="coerce", **options)
        return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()

    def year_first(values: pd.Series, order: str) -> pd.Series:
        turned = values.str.replace(r"^(\d+)\D(\d+)\D(\d{4})", order, regex=True)
        return parsed(turned, format="ISO8601")

    slashed = like(r"\d\d?[/-]\d\d?[/-]\d{4}\b.*")
    orders = [year_first(slashed, order) for order in (r"\3-\2-\1", r"\3-\1-\2")]
    possible = [x for x in orders if x.count() == slashed.count()]
    readings = [
        (pd.to_numeric(like(r"\d{5}\.\d+")) - _SPREADSHEET_DAYS_TO_1970) * 86400,
        parsed(text, format="ISO8601"),
        year_first(like(r"\d\d?\.\d\d?\.\d{4}\b.*"), r"\3-\2-\1"),
        parsed(like(r"(?=.*[A-Za-z]{3})(?=.*\b\d{4}\b).*\d:\d\d.*"), format="mixed"),
        *(possible if len(possible) == 1 else ()),
    ]
    return reduce(pd.Series.fillna, readings, pd.to_numeric(like(r"\d{9,10}(\.\d*)?")))


def _quakeml(content: bytes, name: str) -> pd.DataFrame:
    """Only five numbers an event are wanted, and ObsPy takes milliseconds to build each one."""
    rows = []
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content)):
            if element.tag.rpartition("}")[2] == "event":
                if element.findtext("{*}type") != "not existing":
                    rows.append(_quakeml_event(element))
                element.clear()
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not whole QuakeML ({error}). Fetch it again.") from None
    text = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    table = text[COLUMNS[1:]].apply(pd.to_numeric, errors="coerce")
    return table.assign(time_s=utc_seconds(text["time_s"]), depth_km=table["depth_km"] / 1000)


def _quakeml_event(event: ElementTree.Element) -> list[str | None]:
    def preferred(kind: str) -> ElementTree.Element:
        wanted = event.findtext(f"{{*}}preferred{kind.title()}ID", "").strip()
        choices = event.findall(f"{{*}}{kind}") or [ElementTree.Element(kind)]
        return next((one for one in choices if one.get("publicID") == wanted), choices[0])

    origin = preferred("origin")
    names = "time", "latitude", "longitude", "depth"
    values = [origin.findtext(f"{{*}}{name}/{{*}}value") for name in names]
    return [*values, preferred("magnitude").findtext("{*}mag/{*}value")]


def _sac_events(files: Iterable[Any]) -> Iterator[tuple[float, ...]]:
    """The origin is header `o`; else it follows from a P pick in `a`; else it is the reference."""
    for file in files:
        header = file.header
        if "evla" not in header or "evlo" not in header:
            continue
        if header["evla"] == header["evlo"] == 0:  # what some writers leave for "not set"
            continue
        depth_km = header.get("evdp", math.nan)
        depth_km /= 1000 if abs(depth_km) > _DEEPEST_KM else 1
        origin_s = header.get("o", 0.0)
        if "o" not in header and {"a", "stla", "stlo"} <= header.keys():
            ends = (header[name] for name in ("evla", "evlo", "stla", "stlo"))
            distance_deg = np.nan_to_num(geodesic(*ends).distance_km) / KM_PER_DEGREE
            origin_s = header["a"] - float(load_travel_times().first_p(distance_deg, depth_km)[0])
        # Programs that do not know the magnitude often leave zero.
        magnitude = header.get("mag") or math.nan
        yield file.reference_s + origin_s, header["evla"], header["evlo"], depth_km, magnitude


def _checked(table: pd.DataFrame, name: object) -> pd.DataFrame:
    usable = np.isfinite(table["time_s"]) & (table["lat"].abs() <= 90) & (table["lon"].abs() <= 360)
    need = "a UTC time such as 2011-03-11T05:46:24, a latitude and a longitude"
    if not usable.any():
        raise InputError(f"There is no usable event in {name}. Each needs {need}.")
    if not usable.all():
        log.warning("Skipped %d event(s) of %s: each needs %s.", (~usable).sum(), name, need)
    table = table[usable]
    in_metres = table["depth_km"].abs() > _DEEPEST_KM
    if in_metres.any():
        log.warning("Depths over %g in %s are taken as metres.", _DEEPEST_KM, name)
    depth_km = table["depth_km"].where(~in_metres, table["depth_km"] / 1000)
    return table.assign(depth_km=depth_km, lon=wrap_longitude(table["lon"]))[COLUMNS]


def _without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    kept: list[np.ndarray] = []
    for event in table.drop_duplicates().sort_values("time_s", kind="stable").to_numpy():
        twin = next((other for other in kept[-4:] if _is_same(event, other)), None)
        if twin is None:
            kept.append(event.copy())
        else:
            twin[np.isnan(twin)] = event[np.isnan(twin)]
    return pd.DataFrame(kept, columns=COLUMNS)


def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    seconds, north, east = one[:3] - other[:3]
    return (
        seconds <= _SAME_EVENT_S and math.hypot(north, (east + 180) % 360 - 180) <= _SAME_EVENT_DEG
    )
