"""The stacks that `dispersion` measures, with the stations' faults mended."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.data.correlations import COMPONENTS
from seisgpu.data.stacks import Stacks
from seisgpu.io.correlations.source import COMPONENT_OF_WAVE, open_stacks
from seisgpu.io.correlations.store import CorrelationStore, open_store
from seisgpu.io.files import FoundFile
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.tables import TableSource
from seisgpu.measure.ftan.faults import apply_diagnosis, spoiling_in
from seisgpu.measure.ftan.plan import Spoiling
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.workflow.dispersion.guides import read_diagnosis


class MendedStacks(NamedTuple):
    stacks: Stacks
    linear: Stacks | None  # where `stacks` are phase-weighted
    faulty: np.ndarray  # (pair,): past mending
    spoiling: Spoiling | None


@contextmanager
def open_mended(
    found: Sequence[FoundFile], diagnosis: TableSource | None, settings: DispersionSettings
) -> Iterator[MendedStacks]:
    component = COMPONENT_OF_WAVE[settings.wave]
    with ExitStack() as files:
        stacks = files.enter_context(open_stacks(found, component))
        path, linear = stacks.pairs["source"].iloc[0], None
        store = None if stored_kind(path) is None else files.enter_context(open_store(path))
        if store is not None and component in store.weighted_components:
            linear = _linear(stacks, store, component)
        if diagnosis is None:
            yield MendedStacks(stacks, linear, np.zeros(len(stacks.pairs), bool), None)
            return
        stations = read_diagnosis(diagnosis, stacks.pairs)
        wants_turning = component == "TT" and settings.faulty == "correct"
        if wants_turning and store is not None and store.components == tuple(COMPONENTS):
            stacks = _turned_back(stacks, store, stations)
            linear = linear and _turned_back(linear, store, stations)
            stations = stations.assign(misorientation_deg=0.0)
        stacks, faulty = apply_diagnosis(stacks, stations, settings)
        linear = linear and apply_diagnosis(linear, stations, settings)[0]
        yield MendedStacks(stacks, linear, faulty, spoiling_in(stations, stacks.pairs, settings))


def _linear(stacks: Stacks, store: CorrelationStore, component: str) -> Stacks:
    return replace(
        stacks, read=lambda rows: store.read([component], rows, linear=True).data[component]
    )


def _turned_back(stacks: Stacks, store: CorrelationStore, diagnosis: pd.DataFrame) -> Stacks:
    """TT on the true axes. Only linear stacks can be rotated, so turned pairs take those."""
    from seisgpu.data.diagnosis import Corrections, pair_ends

    turn_deg = Corrections.of(diagnosis, store.stations, mend=True).turn_deg
    turning = replace(Corrections.none(len(turn_deg)), turn_deg=turn_deg)
    ends = pair_ends(store.stations, stacks.pairs)

    def read(rows: np.ndarray) -> np.ndarray:
        traces, is_turned = stacks.read(rows), turn_deg[ends[:, rows]].any(axis=0)
        turned = rows[is_turned]
        traces[is_turned] = turning.read(store, ["TT"], turned, ends[:, turned]).data["TT"]
        return traces

    return replace(stacks, read=read)
