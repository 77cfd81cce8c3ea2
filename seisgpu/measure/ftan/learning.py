"""What a sample of paths teaches: the array's curves, and what its stacks hold."""

from dataclasses import replace

import numpy as np

from seisgpu.measure.ftan.consensus import (
    MIN_MARGIN,
    MIN_PATHS,
    array_reference,
    find_consensus,
)
from seisgpu.measure.ftan.curves import smooth_curves
from seisgpu.measure.ftan.cycles import PHASE_LEAD
from seisgpu.measure.ftan.picks import Picks, pick_at
from seisgpu.measure.ftan.plan import Plan
from seisgpu.measure.ftan.reference import Curve, Expected, built_in_reference, extend_reference
from seisgpu.progress import log

_CLEAR_WIDTHS = 3.5  # nearer zero lag, group times are too biased to guide other paths
_MAX_REFINEMENTS = 3
_SETTLED_CHANGE = 0.08  # in group velocity
_TYPE_NAMES = {
    "correlation": "correlations",
    "green": "Green's functions (-dC/dt)",
    "derivative": "time derivatives (dC/dt)",
}


def learn_curves(
    plan: Plan, sample: np.ndarray, traces: np.ndarray, reference: Curve | None
) -> tuple[Plan, Expected, float]:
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
    picks = with_lead(picks, lead)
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
