"""A store as `Correlations` whose traces stay on the disk until they are asked for."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.data.correlations import Correlations, LazyTraces, Store, Substacks
from seisgpu.data.results import name_of, remember
from seisgpu.errors import InputError
from seisgpu.io.correlations.ledger import read_ledger
from seisgpu.io.correlations.store import open_store
from seisgpu.io.safe.atomic import PathLike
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

    def _read(self, read: Callable[[Any], Any]) -> Any:
        if self._current_state() != self._state:
            raise InputError(f"{self.path} has changed since it was opened. Read it again.")
        with open_store(self.path, self_pairs=True) as store:
            return read(store)

    def traces(self, component: str, linear: bool, rows: np.ndarray) -> np.ndarray:
        return self._read(
            lambda store: store.read([component], rows, linear=linear).data[component]
        )

    def substacks(self, component: str, rows: np.ndarray) -> Substacks:
        return self._read(lambda store: store.substacks(rows, component))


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
    file = _StoreFile(path)
    with open_store(path, self_pairs=True) as store:
        shape = len(store.pairs), len(store.lags_s)

        def lazy(names: tuple[str, ...], linear: bool) -> dict[str, Any]:
            return {x: LazyTraces(partial(file.traces, x, linear), shape) for x in names}

        result = Correlations(
            pairs=store.pairs,
            lags_s=store.lags_s,
            data=lazy(store.components, False),
            band_s=store.band_s,
            linear=lazy(store.weighted_components, True),
            station_table=store.stations,
            settings=store.settings,
            substack_readers={x: partial(file.substacks, x) for x in store.substack_components},
        )
    if (ledger := read_ledger(Path(path))) is None:
        return result
    days = ledger.account
    counts = {"station-days": Counts.of(ledger.status.ravel())}
    return remember(
        result,
        counts=counts,
        station_days=(days.stations, days.days, ledger.status, days.windows[..., 0]),
    )
