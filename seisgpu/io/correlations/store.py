"""Reading the correlation store. docs/correlate.md describes its layout."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import h5py
import numpy as np
import pandas as pd

from seisgpu.data.correlations import (
    COMPONENTS,
    WINDOW_COLUMNS,
    Correlations,
    Substacks,
    window_count_index,
)
from seisgpu.errors import InputError
from seisgpu.io.correlations.rows import KIND, NEWEST_VERSION, runs_of
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import open_hdf5
from seisgpu.io.safe.provenance import stored_kind

_BATCH_BYTES = 64 << 20


class CorrelationStore:
    """An open store. `rows` are positions in `pairs`, in any order; None means every pair."""

    def __init__(self, file: h5py.File, path: PathLike, self_pairs: bool = False) -> None:
        self._file, self._path = file, path
        self.settings: dict[str, Any] = json.loads(file.attrs["settings"])
        self.lags_s: np.ndarray = file["lag_s"][:]
        self.band_s = (float(file.attrs["band_s"][0]), float(file.attrs["band_s"][1]))
        self.components = self._components_in("linear")
        self.weighted_components = self._components_in("weighted")  # with a PWS or tf-PWS
        self.substack_components = self._components_in("substacks")
        self._windows = file["pairs/windows"][:]
        is_path = file["pairs/station1"][:] != file["pairs/station2"][:]
        self._stored_rows = np.flatnonzero(self._windows.any(axis=1) & (is_path | self_pairs))

    def _components_in(self, group: str) -> tuple[str, ...]:
        return tuple(name for name in COMPONENTS if f"{group}/{name}" in self._file)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """`station` (NET.STA), `lat` and `lon`, sorted by name."""
        group = self._file["stations"]
        names = group["station"].asstr()[:]
        return pd.DataFrame({"station": names, "lat": group["lat"][:], "lon": group["lon"][:]})

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The table of `Correlations.pairs` for the pairs that share a window, indexed from 0."""
        group, kept = self._file["pairs"], self._stored_rows
        columns = {}
        for end in "12":
            index = group[f"station{end}"][:][kept]
            for name in ("station", "lat", "lon"):
                columns[name + end] = self.stations[name].array.take(index)
        for name in ("distance_km", "azimuth_deg", "back_azimuth_deg", "days"):
            columns[name] = group[name][:][kept]
        for name in (name for name in ("max_lag_s", "two_sided") if name in group):
            columns[name] = group[name][:][kept]  # collected stacks may be shorter, or mirrored
        return pd.DataFrame(columns | dict(zip(WINDOW_COLUMNS, self._windows[kept].T, strict=True)))

    def read(
        self, components: Sequence[str], rows: Any = None, *, linear: bool = False
    ) -> Correlations:
        """A component comes as its phase-weighted stack where it has one, unless `linear`."""
        self._require(components, self.components, "Run correlate with --components ZNE.")
        rows = self._positions(rows)
        data = {}
        for name in components:
            group = "weighted" if name in self.weighted_components and not linear else "linear"
            data[name] = self._traces(f"{group}/{name}", rows)
        return Correlations(self.pairs.iloc[rows], self.lags_s, data, self.band_s)

    def batches(
        self, components: Sequence[str], rows: Any = None, *, linear: bool = False
    ) -> Iterator[Correlations]:
        """As `read`, some tens of megabytes at a time. Tables keep their index in `pairs`."""
        rows = self._positions(rows)
        size = max(1, _BATCH_BYTES // (4 * len(self.lags_s) * max(1, len(components))))
        for first in range(0, len(rows), size):
            yield self.read(components, rows[first : first + size], linear=linear)

    @cached_property
    def substack_starts(self) -> np.ndarray:
        """As datetime64: in days, or in seconds where sub-stacks are shorter than a day."""
        if "substacks/start_s" in self._file:
            return self._file["substacks/start_s"][:].astype("datetime64[s]")
        days = (
            self._file["substacks/start_day"][:] if self.substack_components else np.empty(0, int)
        )
        return days.astype("datetime64[D]")

    def substacks(
        self, rows: Any = None, component: str = "ZZ", span: slice = slice(None)
    ) -> Substacks:
        """A span of these pairs' sub-stacks, which can be large: ask for a few pairs at a time."""
        remedy = f"Run correlate with --substacks --substack-components {component}."
        self._require([component], self.substack_components, remedy, "sub-stacks")
        rows, starts = self._positions(rows), self.substack_starts[span]
        data, counts = (
            np.ascontiguousarray(self._traces(f"substacks/{name}", rows, span).swapaxes(0, 1))
            for name in (component, "windows")
        )
        hours = self.settings.get("substack_hours")
        days = hours / 24 if hours else int(self.settings["substack_days"])
        return Substacks(starts, days, counts[..., window_count_index(component)], data)

    def _require(
        self, wanted: Sequence[str], held: Sequence[str], remedy: str, what: str = "correlations"
    ) -> None:
        if missing := [name for name in wanted if name not in held]:
            raise InputError(f"{self._path} holds no {', '.join(missing)} {what}. {remedy}")

    def _positions(self, rows: Any) -> np.ndarray:
        every = np.arange(len(self._stored_rows))
        if rows is None or isinstance(rows, slice):
            return every[rows or slice(None)]
        return every[np.asarray(rows)] if len(rows) else every[:0]

    def _traces(self, name: str, rows: np.ndarray, *span: slice) -> np.ndarray:
        dataset, stored = self._file[name], self._stored_rows[rows]
        substacks = [len(range(len(dataset))[one]) for one in span]
        traces = np.empty((*substacks, len(rows), dataset.shape[-1]), dataset.dtype)
        for run in runs_of(stored):
            first = stored[run.start]
            traces[..., run, :] = dataset[(*span, slice(first, first + run.stop - run.start))]
        return traces


@contextmanager
def open_store(path: PathLike, *, self_pairs: bool = False) -> Iterator[CorrelationStore]:
    """A station's pair with itself is no path, and is hidden unless `self_pairs`."""
    if stored_kind(path) is None:
        raise InputError(f"{path} is not a correlation store. Give the output of correlate.")
    with open_hdf5(path, KIND, NEWEST_VERSION) as file:
        try:
            store = CorrelationStore(file, path, self_pairs)
        except KeyError as error:
            raise InputError(f"{path} is incomplete ({error}). Run correlate again.") from None
        yield store
