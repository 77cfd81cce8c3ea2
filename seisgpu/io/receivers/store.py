"""The HDF5 store of receiver functions: one group for each station."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, safe_file_name, whole_file
from seisgpu.io.safe.provenance import check_stamp, stamp, stored_kind

KIND = "receiver_functions"
FORMAT_VERSION = 2
_STATION_ATTRIBUTES = ("station", "lat", "lon", "elevation_m", "start_s", "delta_s")
# Version 2 added these, and version 1 implies their defaults.
_KIND_OF_TRACE: dict[str, Any] = {"phase": "P", "is_q": False, "calibrated": True}


@contextmanager
def new_store(path: PathLike, settings: Mapping[str, Any]) -> Iterator[Callable[..., None]]:
    """Yield `add(traces, stacks by name, counts by status)`. The file appears whole."""
    with whole_file(path) as partial, h5py.File(partial, "w") as file:
        file.attrs.update(stamp(KIND, FORMAT_VERSION, settings))
        stations = file.create_group("stations")

        def add(
            traces: ReceiverFunctions,
            stacks: Mapping[str, ReceiverFunctions],
            counts: Mapping[str, int] | None = None,
        ) -> None:
            if safe_file_name(traces.station) in stations:
                raise InputError(
                    f"{traces.station} has two kinds of receiver function, and a store holds one "
                    "for each station. Write P and S to two files."
                )
            group = stations.create_group(safe_file_name(traces.station))
            for name in (*_STATION_ATTRIBUTES, *_KIND_OF_TRACE):
                group.attrs[name] = getattr(traces, name)
            group.attrs["counts"] = json.dumps(counts or Counter(traces.table["status"]))
            _write_traces(group, traces)
            for name, stack in stacks.items():
                _write_traces(group.create_group(f"stacks/{name}"), stack)

        yield add


def _write_traces(group: h5py.Group, traces: ReceiverFunctions) -> None:
    group["radial"] = traces.radial
    if traces.transverse is not None:
        group["transverse"] = traces.transverse
    width = max(map(len, traces.table["status"]), default=1)
    group["table"] = traces.table.to_records(index=False, column_dtypes={"status": f"S{width}"})


@contextmanager
def _opened(path: PathLike) -> Iterator[h5py.File]:
    if stored_kind(path) is None:
        raise InputError(f"{path} is not an HDF5 file. Give a store that `seisgpu rf` wrote.")
    try:
        with h5py.File(path, "r") as file:
            check_stamp(file.attrs, KIND, FORMAT_VERSION, path)
            yield file
    except (KeyError, OSError) as error:
        raise InputError(f"{path} is damaged ({error}). Run `seisgpu rf` again.") from None


def stored_stations(path: PathLike) -> list[str]:
    with _opened(path) as file:
        return sorted(str(group.attrs["station"]) for group in file["stations"].values())


def stored_phases(path: PathLike) -> dict[str, str]:
    """P or S, by station."""
    with _opened(path) as file:
        attributes = (group.attrs for group in file["stations"].values())
        return {str(one["station"]): str(one.get("phase", "P")) for one in attributes}


def stored_summary(path: PathLike) -> pd.DataFrame:
    """A row for each station: `station`, `lat`, `lon` and its `counts` of events by status."""
    with _opened(path) as file:
        table = pd.DataFrame([dict(group.attrs) for group in file["stations"].values()])
        return table[["station", "lat", "lon"]].assign(counts=table["counts"].map(json.loads))


def read_station(path: PathLike, station: str, stack: str = "") -> ReceiverFunctions:
    """A station's traces, rejected ones too; or its stacks: all, slowness or back_azimuth."""
    with _opened(path) as file:
        home = file["stations"][safe_file_name(station)]
        group = home["stacks"][stack] if stack else home
        records = group["table"][()]
        table = pd.DataFrame({name: records[name] for name in records.dtype.names})
        numbers: dict[str, Any] = {x: float(home.attrs[x]) for x in _STATION_ATTRIBUTES[1:]}
        for name, usual in _KIND_OF_TRACE.items():
            numbers[name] = type(usual)(home.attrs.get(name, usual))
        return ReceiverFunctions(
            station,
            **numbers,
            radial=group["radial"][()],
            transverse=group["transverse"][()] if "transverse" in group else None,
            table=table.assign(status=np.char.decode(records["status"])),
        )
