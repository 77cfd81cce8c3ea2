"""Tells a store from other programs' files, and opens those files as one set of stacks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from seisgpu.data.correlations import Correlations, LazyTraces
from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign import Collection
from seisgpu.io.files import FoundFile
from seisgpu.io.safe.hdf5 import is_hdf5
from seisgpu.io.safe.provenance import stored_kind

_HDF5_SUFFIXES = (".h5", ".hdf5")


def store_among(found: Sequence[FoundFile]) -> str | None:
    """The store, if that is what was given."""
    named = [path for path, _ in found if len(found) == 1 or path.lower().endswith(_HDF5_SUFFIXES)]
    stores = [path for path in named if _is_store(path)]
    if len(stores) > 1:
        raise InputError(f"{stores[0]} and {stores[1]} are both stores. Give one at a time.")
    if stores and len(found) > 1:
        raise InputError(f"{stores[0]} is a store among other files. Give it alone, or only them.")
    return stores[0] if stores else None


def _is_store(path: str) -> bool:
    """All but another program's HDF5, so that a broken store is refused as one."""
    return stored_kind(path) != "" if is_hdf5(path) else path.lower().endswith(_HDF5_SUFFIXES)


def correlations_in_files(
    found: Sequence[FoundFile], components: Sequence[str], scaled: bool = True
) -> Correlations:
    """Those of the components that some pair has, read when they are indexed.

    A file that states no component holds the first. `scaled` gives each stack a peak of one.
    """
    only = components[0] if len(components) == 1 else ""
    files = Collection(found, component=only, unlabelled=components[0])
    sample = range(0, len(files.pairs), len(files.pairs) // 200 + 1)
    held = {only, *(name for row in sample for name in files.components(row))}

    def read(component: str, rows: np.ndarray) -> np.ndarray:
        traces = np.zeros((len(rows), len(files.lags_s)), np.float32)
        for trace, row in zip(traces, rows, strict=True):
            if terms := files.components(row).get(component):
                is_scaled = scaled and len(terms) == 1
                total = sum(
                    weight * files.mean(files.total_files(row, name), scaled=is_scaled)[0]
                    for name, weight in terms.items()
                )
                trace += total / ((scaled and np.abs(total).max()) or 1)
        return traces

    shape = len(files.pairs), len(files.lags_s)
    data: dict[str, Any] = {x: LazyTraces(partial(read, x), shape) for x in components if x in held}
    return Correlations(files.pairs, files.lags_s, data, settings={"stack_types": files.types})
