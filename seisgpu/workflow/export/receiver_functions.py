"""Receiver functions as NET.STA.20110311T054624.R.sac, with P at time zero."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.io.archive.sac_writer import sac_bytes
from seisgpu.io.receivers.store import read_station, stored_stations
from seisgpu.progress import progress_bar, report_counts
from seisgpu.workflow.export.settings import ExportSettings

_TURN_FROM_BACK_AZIMUTH_DEG = {"R": 180, "T": 270}


def traces(path: Path, settings: ExportSettings) -> Iterator[tuple[str, bytes]]:
    """Only accepted traces, since other programs would take any file for a sound one."""
    components = list(dict.fromkeys(name.upper() for name in settings.components or "RT"))
    if unknown := [name for name in components if name not in _TURN_FROM_BACK_AZIMUTH_DEG]:
        raise InputError(f"Receiver functions have no component {unknown[0]}. Choose from R,T.")
    stations, counts = settings.selected(stored_stations(path)), Counter[str]()
    with progress_bar("Exporting", len(stations)) as advance:
        for station in stations:
            stored = read_station(path, station)
            counts.update(stored.table["status"])
            yield from _files(stored.accepted(), components)
            advance(1)
    report_counts("station-events", counts)


def _files(kept: ReceiverFunctions, components: list[str]) -> Iterator[tuple[str, bytes]]:
    network, _, code = kept.station.rpartition(".")
    shared: dict[str, Any] = {"delta": kept.delta_s, "b": kept.start_s, "kuser0": "seisgpu"}
    shared |= {"knetwk": network, "kstnm": code}
    shared |= {"stla": kept.lat, "stlo": kept.lon, "stel": kept.elevation_m}
    data: dict[str, Any] = {"R": kept.radial, "T": kept.transverse}
    uses = Counter[str]()
    for row, event in enumerate(kept.table.to_dict("records")):
        label = f"{datetime.fromtimestamp(event['time_s'], UTC):%Y%m%dT%H%M%S}"
        uses[label] += 1
        label += f"-{uses[label]}" * (uses[label] > 1)
        for name in components:
            azimuth_deg = (event["back_azimuth_deg"] + _TURN_FROM_BACK_AZIMUTH_DEG[name]) % 360
            axis = {"kcmpnm": name, "cmpaz": azimuth_deg, "cmpinc": 90.0}
            content = sac_bytes(data[name][row], **shared, **axis, **_event_header(event))
            yield f"{kept.station}.{label}.{name}.sac", content


def _event_header(event: dict[Any, Any]) -> dict[str, Any]:
    """The reference time is P's predicted arrival."""
    onset = datetime.fromtimestamp(round(event["p_time_s"], 3), UTC)
    return {
        "nzyear": onset.year,
        "nzjday": onset.timetuple().tm_yday,
        "nzhour": onset.hour,
        "nzmin": onset.minute,
        "nzsec": onset.second,
        "nzmsec": onset.microsecond // 1000,
        "a": 0.0,
        "ka": "P",
        "o": event["time_s"] - onset.timestamp(),
        "evla": event["event_lat"],
        "evlo": event["event_lon"],
        "evdp": event["depth_km"],
        "mag": event["magnitude"],
        "gcarc": event["distance_deg"],
        "dist": event["distance_deg"] * KM_PER_DEGREE,
        "baz": event["back_azimuth_deg"],
        "user0": event["slowness_s_km"],
        "user1": event["gauss"],
        "user2": event["fit"],
        "user3": event["snr"],
    }
