"""Reading the correlation store. docs/correlate.md describes its layout."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import h5py
import numpy as np
import pandas as pd

from seisgpu.data.correlations import (
    COMPONENTS,
    WINDOW_COLUMNS,
    LazyTraces,
    Store,
    Substacks,
    window_count_index,
)
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.io.correlations.rows import KIND, NEWEST_VERSION, runs_of
from seisgpu.io.direct import read_cached
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import damaged, open_hdf5
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.safe.seal import is_sealed

Opener = Callable[[], AbstractContextManager[h5py.File]]
_CHECKED_BYTES = 8e6  # smaller datasets are under the seal
_ZEROED_SAMPLES = 64
_READ_AHEAD_BYTES = 500e6  # smaller sub-stacks are soon all in the system's cache


@contextmanager
def open_store(
    path: PathLike, *, self_pairs: bool = False, reopen: Opener | None = None
) -> Iterator[Store]:
    """The pairs that share a window. Their traces are read when they are asked for.

    A station's pair with itself is no path, and is hidden unless `self_pairs`. With `reopen`,
    traces can still be read after the block.
    """
    if stored_kind(path) is None:
        raise InputError(f"{path} is not a correlation store. Give the output of correlate.")
    with open_hdf5(path, KIND, NEWEST_VERSION) as file:
        try:
            store = _store_in(file, self_pairs, reopen or partial(nullcontext, file))
        except KeyError as error:
            raise InputError(f"{path} is incomplete ({error}). Run correlate again.") from None
        yield remember(store, file=path)


def _store_in(file: h5py.File, self_pairs: bool, opened: Opener) -> Store:
    settings, lags_s = json.loads(file.attrs["settings"]), file["lag_s"][:]
    group = file["stations"]
    names = group["station"].asstr()[:]
    stations = pd.DataFrame({"station": names, "lat": group["lat"][:], "lon": group["lon"][:]})
    pairs, stored_rows = _pairs_in(file["pairs"], stations, self_pairs)
    held = {
        kind: [name for name in COMPONENTS if f"{kind}/{name}" in file]
        for kind in ("linear", "weighted", "substacks")
    }
    starts, days = np.empty(0, "datetime64[D]"), 0.0
    if held["substacks"]:
        hours = settings.get("substack_hours")
        days = hours / 24 if hours else int(settings["substack_days"])
        name, unit = ("start_s", "s") if "substacks/start_s" in file else ("start_day", "D")
        starts = file["substacks"][name][:].astype(f"datetime64[{unit}]")
    # A collected stack may be padded with zeros, and one that a user has edited may be muted.
    is_as_made = (
        "recipe" in file.attrs and os.path.isfile(file.filename) and is_sealed(file.filename)
    )
    windows = pairs[list(WINDOW_COLUMNS)].to_numpy() if is_as_made else None
    reader = _TraceReader(opened, stored_rows, starts, days, windows)

    def lazy(kind: str, name: str) -> Any:
        return LazyTraces(partial(reader.traces, f"{kind}/{name}"), (len(pairs), len(lags_s)))

    return Store(
        pairs=pairs,
        lags_s=lags_s,
        data={
            x: lazy("weighted" if x in held["weighted"] else "linear", x) for x in held["linear"]
        },
        band_s=(float(file.attrs["band_s"][0]), float(file.attrs["band_s"][1])),
        linear={name: lazy("linear", name) for name in held["weighted"]},
        station_table=stations,
        settings=settings,
        substack_starts=starts,
        substack_readers={name: partial(reader.substacks, name) for name in held["substacks"]},
    )


def _pairs_in(
    group: h5py.Group, stations: pd.DataFrame, self_pairs: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table of pairs, and the row of each in the file."""
    windows, ends = group["windows"][:], {end: group[f"station{end}"][:] for end in "12"}
    kept = np.flatnonzero(windows.any(axis=1) & ((ends["1"] != ends["2"]) | self_pairs))
    columns = {
        name + end: stations[name].array.take(index[kept])
        for end, index in ends.items()
        for name in ("station", "lat", "lon")
    }
    for name in ("distance_km", "azimuth_deg", "back_azimuth_deg", "days"):
        columns[name] = group[name][:][kept]
    for name in (name for name in ("max_lag_s", "two_sided") if name in group):
        columns[name] = group[name][:][kept]  # collected stacks may be shorter, or mirrored
    return pd.DataFrame(columns | dict(zip(WINDOW_COLUMNS, windows[kept].T, strict=True))), kept


def _has_zeroed_block(traces: np.ndarray) -> np.ndarray:
    """For each row, whether it has the stretch of zeros that a broken copy leaves."""
    count = traces.shape[1] // _ZEROED_SAMPLES
    blocks = traces[:, : count * _ZEROED_SAMPLES].reshape(len(traces), count, _ZEROED_SAMPLES)
    row, block = np.nonzero(blocks[..., 0] == 0)
    return np.isin(np.arange(len(traces)), row[~blocks[row, block].any(axis=1)])


def _is_read_ahead(dataset: h5py.Dataset) -> bool:
    is_large = dataset.nbytes > _READ_AHEAD_BYTES and hasattr(os, "posix_fadvise")
    return is_large and dataset.id.get_offset() is not None and dataset.file.driver == "sec2"


def _read_ahead(dataset: h5py.Dataset, substacks: range, rows: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, (sub-stack, row, lag), asking the disk for every piece at once.

    A pair's sub-stacks lie far apart. HDF5 would wait for each in turn, and read 64 kB of it.
    """
    descriptor, start = dataset.file.id.get_vfd_handle(), dataset.id.get_offset()
    pairs, row_bytes, runs = dataset.shape[1], out.shape[2] * out.itemsize, runs_of(rows)
    pieces = [
        (start + (substack * pairs + int(rows[run.start])) * row_bytes, layer[run])
        for substack, layer in zip(substacks, out, strict=True)
        for run in runs
    ]
    for at, piece in pieces:
        os.posix_fadvise(descriptor, at, piece.nbytes, os.POSIX_FADV_WILLNEED)
    name = dataset.file.filename
    for at, piece in pieces:
        read_cached(descriptor, at, piece, name)


@dataclass(frozen=True)
class _TraceReader:
    opened: Opener
    stored_rows: np.ndarray
    substack_starts: np.ndarray
    substack_days: float
    windows: np.ndarray | None  # (pair, count), where a stack with any cannot hold only zeros

    def traces(self, name: str, rows: np.ndarray, *span: slice) -> np.ndarray:
        with self.opened() as file:
            dataset, stored = file[name], self.stored_rows[rows]
            substacks = [range(len(dataset))[one] for one in span]
            traces = np.empty((*map(len, substacks), len(rows), dataset.shape[-1]), dataset.dtype)
            if span and _is_read_ahead(dataset):
                _read_ahead(dataset, substacks[0], stored, traces)
                return traces
            for run in runs_of(stored):
                first = stored[run.start]
                if traces.size:
                    held = (*span, slice(first, first + run.stop - run.start))
                    dataset.read_direct(traces, held, np.s_[..., run, :])
            kind, _, component = name.partition("/")
            if kind == "linear" and self.windows is not None and dataset.nbytes > _CHECKED_BYTES:
                is_stacked = self.windows[rows, window_count_index(component)] > 0
                if (_has_zeroed_block(traces) & is_stacked).any():
                    raise damaged(file.filename, f"a block of its {component} stacks is zeros")
        return traces

    def substacks(self, component: str, rows: np.ndarray, span: slice) -> Substacks:
        data, counts = (
            self.traces(f"substacks/{name}", rows, span).swapaxes(0, 1)
            for name in (component, "windows")
        )
        windows = counts[..., window_count_index(component)]
        return Substacks(self.substack_starts[span], self.substack_days, windows, data)
