"""Measuring an array: learn its curves from a sample of paths, then measure every path."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.measure.ftan.bank import Bank, design_bank, folded_spectra
from seisgpu.measure.ftan.consensus import (
    MIN_MARGIN,
    MIN_PATHS,
    array_reference,
    find_consensus,
)
from seisgpu.measure.ftan.curves import smooth_curves
from seisgpu.measure.ftan.cycles import PHASE_LEAD, count_cycles
from seisgpu.measure.ftan.matched import Arrivals, measure_arrivals
from seisgpu.measure.ftan.picks import Picks, pick_at
from seisgpu.measure.ftan.reference import Curve, Expected, built_in_reference, extend_reference
from seisgpu.measure.ftan.ridge import (
    NOISE_PERIODS,
    WINDOW_FACTOR,
    follow_ridge,
    kernel_spectra,
    plan_windows,
)
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.survey import survey_group_km_s
from seisgpu.progress import log, progress_bar
from seisgpu.stacks import Stacks

_SAMPLE_PATHS = 300
_SAMPLE_VALUES = 6_000_000
_CLEAR_WIDTHS = 3.5  # nearer zero lag, group times are too biased to guide other paths
_MAX_REFINEMENTS = 3
_SETTLED_CHANGE = 0.08  # in group velocity
_TYPE_NAMES = {
    "correlation": "correlations",
    "green": "Green's functions (-dC/dt)",
    "derivative": "time derivatives (dC/dt)",
}


class Spoiling(NamedTuple):
    """A persistent source's arrival on each path."""

    lead_km: np.ndarray  # (path,): its distance to station 2, less that to station 1
    period_s: float  # the longest that it spoils


@dataclass(frozen=True)
class Measurements:
    """Picks on axes (path, period), with cycles counted."""

    period_s: np.ndarray
    picks: Picks
    odds: np.ndarray  # that the count of cycles is right
    expected_km_s: np.ndarray  # (period,): the phase velocity that it was counted against
    side: np.ndarray  # 1 or -1 where only positive or negative lags were measured, or else 0
    has_data: np.ndarray  # (path,)


@dataclass(frozen=True)
class _Plan:
    stacks: Stacks
    settings: DispersionSettings
    backend: Backend
    bank: Bank
    group_km_s: np.ndarray  # (filter,)
    side: np.ndarray  # (path,)
    side_period_s: float

    def arrivals(self, rows: np.ndarray, traces: np.ndarray) -> Arrivals:
        spectra = folded_spectra(
            self.backend, self.bank, traces, self.side[rows], self.side_period_s
        )
        distance_km = self.stacks.pairs["distance_km"].to_numpy()[rows]
        max_lag_s = self.stacks.column("max_lag_s", np.inf)[rows]
        windows = plan_windows(self.bank, distance_km, max_lag_s, self.group_km_s, self.settings)
        spectra = kernel_spectra(self.backend, spectra)
        ridge = follow_ridge(self.backend, self.bank, spectra, windows)
        return measure_arrivals(self.backend, self.bank, spectra, windows, ridge)


def measure_paths(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    reference: Curve | None = None,
    spoiling: Spoiling | None = None,
    healthy: np.ndarray | None = None,
) -> Measurements:
    """Measure every path. Only `healthy` ones (a mask) shape the array's curves."""
    sample = _sample(stacks, healthy)
    traces = stacks.read(sample)
    plan = _survey(stacks, settings, backend, sample, traces, spoiling)
    plan, expected, lead = _learn_curves(plan, sample, traces, reference)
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
        found = _lead(pick_at(plan.arrivals(rows, traces), plan.bank.frequency_hz, every_s), lead)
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


def _bytes_per_path(plan: _Plan, backend: Backend) -> int:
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


def _survey(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    sample: np.ndarray,
    traces: np.ndarray,
    spoiling: Spoiling | None,
) -> _Plan:
    """A first plan: the group velocity of the stacked envelopes, and the lags that matter."""
    bank = design_bank(stacks, settings)
    distance_km = stacks.pairs["distance_km"].to_numpy()
    spectra = folded_spectra(backend, bank, traces)
    group_km_s = survey_group_km_s(backend, bank, spectra, distance_km[sample], settings)
    longest_s = min(1.3 * max(settings.periods_s), bank.period_s[0])
    slowest = (settings.group_window_km_s or (group_km_s.min() / WINDOW_FACTOR,))[0]
    noise_s = settings.noise_window_s or NOISE_PERIODS * longest_s
    needed_s = distance_km.max() / slowest + max(5 * longest_s + noise_s, 12 * bank.period_s[0])
    bank = replace(bank, samples=min(bank.samples, int(needed_s / bank.delta_s)))
    side = np.zeros(len(distance_km), np.int8)
    if spoiling is not None:
        speed = np.interp(1.5 / spoiling.period_s, bank.frequency_hz, group_km_s)
        limit = settings.source_speed_km_s or 1.5 * speed
        is_spoiled = distance_km * speed < limit * np.abs(spoiling.lead_km)
        side[is_spoiled] = -np.sign(spoiling.lead_km[is_spoiled])
    side_period_s = 0.0 if spoiling is None else spoiling.period_s
    return _Plan(stacks, settings, backend, bank, group_km_s, side, side_period_s)


def _learn_curves(
    plan: _Plan, sample: np.ndarray, traces: np.ndarray, reference: Curve | None
) -> tuple[_Plan, Expected, float]:
    """The plan with a finer group curve, the phase curve to count against, and the phase lead."""
    bank, settings = plan.bank, plan.settings
    distance_km = plan.stacks.pairs["distance_km"].to_numpy()[sample]
    for _ in range(_MAX_REFINEMENTS):
        picks = pick_at(plan.arrivals(sample, traces), bank.frequency_hz, bank.period_s)
        group_km_s, is_measured = _median_group(picks, distance_km, plan)
        change = np.abs(group_km_s / plan.group_km_s - 1)[is_measured].max(initial=0)
        plan = replace(plan, group_km_s=group_km_s)
        if change < _SETTLED_CHANGE:
            break
    prior = built_in_reference(settings.wave, bank.period_s, group_km_s, is_measured)
    lead = PHASE_LEAD[_stack_type(plan, picks, distance_km, prior)]
    picks = _lead(picks, lead)
    if reference is not None:
        prior = extend_reference(reference, settings.reference_error / 100, prior)
    consensus = find_consensus(picks, distance_km, prior)
    named = "the built-in reference" if reference is None else "the reference curve"
    if consensus.is_sure.any():
        expected = array_reference(picks, distance_km, consensus, prior)
        log.info("Cycles are counted against the array's own curve, guided by %s.", named)
    else:
        expected = prior
        log.info("Too few paths agree on a curve: cycles are counted against %s.", named)
    return plan, expected, lead


def _median_group(
    picks: Picks, distance_km: np.ndarray, plan: _Plan
) -> tuple[np.ndarray, np.ndarray]:
    """The sample's group velocity at each filter, and whether any path measured it."""
    trusted = (picks.run >= 0) & (picks.clearance > _CLEAR_WIDTHS)
    logs = np.log(distance_km[:, None] / np.where(trusted, picks.time_s, 1))
    weights = np.where(trusted, np.minimum(picks.time_s / picks.time_sigma_s, 50), 0)
    order = np.argsort(logs, axis=0)
    running = np.cumsum(np.take_along_axis(weights, order, axis=0), axis=0)
    middle = (running < running[-1] / 2).sum(axis=0)
    median = np.take_along_axis(logs, order, axis=0)[middle, np.arange(len(middle))]
    is_measured = trusted.sum(axis=0) >= max(1, 0.02 * len(distance_km))
    if not is_measured.any():
        return plan.group_km_s, is_measured
    filters = np.arange(len(median))
    median = np.interp(filters, filters[is_measured], median[is_measured])
    weight = np.where(is_measured, running[-1], 1)
    # A few paths' ripples are their own, and no part of a curve for the phase-matched filters.
    width = 0.03 + 0.37 / np.sqrt(max(1, trusted.sum(axis=0).max()))
    return np.exp(smooth_curves(median, weight, plan.bank.frequency_hz, width)), is_measured


def _stack_type(plan: _Plan, picks: Picks, distance_km: np.ndarray, prior: Expected) -> str:
    """Whether phases, extrapolated to zero distance, are those of correlations or derivatives."""
    types = plan.stacks.types
    if plan.settings.stack_type != "auto":
        return plan.settings.stack_type
    if len(types) == 1:
        return types[0]
    scores = {
        name: find_consensus(_lead(picks, PHASE_LEAD[name]), distance_km, prior).score
        for name in types
    }
    best, second = sorted(scores, key=lambda name: -scores[name])[:2]
    if len(distance_km) >= MIN_PATHS and scores[best] - scores[second] >= MIN_MARGIN:
        log.info("By their phases, the stacks are %s.", _TYPE_NAMES[best])
        return best
    chosen = "correlation" if "correlation" in types else best
    log.warning("The stacks are taken to be %s. If not, give --stack-type.", _TYPE_NAMES[chosen])
    return chosen


def _lead(picks: Picks, lead: float) -> Picks:
    return picks._replace(cycles=picks.cycles + lead)
