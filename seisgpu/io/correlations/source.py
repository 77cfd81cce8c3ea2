"""Opens stacks, whether they are in a store or in other programs' files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock

import numpy as np

from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign import open_stack_files
from seisgpu.io.correlations.store import open_store
from seisgpu.io.files import FoundFile
from seisgpu.io.safe.hdf5 import is_hdf5
from seisgpu.io.safe.provenance import stored_kind

COMPONENT_OF_WAVE = {"rayleigh": "ZZ", "love": "TT"}
_HDF5_SUFFIXES = (".h5", ".hdf5")


@contextmanager
def open_stacks(found: Sequence[FoundFile], component: str) -> Iterator[Stacks]:
    """`pairs` gains `source`, the file of each. A store gives its phase-weighted stacks, if any."""
    named = [path for path, _ in found if len(found) == 1 or path.lower().endswith(_HDF5_SUFFIXES)]
    stores = [path for path in named if _is_store(path)]
    if len(stores) > 1:
        raise InputError(f"{stores[0]} and {stores[1]} are both stores. Give one at a time.")
    if stores and len(found) > 1:
        raise InputError(f"{stores[0]} is a store among other files. Give it alone, or only them.")
    if not stores:
        yield open_stack_files(found, component)
        return
    with open_store(stores[0]) as store:
        if store.pairs.empty:
            raise InputError(f"{stores[0]} holds no pair with data. Run correlate again.")
        store.read([component], [])
        one_reader = Lock()

        def read(rows: np.ndarray) -> np.ndarray:
            with one_reader:
                return store.read([component], rows).data[component]

        types = tuple(store.settings.get("stack_types", ["correlation"]))
        yield Stacks(store.pairs.assign(source=stores[0]), store.lags_s, read, store.band_s, types)


def _is_store(path: str) -> bool:
    """All but another program's HDF5, so that a broken store is refused as one."""
    return stored_kind(path) != "" if is_hdf5(path) else path.lower().endswith(_HDF5_SUFFIXES)
