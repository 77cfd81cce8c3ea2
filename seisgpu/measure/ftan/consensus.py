"""The array's own phase-velocity curve: the one on which paths of all lengths agree.

A wrong count of cycles gives each length of path another velocity, and the right one gives all
the same. The curve is tracked across periods, with the slope that group velocity dictates.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.measure.ftan.curves import track_totals
from seisgpu.measure.ftan.cycles import MIN_ODDS, count_cycles, doubt_cycles
from seisgpu.measure.ftan.picks import Picks
from seisgpu.measure.ftan.reference import Expected

MIN_PATHS = 5
MIN_MARGIN = 5.0  # in log likelihood, over the best curve that is a cycle away
_FASTEST_KM_S = 6.0
_TRIAL_STEP = 0.008
_VOTERS = 80
_VOTING_SPREAD = np.array(0.025)
_LEAST_SPREAD = 0.01
_FILTER_SHARE = 1 / 3  # neighbouring filters overlap, and hear the same evidence


class Consensus(NamedTuple):
    phase_km_s: np.ndarray  # (filter,)
    is_sure: np.ndarray  # (filter,)
    score: float


def find_consensus(
    picks: Picks, distance_km: np.ndarray, group_km_s: np.ndarray, prior: Expected
) -> Consensus:
    """From picks at the filters' periods, which fall, on paths sorted from the shortest."""
    trials = np.arange(np.log(0.85 * group_km_s.min()), np.log(_FASTEST_KM_S), _TRIAL_STEP)
    trials = (trials if len(trials) else np.log(group_km_s[:1])).astype(np.float32)
    votes, voters, cycle_step = _votes(picks, distance_km, prior, trials)
    surprise = ((trials - np.log(prior.phase_km_s)[:, None]) / prior.spread[:, None]) ** 2
    under_group = np.maximum(np.log(group_km_s)[:, None] - trials, 0) / 0.05
    # The prior errs alike at every period, so all the filters together hear it about once.
    doubts = (2.5 * np.log1p(surprise / 4) + under_group**2) * 2 / len(votes)
    frequency_hz = 1 / prior.period_s

    def step_cost(k: int) -> np.ndarray:
        gain = (frequency_hz[k + 1] - frequency_hz[k]) * np.mean(1 / group_km_s[k : k + 2])
        next_trial = np.log(frequency_hz[k + 1] / (frequency_hz[k] * np.exp(-trials) + gain))
        tolerance = 0.008 if voters[k : k + 2].all() else 0.025
        return np.subtract.outer(next_trial.astype(np.float32), trials) ** 2 / (2 * tolerance**2)

    totals = track_totals((_FILTER_SHARE * votes - doubts).astype(np.float32), step_cost)
    best = trials[totals.argmax(axis=1)]
    is_rival = np.abs(trials - best[:, None]) > 0.7 * cycle_step[:, None]
    margin = totals.max(axis=1) - np.where(is_rival, totals, -np.inf).max(axis=1)
    is_sure = (margin >= MIN_MARGIN) & (voters >= MIN_PATHS)
    return Consensus(np.exp(best.astype(float)), is_sure, float(totals.max()))


def _votes(
    picks: Picks, distance_km: np.ndarray, prior: Expected, trials: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log likelihoods (filter, trial), paths heard, and one cycle's change of log velocity."""
    votes = np.zeros((len(prior.period_s), len(trials)), np.float32)
    voters, cycle_step = np.zeros(len(votes), int), np.ones(len(votes))
    for k, period_s in enumerate(prior.period_s):
        heard = np.flatnonzero(picks.run[:, k] >= 0)
        heard = (
            heard[
                np.unique((np.linspace(0, 1, _VOTERS) ** 2 * (len(heard) - 1)).astype(int))[
                    : len(heard)
                ]
            ]
            if len(heard) > _VOTERS
            else heard
        )
        if not len(heard):
            continue
        own = Picks(*(x[heard, k] for x in picks))
        usual = distance_km[heard] / (period_s * prior.phase_km_s[k])
        # A wrapped Cauchy distribution: no single path can veto a curve.
        order = 0.6 * np.exp(-2 * (np.pi * doubt_cycles(own, usual, _VOTING_SPREAD)) ** 2)
        order = order.astype(np.float32)[:, None]
        miss = np.outer(distance_km[heard] / period_s, np.exp(-trials)) - own.cycles[:, None]
        cosine = np.cos((2 * np.pi * miss).astype(np.float32))
        votes[k] = np.log((1 - order**2) / (1 + order**2 - 2 * order * cosine)).sum(axis=0)
        voters[k] = len(heard)
        cycle_step[k] = 1 / np.average(usual, weights=order[:, 0] + 1e-6)
    return votes, voters, cycle_step


def array_reference(
    picks: Picks, distance_km: np.ndarray, consensus: Consensus, prior: Expected
) -> Expected:
    """The median and the scatter of the paths that the consensus lets be counted."""
    path_periods = np.outer(distance_km, 1 / prior.period_s)
    spread = np.where(consensus.is_sure, 0.03, np.maximum(prior.spread, 0.06))
    phase_km_s = consensus.phase_km_s.copy()
    for _ in range(2):
        cycles, odds = count_cycles(picks, path_periods / phase_km_s, spread)
        # Doubtful counts take part, or the scatter would leave out the paths that stray most.
        counted = (odds > MIN_ODDS**0.25) & (picks.run >= 0)
        for k in np.flatnonzero(counted.sum(axis=0) >= MIN_PATHS):
            paths = counted[:, k]
            long = paths & (cycles[:, k] > 2.5)
            paths = long if long.sum() >= 2 * MIN_PATHS else paths
            logs = np.log(path_periods[paths, k] / cycles[paths, k])
            phase_km_s[k] = np.exp(np.median(logs))
            scatter = np.quantile(np.abs(logs - np.median(logs)), 0.8) / 1.28
            spread[k] = np.hypot(scatter, _LEAST_SPREAD + 0.08 / len(logs))
    return Expected(prior.period_s, phase_km_s, spread)
