"""Receiver functions in the rf package's HDF5 files, which obspyh5 writes."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from seisgpu.io.receivers.sac import Header, SacTrace, holds_conversions, phase_of, trace_of
from seisgpu.io.safe.hdf5 import open_hdf5

# The SAC header in which rf would keep each attribute.
_HEADERS = {
    "network": "knetwk",
    "station": "kstnm",
    "channel": "kcmpnm",
    "delta": "delta",
    "station_latitude": "stla",
    "station_longitude": "stlo",
    "station_elevation": "stel",
    "event_latitude": "evla",
    "event_longitude": "evlo",
    "event_depth": "evdp",
    "event_magnitude": "mag",
    "distance": "gcarc",
    "back_azimuth": "baz",
    "inclination": "user0",
    "slowness": "user1",
    "type": "kuser0",
    "phase": "kuser1",
    "moveout": "kuser2",
}
_GAUSS = re.compile(
    r"deconvolve\([^)]*gauss=([\d.]+)[^)]*method='(?:iterative|waterlevel|multitaper)"
)
_GAUSS_PER_HZ = math.pi * math.sqrt(2)  # rf's is a standard deviation in Hz


def list_traces(path: str, phases: str) -> list[tuple[str, str]] | None:
    """The station and dataset of each trace that holds conversions. None if not such a file."""
    found = []

    def note(_: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and {"onset", "starttime"} <= set(node.attrs):
            header = _header(node)
            if (
                header.get("kuser0") == "rf"
                and phase_of(header) in phases
                and holds_conversions(header, "")
            ):
                station = f"{header.get('knetwk', '')}.{header.get('kstnm', 'station')}"
                found.append((station.lstrip("."), node.name))

    with open_hdf5(path) as file:
        if _text(file.attrs.get("file_format")) != "obspyh5":
            return None
        file.visititems(note)
    return found


def read_trace(path: str, dataset: str) -> SacTrace:
    with open_hdf5(path) as file:
        return trace_of(_header(file[dataset]), file[dataset][()].astype(np.float32), "", None)


def _text(value: Any) -> Any:
    return value.decode() if isinstance(value, bytes) else value


def _header(dataset: h5py.Dataset) -> Header:
    return header_of({name: _text(value) for name, value in dataset.attrs.items()})


def header_of(stats: Mapping[str, Any]) -> Header:
    """From a trace's attributes in a file, or its `stats` in memory."""
    header = {key: stats[name] for name, key in _HEADERS.items() if stats.get(name, "") != ""}
    start_s, onset_s, origin_s = (
        datetime.fromisoformat(str(stats[name])).timestamp() if name in stats else math.nan
        for name in ("starttime", "onset", "event_time")
    )
    if gauss := _GAUSS.search(f"{stats.get('_json')} {stats.get('processing')}"):
        header["gauss"] = float(gauss[1]) * _GAUSS_PER_HZ
    header.setdefault("delta", 1 / stats.get("sampling_rate", math.nan))
    return header | {"b": round(start_s - onset_s, 5), "a": 0.0, "origin_s": origin_s}
