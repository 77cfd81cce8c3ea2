"""The stacks that `dispersion` and `spac` measure, from any source and with faults mended."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from seisgpu.data.correlations import Correlations
from seisgpu.data.diagnosis import LocatedSource
from seisgpu.data.results import file_of
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.correlations.source import correlations_in_files, store_among
from seisgpu.io.files import find_files
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.sources import as_sac_files, sort_sources
from seisgpu.io.tables import TableSource
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.progress import log

if TYPE_CHECKING:
    import obspy

StackSource: TypeAlias = "PathLike | Sequence[PathLike] | Correlations | obspy.Stream"


class CorrectedStacks(NamedTuple):
    pairs: pd.DataFrame  # with `source`, each pair's file, if it has one
    stacks: dict[str, Stacks]  # by component; phase-weighted where there are such
    linear: dict[str, Stacks]  # of the components that are phase-weighted
    dropped: np.ndarray  # (pair,): past mending
    source: LocatedSource | None


@contextmanager
def open_corrected(
    given: StackSource,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    diagnosis: TableSource | None = None,
    *,
    mend: bool = True,
    keep_amplitudes: bool = False,
) -> Iterator[CorrectedStacks]:
    """Other programs' files are each scaled to a peak of one, unless `keep_amplitudes`."""
    with ExitStack() as files:
        store, pairs = _opened(given, needed, optional, keep_amplitudes, files)
        store.read(needed, [], linear=False)  # says so if one is lacking
        components = [*needed, *(name for name in optional if name in store.components)]
        names = pd.concat([pairs["station1"], pairs["station2"]]).unique().tolist()
        faults = read_diagnosis(diagnosis, sorted(names), mend=mend)
        corrected, dropped = faults.correct(store, components)
        types = tuple(store.settings.get("stack_types", ["correlation"]))
        stacks, linear = (
            {x: Stacks(pairs, store.lags_s, held[x].__getitem__, store.band_s, types) for x in held}
            for held in (corrected.data, corrected.linear)
        )
        yield CorrectedStacks(pairs, stacks, linear, dropped, faults.source)


def _opened(
    given: StackSource,
    needed: Sequence[str],
    optional: Sequence[str],
    keep_amplitudes: bool,
    files: ExitStack,
) -> tuple[Correlations, pd.DataFrame]:
    paths, objects = sort_sources(given, "stacks", "Correlations", "Stream", "Trace")
    is_result = any(isinstance(one, Correlations) for one in objects)
    if (objects and paths) or (is_result and len(objects) > 1):
        raise InputError("Give `stacks` one Correlations, or Streams, or files; not a mix.")
    found, unreadable = find_files(
        paths if is_result else paths + files.enter_context(as_sac_files(objects))
    )
    for path, reason in unreadable.items():
        log.warning("Skipped: %s %s.", path, reason)
    source = objects[0] if is_result else store_among(found)
    if source is not None:
        store = files.enter_context(open_correlations(source))
        file = file_of(source) if is_result else source
        return store, store.pairs.assign(source=os.path.abspath(file)) if file else store.pairs
    stacks = correlations_in_files(found, [*needed, *optional], scaled=not keep_amplitudes)
    if lacking := [name for name in needed if name not in stacks.components]:
        raise InputError(
            f"No file holds {' or '.join(lacking)}. Give some, or change --wave or --components."
        )
    return (
        (stacks.load(), stacks.pairs.drop(columns="source")) if objects else (stacks, stacks.pairs)
    )
