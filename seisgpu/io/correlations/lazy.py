"""Correlations from a file or from memory: for a stage to measure, or for a user to keep."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

from seisgpu.data.correlations import Correlations, Store
from seisgpu.data.results import name_of, remember
from seisgpu.errors import InputError
from seisgpu.io.correlations.history import read_history
from seisgpu.io.correlations.store import open_store
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import open_hdf5
from seisgpu.io.sources import sort_sources
from seisgpu.progress import Counts


class _StoreFile:
    """Opens the store for each read, so that no lock outlasts it."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        self._state = self._current_state()

    def _current_state(self) -> tuple[int, int] | None:
        if not self.path.is_file():
            return None
        return (status := os.stat(self.path)).st_size, status.st_mtime_ns

    def __call__(self) -> AbstractContextManager[Any]:
        if self._current_state() != self._state:
            raise InputError(f"{self.path} has changed since it was opened. Read it again.")
        return open_hdf5(self.path)


@contextmanager
def open_correlations(
    source: PathLike | Correlations, *, self_pairs: bool = False
) -> Iterator[Store]:
    """As `open_store`, from a file or from memory. Having no pair is an InputError."""
    sort_sources(source, "store", "Correlations", is_many=False)
    opened: Any
    if isinstance(source, Correlations):
        opened, name = nullcontext(source.as_store(self_pairs)), name_of(source)
    else:
        opened, name = open_store(source, self_pairs=self_pairs), str(source)
    with opened as store:
        if store.pairs.empty:
            raise InputError(f"{name} holds no pair with data. Run correlate again.")
        yield store


def read_correlations(path: PathLike) -> Correlations:
    """Traces stay on the disk until they are asked for."""
    with open_store(path, self_pairs=True, reopen=_StoreFile(path)) as store:
        result = remember(
            Correlations(**{x.name: getattr(store, x.name) for x in fields(store)}), file=path
        )
    if (history := read_history(Path(path))) is None:
        return result
    days = history.station_days
    counts = {"station-days": Counts.of(history.status.ravel())}
    return remember(
        result,
        counts=counts,
        station_days=(days.stations, days.days, history.status, days.windows.max(axis=-1)),
    )
