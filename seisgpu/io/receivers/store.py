"""The HDF5 store of receiver functions: one group for each station."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, safe_file_name
from seisgpu.io.safe.hdf5 import NewFile, new_hdf5, open_hdf5
from seisgpu.receiver.stacks import standard_stacks

KIND = "receiver_functions"
FORMAT_VERSION = 2
_STATION_ATTRIBUTES = ("station", "lat", "lon", "elevation_m", "start_s", "delta_s")
# Version 2 added these, and version 1 implies their defaults.
_KIND_OF_TRACE: dict[str, Any] = {"phase": "P", "is_q": False, "calibrated": True}


@contextmanager
def new_store(path: PathLike, settings: Mapping[str, Any]) -> Iterator[Callable[..., None]]:
    """Yield `add(traces, stacks by name, counts by status)`. The file appears whole."""
    with new_hdf5(path, KIND, FORMAT_VERSION, settings) as file:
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
            _write_traces(file, group.name, traces)
            for name, stack in stacks.items():
                _write_traces(file, f"{group.name}/stacks/{name}", stack)

        yield add


def _write_traces(file: NewFile, group: str, traces: ReceiverFunctions) -> None:
    file.put(f"{group}/radial", traces.radial)
    if traces.transverse is not None:
        file.put(f"{group}/transverse", traces.transverse)
    columns = {
        str(name): x.to_numpy()
        if x.dtype.kind in "fiub"
        else np.char.encode(x.fillna("").to_numpy(str), "utf-8")
        for name, x in traces.table.items()
    }
    fields = [(name, values.dtype) for name, values in columns.items()]
    file.put(f"{group}/table", np.rec.fromarrays(list(columns.values()), fields))


def stored_phases(path: PathLike) -> dict[str, str]:
    """P or S, by station."""
    with open_hdf5(path, KIND, FORMAT_VERSION) as file:
        attributes = (group.attrs for group in file["stations"].values())
        return {str(one["station"]): str(one.get("phase", "P")) for one in attributes}


def stored_summary(path: PathLike) -> pd.DataFrame:
    """A row for each station: `station`, `lat`, `lon` and its `counts` of events by status."""
    with open_hdf5(path, KIND, FORMAT_VERSION) as file:
        table = pd.DataFrame([dict(group.attrs) for group in file["stations"].values()])
        return table[["station", "lat", "lon"]].assign(counts=table["counts"].map(json.loads))


def read_station(path: PathLike, station: str, stack: str = "") -> ReceiverFunctions:
    """A station's traces, rejected ones too; or one of its `standard_stacks`.

    Those that the store lacks are made now.
    """
    with open_hdf5(path, KIND, FORMAT_VERSION) as file:
        home = file["stations"][safe_file_name(station)]
        if stack and f"stacks/{stack}" not in home:
            return standard_stacks(read_station(path, station))[stack]
        group = home["stacks"][stack] if stack else home
        records = group["table"][()]
        columns = ((name, records[name]) for name in records.dtype.names)
        table = pd.DataFrame(
            {name: np.char.decode(x, "utf-8") if x.dtype.kind == "S" else x for name, x in columns}
        )
        numbers: dict[str, Any] = {x: float(home.attrs[x]) for x in _STATION_ATTRIBUTES[1:]}
        for name, usual in _KIND_OF_TRACE.items():
            numbers[name] = type(usual)(home.attrs.get(name, usual))
        return ReceiverFunctions(
            station,
            **numbers,
            radial=group["radial"][()],
            transverse=group["transverse"][()] if "transverse" in group else None,
            table=table,
        )
