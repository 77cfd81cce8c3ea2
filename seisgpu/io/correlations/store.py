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
from seisgpu.io.correlations.rows import KIND, VERSION, runs_of
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import open_hdf5
from seisgpu.io.safe.provenance import stored_kind

_BATCH_BYTES = 64 << 20


class CorrelationStore:
    """An open store. `rows` are positions in `pairs`, in any order; None means every pair."""

    def __init__(self, file: h5py.File, path: PathLike) -> None:
        self._file, self._path = file, path
        self.settings: dict[str, Any] = json.loads(file.attrs["settings"])
        self.lags_s: np.ndarray = file["lag_s"][:]
        self.band_s = (float(file.attrs["band_s"][0]), float(file.attrs["band_s"][1]))
        self.components = self._components_in("linear")
        self.weighted_components = self._components_in("weighted")  # with a PWS or tf-PWS
        self.substack_components = self._components_in("substacks")
        self._windows = file["pairs/windows"][:]
        self._stored_rows = np.flatnonzero(self._windows[:, 0])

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

    def substacks(self, rows: Any = None, component: str = "ZZ") -> Substacks:
        """All the sub-stacks of these pairs, which can be large: ask for a few pairs at a time."""
        remedy = f"Run correlate with --substacks --substack-components {component}."
        self._require([component], self.substack_components, remedy, "sub-stacks")
        rows, group = self._positions(rows), self._file["substacks"]
        planes = range(len(group["start_day"]))
        counts = [self._traces("substacks/windows", rows, plane) for plane in planes]
        data = np.empty((len(rows), len(planes), len(self.lags_s)), np.float32)
        for plane in planes:
            data[:, plane] = self._traces(f"substacks/{component}", rows, plane)
        windows = np.stack(counts, axis=1)[..., window_count_index(component)]
        starts = group["start_day"][:].astype("datetime64[D]")
        return Substacks(starts, int(self.settings["substack_days"]), windows, data)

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

    def _traces(self, name: str, rows: np.ndarray, *plane: int) -> np.ndarray:
        dataset, stored = self._file[name], self._stored_rows[rows]
        traces = np.empty((len(rows), dataset.shape[-1]), dataset.dtype)
        for run in runs_of(stored):
            first = stored[run.start]
            traces[run] = dataset[(*plane, slice(first, first + run.stop - run.start))]
        return traces


@contextmanager
def open_store(path: PathLike) -> Iterator[CorrelationStore]:
    if stored_kind(path) is None:
        raise InputError(f"{path} is not a correlation store. Give the output of correlate.")
    with open_hdf5(path, KIND, VERSION) as file:
        try:
            store = CorrelationStore(file, path)
        except KeyError as error:
            raise InputError(f"{path} is incomplete ({error}). Run correlate again.") from None
        yield store
