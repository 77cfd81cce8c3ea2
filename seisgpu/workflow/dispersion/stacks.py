"""The stacks that `dispersion` measures, with the stations' faults mended."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from seisgpu.data.correlations import Correlations, Store
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.correlations.source import COMPONENT_OF_WAVE, open_stacks
from seisgpu.io.files import FoundFile, find_files
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import as_sac_files
from seisgpu.io.tables import TableSource
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.measure.ftan.plan import Spoiling
from seisgpu.measure.ftan.settings import DispersionSettings


class MendedStacks(NamedTuple):
    stacks: Stacks
    linear: Stacks | None  # where `stacks` are phase-weighted
    faulty: np.ndarray  # (pair,): past mending
    spoiling: Spoiling | None
    in_memory: Stacks | None  # as they were given, if not as files


@contextmanager
def open_mended(
    found: Sequence[FoundFile],
    objects: list[Any],
    diagnosis: TableSource | None,
    settings: DispersionSettings,
) -> Iterator[MendedStacks]:
    """`objects` is one `Correlations`, or Streams; either in place of files."""
    component = COMPONENT_OF_WAVE[settings.wave]
    with ExitStack() as files:
        given, store = _opened(found, objects, component, files)
        names = np.unique(given.pairs[["station1", "station2"]].to_numpy(str)).tolist()
        faults = read_diagnosis(diagnosis, names, mend=settings.faulty == "correct")
        linear = None
        if store is None:
            stacks, faulty = faults.correct_component(given, component)
        else:
            corrected, faulty = faults.correct(store, [component])
            stacks = replace(given, read=corrected.data[component].__getitem__)
            if component in corrected.linear:
                linear = replace(given, read=corrected.linear[component].__getitem__)
        spoiling = None
        if source := faults.source:
            longest_s = settings.source_period_s or source.longest_s
            spoiling = Spoiling(source.lead_km(given.pairs), longest_s)
        yield MendedStacks(stacks, linear, faulty, spoiling, given if objects else None)


def _opened(
    found: Sequence[FoundFile], objects: list[Any], component: str, files: ExitStack
) -> tuple[Stacks, Store | None]:
    is_result = any(isinstance(one, Correlations) for one in objects)
    if (objects and found) or (is_result and len(objects) > 1):
        raise InputError("Give `stacks` one Correlations, or Streams, or files; not a mix.")
    if is_result:
        store = files.enter_context(open_correlations(objects[0]))
        store.read([component], [], linear=False)  # says so if it is lacking
        return Stacks.of(objects[0].as_store(), component), store
    if objects:
        with as_sac_files(objects) as folder, open_stacks(find_files(folder)[0], component) as held:
            traces = held.read(np.arange(len(held.pairs)))
        return replace(held, pairs=held.pairs.drop(columns="source"), read=traces.__getitem__), None
    stacks = files.enter_context(open_stacks(found, component))
    path = stacks.pairs["source"].iloc[0]
    return stacks, files.enter_context(open_correlations(path)) if stored_kind(path) else None
