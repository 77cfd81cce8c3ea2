"""Earthquake catalogues: QuakeML, an event list, any format of ObsPy, or SAC headers."""

import io
import math
import os
from collections.abc import Iterable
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
from seisgpu.io.obspy_formats import UnreadableError, read_as, recognise
from seisgpu.io.tables import name_of, read_table
from seisgpu.progress import log

COLUMNS = ["time_s", "lat", "lon", "depth_km", "magnitude"]
_HIGHEST_KM, _DEEPEST_KM = -9.0, 800.0
_SHARE_IN_METRES = 0.2  # fewer depths than this past the deepest earthquake are slips of the pen
_REFERENCE_IS_ORIGIN, _REFERENCE_IS_ARRIVAL = 11, 12  # SAC's iztype
_PICKS_WITHIN_S = 1200.0  # P reaches every station in this time
_CATALOGUE_STATES = ("automatic", "manual", "preliminary", "reported", "published")
_WITHDRAWN = ("deleted", "rejected", "duplicate", "bad")
_SPREADSHEET_DAYS_TO_1970 = 25569
# Two reports this close are one earthquake, whose records must not count twice.
_SAME_EVENT_S, _SAME_EVENT_DEG = 5.0, 1.0


def read_events(source: Any, sac_files: Iterable[Any] = ()) -> pd.DataFrame:
    """Events in time order: `time_s` since 1970, `lat`, `lon`, `depth_km` and `magnitude`.

    The last two may be NaN. `source` is a file, folder or pattern, a list of them, a table or an
    ObsPy catalogue; or None, to take the events from an archive's `sac_files`.
    """
    if source is None:
        table = _sac_events(sac_files)
    elif isinstance(source, pd.DataFrame):
        table = _event_list(source)
    elif hasattr(source, "events"):
        table = _from_obspy(source, "The catalogue")
    else:
        found, _ = find_files([source] if isinstance(source, str | os.PathLike) else source)
        tables = [_read_file(file.path) for file in found]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=COLUMNS)
    name = source if isinstance(source, str | os.PathLike) else "the catalogue"
    return _without_repeats(_checked(table.astype(float), name))


def _read_file(path: str) -> pd.DataFrame:
    with ByteFile(path) as file:
        if file.read(0, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            content = file.read(0, file.size())
            if b"<seiscomp" not in content[:1000]:
                return _quakeml(content, path)
    try:
        return _event_list(path)
    except InputError:
        if not (format_name := recognise(path, "event")):
            raise
    try:
        return _from_obspy(read_as(path, "event", format_name), path)
    except UnreadableError as error:
        raise InputError(
            f"{path} is a {format_name} catalogue that ObsPy cannot read ({error.strerror}). "
            "Fetch it again."
        ) from None


def _from_obspy(catalogue: Any, name: str) -> pd.DataFrame:
    document = io.BytesIO()
    catalogue.write(document, format="QUAKEML")
    return _quakeml(document.getvalue(), name)


def _event_list(source: Any) -> pd.DataFrame:
    table = read_table(source, ["time", "lat", "lon"], used=[*COLUMNS, "date"])
    if "status" in table:  # catalogues have their own words here, such as `automatic`
        words = table["status"].fillna("ok").astype(str).str.lower()
        is_used = (
            words.isin(["ok", *_CATALOGUE_STATES])
            if "ok" in set(words)
            else ~words.isin(_WITHDRAWN)
        )
        if not is_used.all():
            log.info(
                "%d event(s) of %s are left out by their status.", (~is_used).sum(), name_of(source)
            )
        table = table[is_used]
    seconds = utc_seconds(table["time"])
    if seconds.isna().all() and table["time"].notna().any():
        raise InputError(
            f"{name_of(source)} has times such as '{table['time'].dropna().iloc[0]}', which are "
            "not dates or leave the order of day and month open. Write a UTC time such as "
            "2011-03-11T05:46:24."
        )
    table = table.reindex(columns=COLUMNS).assign(time_s=seconds)
    return table.assign(depth_km=_in_km(table["depth_km"], name_of(source)))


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
    return table.assign(
        time_s=utc_seconds(text["time_s"]), depth_km=_in_km(table["depth_km"] / 1000, name)
    )


def _quakeml_event(event: ElementTree.Element) -> list[str | None]:
    def preferred(kind: str) -> ElementTree.Element:
        wanted = event.findtext(f"{{*}}preferred{kind.title()}ID", "").strip()
        choices = event.findall(f"{{*}}{kind}") or [ElementTree.Element(kind)]
        # A centroid comes seconds after the rupture starts, and P comes from the start.
        choices = [one for one in choices if one.findtext("{*}type") != "centroid"] or choices
        return next((one for one in choices if one.get("publicID") == wanted), choices[0])

    origin = preferred("origin")
    names = "time", "latitude", "longitude", "depth"
    values = [origin.findtext(f"{{*}}{name}/{{*}}value") for name in names]
    return [*values, preferred("magnitude").findtext("{*}mag/{*}value")]


def _sac_events(files: Iterable[Any]) -> pd.DataFrame:
    """The origin is header `o`; else it follows from a P pick; else it is the reference time."""
    # Each event comes once for each of its files, which may be millions in all.
    distinct: dict[tuple[object, ...], tuple[Any, ...]] = {}
    for file in files:
        header = file.header
        # Zeros are what some writers leave for "not set".
        if {"evla", "evlo"} <= header.keys() and (header["evla"] or header["evlo"]):
            clue, after_s = _time_in(header)
            time_s = file.reference_s + after_s
            event = header["evla"], header["evlo"], header.get("evdp"), header.get("mag") or None
            moment = round(time_s / (_PICKS_WITHIN_S if clue == "pick" else 1))
            distinct.setdefault((clue, moment, *event), (time_s, *event, clue, file))
    if not distinct:
        raise InputError(
            "The records do not say which events they hold (SAC headers evla and evlo). "
            "Give --events a QuakeML file or an event list."
        )
    table = pd.DataFrame(distinct.values(), columns=[*COLUMNS, "clue", "file"])
    table = table.astype(dict.fromkeys(COLUMNS, float))
    depth_km = table["depth_km"]
    if (is_deep := depth_km.abs() > _DEEPEST_KM).sum() < depth_km.count() / 2:
        depth_km = depth_km.where(~is_deep, depth_km / 1000)  # files from several sources
    table["depth_km"] = _in_km(depth_km, "the SAC headers")
    for row in table[table["clue"] == "pick"].itertuples():
        table.loc[row.Index, "time_s"] -= np.nan_to_num(_p_travel_s(row))
    return _with_known_origins(table)[COLUMNS]


def blame_missing_origins(files: Iterable[Any]) -> None:
    """For a stage that found nothing: refuse SAC files if none of them says when its event was."""
    if {_time_in(file.header)[0] for file in files} == {"reference"}:
        raise InputError(
            "The origin time is missing from the SAC files (headers o and a are not set), and no "
            "P wave follows their reference time. Set o, or give the events with --events."
        )


def _time_in(header: dict[str, Any]) -> tuple[str, float]:
    """The best clue to the origin time, and its time after the reference."""
    if "o" in header or (header.get("iztype") == _REFERENCE_IS_ORIGIN and "a" not in header):
        return "origin", header.get("o", 0.0)
    if {"stla", "stlo"} <= header.keys():
        picks = ["a", *(f"t{n}" for n in range(10) if header.get(f"kt{n}") == "P")]
        if pick := next((name for name in picks if name in header), None):
            return "pick", header[pick]
        if header.get("iztype") == _REFERENCE_IS_ARRIVAL:
            return "pick", 0.0
    return "reference", 0.0


def _p_travel_s(event: Any) -> float:
    header = event.file.header
    if not {"stla", "stlo"} <= header.keys():
        return math.nan
    distance_km = geodesic(event.lat, event.lon, header["stla"], header["stlo"]).distance_km
    distance_deg = np.nan_to_num(distance_km) / KM_PER_DEGREE
    return float(load_travel_times().arrival(distance_deg, event.depth_km)[0])


def _with_known_origins(table: pd.DataFrame) -> pd.DataFrame:
    """A reference time is no origin if the record ends before P, or if it differs by station."""
    guessed = table[table["clue"] == "reference"]
    if guessed.empty:
        return table
    is_wrong = pd.Series(
        [row.file.end_s < row.time_s + _p_travel_s(row) for row in guessed.itertuples()],
        guessed.index,
    )
    for _, times_s in guessed.groupby(COLUMNS[1:], dropna=False)["time_s"]:
        gaps_s = times_s.sort_values().diff()
        is_wrong[times_s.index] |= gaps_s.between(_SAME_EVENT_S, _PICKS_WITHIN_S).any()
    lack = "The origin time is missing from SAC files such as {} (headers o and a are not set)"
    remedy = "Set o, or give the events with --events."
    if is_wrong.sum() == len(table):
        raise InputError(f"{lack.format(guessed['file'].iloc[0].path)}. {remedy}")
    for rows, outcome in (
        (guessed[is_wrong], "their events are skipped"),
        (guessed[~is_wrong], "their reference time is taken for it"),
    ):
        if len(rows):
            log.warning("%s, so %s. %s", lack.format(rows["file"].iloc[0].path), outcome, remedy)
    return table.drop(guessed.index[is_wrong])


def _in_km(depth: pd.Series, name: str) -> pd.Series:
    """A column of depths, all in one unit and of one sign, as km down."""
    stated = depth[depth.abs() > 0]
    if (stated.abs() > _DEEPEST_KM).mean() >= _SHARE_IN_METRES:
        log.warning(
            "The depths in %s reach %g, so all are taken as metres.", name, stated.abs().max()
        )
        depth, stated = depth / 1000, stated / 1000
    if (stated < 0).mean() > 0.5 and stated.min() < _HIGHEST_KM:
        log.warning("The depths in %s are negative, so they are taken as heights.", name)
        depth = -depth
    if (is_impossible := (depth < _HIGHEST_KM) | (depth > _DEEPEST_KM)).any():
        log.warning(
            "%d depth(s) in %s, such as %g km, are impossible and are taken as unknown.",
            *(is_impossible.sum(), name, depth[is_impossible].iloc[0]),
        )
    return depth.mask(is_impossible)


def _checked(table: pd.DataFrame, name: object) -> pd.DataFrame:
    usable = np.isfinite(table["time_s"]) & (table["lat"].abs() <= 90) & (table["lon"].abs() <= 360)
    need = "a UTC time such as 2011-03-11T05:46:24, a latitude and a longitude"
    if not usable.any():
        raise InputError(f"There is no usable event in {name}. Each needs {need}.")
    if not usable.all():
        log.warning("Skipped %d event(s) of %s: each needs %s.", (~usable).sum(), name, need)
    return table.assign(lon=wrap_longitude(table["lon"]))[usable][COLUMNS]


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
