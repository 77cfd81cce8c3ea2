"""The filters, windows and lags for an array's paths, learnt with its curves from a sample."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.array_curve import ArrayCurve
from seisgpu.measure.ftan.bank import Bank, design_bank, folded_spectra, smooth_curves
from seisgpu.measure.ftan.consensus import (
    MIN_MARGIN,
    MIN_PATHS,
    array_reference,
    find_consensus,
)
from seisgpu.measure.ftan.cycles import PHASE_LEAD
from seisgpu.measure.ftan.matched import Arrivals, Picks, measure_arrivals, pick_at
from seisgpu.measure.ftan.reference import (
    Expected,
    ReferenceCurve,
    built_in_reference,
    extend_reference,
)
from seisgpu.measure.ftan.ridge import (
    NOISE_PERIODS,
    WINDOW_FACTOR,
    follow_ridge,
    kernel_spectra,
    plan_windows,
    survey_group_km_s,
)
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.progress import log

_CLEAR_WIDTHS = 3.5  # nearer zero lag, group times are too biased to guide other paths
_ARRAY_SPREAD = 0.06  # of paths about the curve of all pairs, until their own scatter is known
_MAX_REFINEMENTS = 3
_SETTLED_CHANGE = 0.08  # in group velocity
_TYPE_NAMES = {
    "correlation": "correlations",
    "green": "Green's functions (-dC/dt)",
    "derivative": "time derivatives (dC/dt)",
}


class SourceArrivals(NamedTuple):
    """A persistent source's arrival on each path."""

    lead_km: np.ndarray  # (path,): its distance to station 2, less that to station 1
    period_s: float  # the longest that it disturbs


@dataclass(frozen=True)
class Plan:
    stacks: Stacks
    settings: DispersionSettings
    backend: Backend
    bank: Bank
    group_km_s: np.ndarray  # (filter,)
    side: np.ndarray  # (path,)
    side_period_s: float
    linear: Stacks | None = None  # of the same pairs, where `stacks` are phase-weighted
    fastest_km_s: np.ndarray | float = np.inf  # (filter,): of group velocity, short of an overtone

    def arrivals(self, rows: np.ndarray, traces: np.ndarray) -> Arrivals:
        distance_km = self.stacks.pairs["distance_km"].to_numpy()[rows]
        max_lag_s = self.stacks.column("max_lag_s", np.inf)[rows]
        windows = plan_windows(
            self.bank, distance_km, max_lag_s, self.group_km_s, self.fastest_km_s, self.settings
        )
        spectra = self._spectra(rows, traces)
        ridge = follow_ridge(self.backend, self.bank, spectra, windows)
        noise = ridge.noise
        if self.linear is not None:
            # Weighting silences the noise after an arrival, and not the noise within it.
            unweighted = self._spectra(rows, self.linear.read(rows))
            plain = follow_ridge(self.backend, self.bank, unweighted, windows)
            noise = ridge.amplitude * plain.noise / plain.amplitude
        return measure_arrivals(self.backend, self.bank, spectra, windows, ridge, noise)

    def _spectra(self, rows: np.ndarray, traces: np.ndarray) -> DeviceArray:
        sides = self.side[rows], self.side_period_s
        return kernel_spectra(self.backend, folded_spectra(self.backend, self.bank, traces, *sides))


def first_plan(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    sample: np.ndarray,
    traces: np.ndarray,
    source: SourceArrivals | None,
) -> Plan:
    """A first plan: the group velocity of the stacked envelopes, and the lags that matter."""
    bank = design_bank(stacks, settings)
    distance_km = stacks.pairs["distance_km"].to_numpy()
    spectra = folded_spectra(backend, bank, traces)
    group_km_s = survey_group_km_s(backend, bank, spectra, distance_km[sample], settings)
    longest_s = min(1.3 * max(settings.wanted_s), bank.period_s[0])
    slowest = (settings.group_window_km_s or (group_km_s.min() / WINDOW_FACTOR,))[0]
    noise_s = settings.noise_window_s or NOISE_PERIODS * longest_s
    needed_s = distance_km.max() / slowest + max(5 * longest_s + noise_s, 12 * bank.period_s[0])
    bank = replace(bank, samples=min(bank.samples, int(needed_s / bank.delta_s)))
    side = np.zeros(len(distance_km), np.int8)
    if source is not None:
        speed = np.interp(1.5 / source.period_s, bank.frequency_hz, group_km_s)
        limit = settings.source_speed_km_s or 1.5 * speed
        is_disturbed = distance_km * speed < limit * np.abs(source.lead_km)
        side[is_disturbed] = -np.sign(source.lead_km[is_disturbed])
    side_period_s = 0.0 if source is None else source.period_s
    return Plan(stacks, settings, backend, bank, group_km_s, side, side_period_s)


def learn_curves(
    plan: Plan,
    sample: np.ndarray,
    traces: np.ndarray,
    reference: ReferenceCurve | None,
    array: ArrayCurve | None,
) -> tuple[Plan, Expected, str]:
    """The plan with a finer group curve, the phase curve to count against, and the stacks' type."""
    bank, settings = plan.bank, plan.settings
    distance_km = plan.stacks.pairs["distance_km"].to_numpy()[sample]
    steer = array.steer if array and not settings.group_window_km_s else lambda _, group: group
    plan = replace(plan, group_km_s=steer(bank.frequency_hz, plan.group_km_s))
    if array is not None:
        plan = replace(plan, fastest_km_s=array.fastest_km_s(bank.frequency_hz))
    for _ in range(_MAX_REFINEMENTS):
        picks = pick_at(plan.arrivals(sample, traces), bank.frequency_hz, bank.period_s)
        group_km_s, is_measured = _median_group(picks, distance_km, plan)
        group_km_s = steer(bank.frequency_hz, group_km_s)
        change = np.abs(group_km_s / plan.group_km_s - 1)[is_measured].max(initial=0)
        plan = replace(plan, group_km_s=group_km_s)
        if change < _SETTLED_CHANGE:
            break
    prior = built_in_reference(settings.wave, bank.period_s, group_km_s, is_measured)
    stack_type = _stack_type(plan, picks, distance_km, prior)
    picks, named = with_lead(picks, PHASE_LEAD[stack_type]), "the built-in reference"
    if reference is not None:
        prior = extend_reference(reference, settings.reference_error / 100, prior)
        named = "the reference curve"
    elif array is not None:
        hz, phase_km_s = (x[::-1] for x in array.fundamental[:2])
        prior = extend_reference(ReferenceCurve(1 / hz, phase_km_s), _ARRAY_SPREAD, prior)
        named = "a Bessel fit to all pairs"
    consensus = find_consensus(picks, distance_km, prior)
    if consensus.is_sure.any():
        expected = array_reference(picks, distance_km, consensus, prior)
        if array is not None:  # it knows the periods at which every path is short, and the mode
            own = array.fundamental.at(bank.frequency_hz).phase_km_s
            is_far = np.abs(np.log(expected.phase_km_s / own)) > 2 * _ARRAY_SPREAD
            is_taken = is_far | (np.isfinite(own) & ~consensus.is_sure)
            expected.phase_km_s[is_taken] = own[is_taken]
            expected.spread[is_taken] = np.maximum(expected.spread[is_taken], _ARRAY_SPREAD)
        log.info("Cycles are counted against the array's own curve, guided by %s.", named)
    else:
        expected = prior
        log.info("Too few paths agree on a curve: cycles are counted against %s.", named)
    return plan, expected, stack_type


def _median_group(
    picks: Picks, distance_km: np.ndarray, plan: Plan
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
    width = 0.03 + 0.37 / np.sqrt(max(1, int(trusted.sum(axis=0).max())))
    return np.exp(smooth_curves(median, weight, plan.bank.frequency_hz, width)), is_measured


def _stack_type(plan: Plan, picks: Picks, distance_km: np.ndarray, prior: Expected) -> str:
    """Whether phases, extrapolated to zero distance, are those of correlations or derivatives."""
    types = plan.stacks.types
    if plan.settings.stack_type != "auto":
        return plan.settings.stack_type
    if len(types) == 1:
        return types[0]
    scores = {
        name: find_consensus(with_lead(picks, PHASE_LEAD[name]), distance_km, prior).score
        for name in types
    }
    best, second = sorted(scores, key=lambda name: -scores[name])[:2]
    if len(distance_km) >= MIN_PATHS and scores[best] - scores[second] >= MIN_MARGIN:
        log.info("By their phases, the stacks are %s.", _TYPE_NAMES[best])
        return best
    chosen = "correlation" if "correlation" in types else best
    log.warning("The stacks are taken to be %s. If not, give --stack-type.", _TYPE_NAMES[chosen])
    return chosen


def with_lead(picks: Picks, lead: float) -> Picks:
    return picks._replace(cycles=picks.cycles + lead)
