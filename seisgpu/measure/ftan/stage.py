"""Measuring an array: learn its curves from a sample of paths, then measure every path."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from seisgpu.compute import Backend
from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.cycles import count_cycles
from seisgpu.measure.ftan.learning import learn_curves, with_lead
from seisgpu.measure.ftan.picks import Picks, pick_at
from seisgpu.measure.ftan.plan import Plan, Spoiling, first_plan
from seisgpu.measure.ftan.reference import Curve, Expected
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.progress import progress_bar

_LEAST_DISTANCE_KM = 1e-4
_SAMPLE_PATHS = 300
_SAMPLE_VALUES = 6_000_000


@dataclass(frozen=True)
class Measurements:
    """Picks on axes (path, period), with cycles counted."""

    period_s: np.ndarray
    picks: Picks
    odds: np.ndarray  # that the count of cycles is right
    expected_km_s: np.ndarray  # (period,): the phase velocity that it was counted against
    side: np.ndarray  # 1 or -1 where only positive or negative lags were measured, or else 0
    has_data: np.ndarray  # (path,)


def measure_paths(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    reference: Curve | None = None,
    spoiling: Spoiling | None = None,
    healthy: np.ndarray | None = None,
    linear: Stacks | None = None,
) -> Measurements:
    """Measure every path. Only `healthy` ones (a mask) shape the array's curves.

    If the stacks are phase-weighted, `linear` ones of the same pairs give the uncertainties.
    """
    stacks, linear = _finite(stacks), linear and _finite(linear)
    sample = _sample(stacks, healthy)
    traces = stacks.read(sample)
    # The matrix products are small, and the threads are better spent on batches of paths.
    with threadpool_limits(1):
        plan = first_plan(stacks, settings, backend, sample, traces, spoiling)
        plan = replace(plan, linear=linear)
        return _measure_all(*learn_curves(plan, sample, traces, reference))


def _finite(stacks: Stacks) -> Stacks:
    """One damaged trace, or two sensors in one vault, must not spoil the array's curves."""

    def read(rows: np.ndarray) -> np.ndarray:
        traces = stacks.read(rows)
        return np.where(np.isfinite(traces).all(axis=1, keepdims=True), traces, np.float32(0))

    distance_km = stacks.pairs["distance_km"].clip(lower=_LEAST_DISTANCE_KM)
    return replace(stacks, pairs=stacks.pairs.assign(distance_km=distance_km), read=read)


def _measure_all(plan: Plan, expected: Expected, lead: float) -> Measurements:
    stacks, settings, backend = plan.stacks, plan.settings, plan.backend
    period_s = np.unique(settings.periods_s)
    filters = len(plan.bank.period_s)
    every_s = np.concatenate([plan.bank.period_s, period_s])
    expected = expected.at(every_s)
    distance_km = stacks.pairs["distance_km"].to_numpy()
    shape = (len(distance_km), len(period_s))
    picks = Picks(*(np.empty(shape, np.int16 if x == "run" else np.float32) for x in Picks._fields))
    odds, has_data = np.empty(shape, np.float32), np.empty(shape[0], bool)

    def measure(rows: np.ndarray) -> None:
        traces = stacks.read(rows)
        has_data[rows] = traces.any(axis=1)
        found = with_lead(
            pick_at(plan.arrivals(rows, traces), plan.bank.frequency_hz, every_s), lead
        )
        cycles, own_odds = count_cycles(found, *expected.along(distance_km[rows], found.smooth_s))
        for whole, part in zip(
            (*picks, odds), (*found._replace(cycles=cycles), own_odds), strict=True
        ):
            whole[rows] = part[:, filters:]
        advance(len(rows))

    size = backend.batch_size(_bytes_per_path(plan, backend), len(distance_km))
    batches = np.array_split(np.arange(len(distance_km)), -(-len(distance_km) // size))
    with progress_bar("Measuring dispersion", len(distance_km)) as advance:
        backend.map(measure, batches)
    side = np.outer(plan.side, period_s <= plan.side_period_s).astype(np.int8)
    return Measurements(period_s, picks, odds, expected.phase_km_s[filters:], side, has_data)


def _bytes_per_path(plan: Plan, backend: Backend) -> int:
    """A device holds all of a batch's arrays, and a CPU's cache only those of one step."""
    if backend.name == "gpu":
        return max(
            64 * len(plan.bank.bin_hz) + 24 * plan.bank.length, backend.free_bytes() // 20_000
        )
    return 16 * len(plan.bank.bin_hz) + len(plan.stacks.lags_s) // 2


def _sample(stacks: Stacks, healthy: np.ndarray | None) -> np.ndarray:
    """Paths of every length, from the shortest."""
    order = np.argsort(stacks.pairs["distance_km"].to_numpy(), kind="stable")
    if healthy is not None and healthy.any():
        order = order[healthy[order]]
    count = min(len(order), _SAMPLE_PATHS, max(30, _SAMPLE_VALUES // len(stacks.lags_s)))
    # Short paths settle the count of cycles, and a large array has few of them.
    skew = np.linspace(0, 1, count) ** 1.5 * (len(order) - count)
    return order[np.arange(count) + skew.astype(int)]
