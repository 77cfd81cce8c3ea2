"""Other programs' receiver functions into our store."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import SLOWNESS_RANGE_S_KM, ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.io.metadata.places import Places
from seisgpu.io.receivers import rf_package, sac
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.receivers.store import new_store
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import is_hdf5
from seisgpu.io.tables.foreign import bare_cells
from seisgpu.progress import log, report_counts
from seisgpu.receiver.settings import RfSettings
from seisgpu.receiver.stacks import standard_stacks
from seisgpu.workflow.collect.settings import CollectSettings

_BAYHUNTER_NAME = re.compile(r"^(.+)_([ps])rf\.")
_TIME_NAMES, _TRACE_NAMES = ("time_s", "time", "t"), ("radial", "amplitude", "rf", "r", "q")
_EXAMINED_FILES = 12


def are_receiver_functions(paths: Sequence[str], settings: CollectSettings) -> bool:
    """Whether the first traces that can be told apart are receiver functions or stacks."""
    if (
        settings.slowness
        or settings.slowness_header
        or settings.gauss
        or _in_columns(paths, settings)
    ):
        return True
    for path in paths[:: len(paths) // _EXAMINED_FILES + 1]:
        if is_hdf5(path):
            return rf_package.list_traces(path, "PS") is not None
        if header := sac.read_header(path):
            start_s = header.get("b", 0.0)
            end_s = start_s + header["delta"] * (header["npts"] - 1)
            if abs(start_s + end_s) < 0.02 * end_s and "a" not in header:
                return False
            if header.get("gcarc", 0) > 25 and "evdp" in header:
                return True
            try:
                return bool(sac.read_trace(path, None).start_s < 0)
            except InputError:
                continue
    return False


def _in_columns(paths: Sequence[str], settings: CollectSettings) -> list[str]:
    if settings.columns:
        return list(paths)
    return [path for path in paths if _BAYHUNTER_NAME.match(Path(path).name)]


def collect_receiver_functions(
    paths: Sequence[str], out: PathLike, places: Places, settings: CollectSettings
) -> pd.DataFrame:
    """Write the store, and return a row for each station as `rf` does."""
    stations: Iterable[ReceiverFunctions]
    if in_columns := _in_columns(paths, settings):
        stations = [_read_columns(path, settings) for path in in_columns]
    else:
        stations = ReceiverSource(paths, settings.slowness_header, settings.gauss, "PS")
    rows, stacking = [], RfSettings.parse({})
    with new_store(out, stacking.keywords() | {"collected": settings.keywords()}) as add:
        for traces in filter(len, stations):
            if place := places.find(traces.station):
                traces = replace(traces, station=place.name, lat=place.lat, lon=place.lon)
            add(traces, standard_stacks(traces, stacking))
            rows.append((traces.station, traces.lat, traces.lon, len(traces), "ok"))
            if not traces.calibrated and len(rows) == 1:
                log.info("The program's scale of amplitudes is not known, so invert will fit it.")
    table = pd.DataFrame(rows, columns=["station", "lat", "lon", "count", "status"])
    if unplaced := int(table["lat"].isna().sum()):
        log.info("%d stations have no coordinates. Maps need them: give --stations.", unplaced)
    skipped = Counter(getattr(stations, "skipped", {}).values())
    report_counts("traces", {"ok": int(table["count"].sum()), **skipped})
    return table


def _read_columns(path: str, settings: CollectSettings) -> ReceiverFunctions:
    names = [name.lower() for name in settings.columns or ("time_s", "radial")]
    at = [
        next((names.index(x) for x in y if x in names), None) for y in (_TIME_NAMES, _TRACE_NAMES)
    ]
    if None in at:
        raise InputError("A receiver function needs --columns time_s,radial, in the file's order.")
    if not (settings.slowness and settings.gauss):
        raise InputError(
            f"{path} does not say how it was made. Give --slowness, as in 0.06, and --gauss."
        )
    slowness_s_km = settings.slowness / (KM_PER_DEGREE if settings.slowness > 1 else 1)
    if not SLOWNESS_RANGE_S_KM[0] <= slowness_s_km <= SLOWNESS_RANGE_S_KM[1]:
        raise InputError(f"--slowness cannot be {settings.slowness:g}. Give s/km or s/degree.")
    cells = bare_cells(path, len(names))
    if cells.shape[1] > 2:
        log.info("%s: %d columns beside time and amplitude are unused.", path, cells.shape[1] - 2)
    time_s, trace = cells[at].apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    delta_s = (time_s[-1] - time_s[0]) / max(len(time_s) - 1, 1)
    is_even = np.abs(np.diff(time_s) - delta_s).max(initial=0) < 0.1 * delta_s
    if not (
        is_even and len(trace) >= 8 and np.isfinite(trace).all() and time_s[0] <= 0 < time_s[-1]
    ):
        raise InputError(
            f"{path} is not numbers at even times that include zero, the direct wave's. "
            "Check the file and --columns."
        )
    named = _BAYHUNTER_NAME.match(Path(path).name)
    phase = named[2].upper() if named else settings.phase
    if phase == "S":
        time_s, trace = -time_s[::-1], -trace[::-1]
        log.info("%s is taken to be in true time and sign, and both are reversed.", path)
    is_q = bool(named) or abs(np.interp(0, time_s, trace)) < 0.2 * np.abs(trace).max()
    if is_q:
        log.info("%s is taken to be rotated to the ray, as it lacks the direct wave.", path)
    table = {"slowness_s_km": [slowness_s_km], "back_azimuth_deg": np.nan, "gauss": settings.gauss}
    return ReceiverFunctions(
        station=named[1] if named else Path(path).stem,
        lat=np.nan,
        lon=np.nan,
        elevation_m=np.nan,
        start_s=float(time_s[0]),
        delta_s=round(float(delta_s), 9),
        radial=trace[None].astype(np.float32),
        table=pd.DataFrame(table).assign(status="ok"),
        calibrated=False,
        is_q=bool(is_q),
        phase=phase,
    )
