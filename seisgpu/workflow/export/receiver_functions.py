"""Receiver functions as NET.STA.20110311T054624.R.sac, with the direct wave at time zero."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.io.archive.sac_writer import sac_bytes
from seisgpu.io.receivers.lazy import read_receiver_functions
from seisgpu.io.receivers.sac import EVENT_HEADERS
from seisgpu.io.sources import is_path
from seisgpu.progress import progress_bar, report_counts
from seisgpu.workflow.export.settings import ExportSettings

_TURN_FROM_BACK_AZIMUTH_DEG = {"R": 180, "T": 270}
_CONVERTED_ON = {"P": "RQ", "S": "ZL"}  # without and with rotation to the ray
_MEASURED_HEADERS = {
    "back_azimuth_deg": "baz",
    "slowness_s_km": "user0",
    "gauss": "user1",
    "fit": "user2",
    "snr": "user3",
    "incidence_deg": "user5",
}


def files(source: Any, settings: ExportSettings) -> Iterator[tuple[str, bytes]]:
    """Only accepted traces, since other programs would take any file for a sound one."""
    asked = (name.upper() for name in settings.components or "RT")
    components = list(dict.fromkeys("R" if name in ("Q", "L", "Z") else name for name in asked))
    if unknown := [name for name in components if name not in _TURN_FROM_BACK_AZIMUTH_DEG]:
        raise InputError(f"Receiver functions have no component {unknown[0]}. Choose from R,T.")
    held = read_receiver_functions(source) if is_path(source) else source
    stations, counts = settings.selected(held), Counter[str]()
    with progress_bar("Exporting", len(stations)) as advance:
        for station in stations:
            stored = held[station]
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
    letters = {"R": _CONVERTED_ON[kept.phase][kept.is_q], "T": "T"}
    shared |= {"a": 0.0, "ka": kept.phase} | ({} if kept.calibrated else {"kuser1": "unscaled"})
    for row, event in enumerate(kept.table.to_dict("records")):
        label = f"p{event['slowness_s_km']:.4f}"  # for a synthetic, which has no event
        if math.isfinite(event.get("time_s", math.nan)):
            label = f"{datetime.fromtimestamp(event['time_s'], UTC):%Y%m%dT%H%M%S}"
        uses[label] += 1
        label += f"-{uses[label]}" * (uses[label] > 1)
        for name in (name for name in components if data[name] is not None):
            azimuth_deg = (event["back_azimuth_deg"] + _TURN_FROM_BACK_AZIMUTH_DEG[name]) % 360
            axis: dict[str, Any] = {"kcmpnm": letters[name]}
            axis |= {"cmpaz": azimuth_deg, "cmpinc": 90.0} if letters[name] == name else {}
            content = sac_bytes(data[name][row], **shared, **axis, **_event_header(event))
            yield f"{kept.station}.{label}.{letters[name]}.sac", content


def _event_header(event: dict[Any, Any]) -> dict[str, Any]:
    """The reference time is the direct wave's predicted arrival, or else the origin's."""
    columns = EVENT_HEADERS | _MEASURED_HEADERS
    header = {name: event.get(column, math.nan) for column, name in columns.items()}
    header["dist"] = header["gcarc"] * KM_PER_DEGREE
    origin_s = event.get("time_s", math.nan)
    if not math.isfinite(origin_s):
        return header
    onset = datetime.fromtimestamp(round(event.get("p_time_s", origin_s), 3), UTC)
    return header | {
        "nzyear": onset.year,
        "nzjday": onset.timetuple().tm_yday,
        "nzhour": onset.hour,
        "nzmin": onset.minute,
        "nzsec": onset.second,
        "nzmsec": onset.microsecond // 1000,
        "o": origin_s - onset.timestamp(),
    }
