"""The array's own phase-velocity curve: the one on which paths of all lengths agree.

A wrong count of cycles gives each length of path another velocity, and the right one gives all
the same. The curve is tracked across periods, with the slope that group velocity dictates.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.measure.ftan.bank import track_totals
from seisgpu.measure.ftan.cycles import MIN_ODDS, count_cycles, doubt_cycles
from seisgpu.measure.ftan.matched import Picks
from seisgpu.measure.ftan.reference import Expected

MIN_PATHS = 5
MIN_MARGIN = 5.0  # in log likelihood, over the best curve that is a cycle away
_FASTEST = np.log(6.0)  # km/s
_TRIAL_STEP = 0.008
_VOTERS = 80
_VOTING_SPREAD = 0.02
_LEAST_SPREAD = 0.01
_UNEXPLAINED = 0.15  # of the scatter in group velocity, what it leaves unknown of phase velocity
_FILTER_SHARE = 1 / 3  # neighbouring filters overlap, and hear the same evidence


class Consensus(NamedTuple):
    phase_km_s: np.ndarray  # (filter,)
    is_sure: np.ndarray  # (filter,)
    score: float


def find_consensus(picks: Picks, distance_km: np.ndarray, prior: Expected) -> Consensus:
    """From picks at the filters' periods, which fall, on paths sorted from the shortest."""
    group = np.log(prior.group_km_s)
    slowest, fastest = group.min() - 0.15, max(_FASTEST, group.max())
    trials = np.arange(slowest, fastest, _TRIAL_STEP, dtype=np.float32)
    from_prior = trials - np.log(prior.phase_km_s)[:, None]
    votes, voters, cycle_step = _votes(picks, distance_km, prior, from_prior)
    # The prior errs alike at every period, so all the filters together hear it about twice.
    surprise = 5 * np.log1p((from_prior / prior.spread[:, None]) ** 2 / 4) / len(votes)
    under_group = (np.maximum(group[:, None] - trials, 0) / 0.05) ** 2 * (voters > 0)[:, None]
    frequency_hz = 1 / prior.period_s
    carriers = ((picks.run[:, 1:] == picks.run[:, :-1]) & (picks.run[:, 1:] >= 0)).sum(axis=0)
    is_carried = carriers >= min(3, len(distance_km))

    def step_cost(k: int) -> np.ndarray:
        gain = (frequency_hz[k + 1] - frequency_hz[k]) * np.exp(-group[k : k + 2]).mean()
        next_trial = np.log(frequency_hz[k + 1] / (frequency_hz[k] * np.exp(-trials) + gain))
        tolerance = 0.004 + 0.05 * gain / frequency_hz[k] * np.exp(trials)
        miss = next_trial.astype(np.float32)[:, None] - trials
        miss /= tolerance.astype(np.float32)[:, None]
        # Where few paths carry their phase on, the group velocity is a guess, and binds nothing.
        return np.minimum(miss**2 / 2, np.float32(np.inf if is_carried[k] else 1))

    scores = _FILTER_SHARE * (votes - under_group) - surprise
    totals = track_totals(scores.astype(np.float32), step_cost)
    best, score = trials[totals.argmax(axis=1)], float(totals.max())
    is_rival = np.abs(trials - best[:, None]) > 0.7 * cycle_step[:, None]
    # Paths that agree on nothing score zero, so that is a rival too.
    margin = score - np.where(is_rival, totals, 0).max(axis=1, initial=0)
    is_sure = (margin >= MIN_MARGIN) & (voters >= MIN_PATHS)
    return Consensus(np.exp(best.astype(float)), is_sure, score)


def _votes(
    picks: Picks, distance_km: np.ndarray, prior: Expected, from_prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log likelihoods (filter, trial), paths heard, and one cycle's change of log velocity."""
    voting = prior._replace(spread=np.hypot(_VOTING_SPREAD, _unexplained(picks, distance_km)))
    expected, spread = voting.along(distance_km, picks.smooth_s)
    # A wrapped Cauchy distribution: no single path can veto a curve.
    orders = 0.7 * np.exp(-2 * (np.pi * doubt_cycles(picks, expected, spread)) ** 2)
    votes = np.zeros(from_prior.shape, np.float32)
    voters, cycle_step = np.zeros(len(votes), int), np.ones(len(votes))
    for k in range(len(votes)):
        heard = np.flatnonzero((picks.run[:, k] >= 0) & (orders[:, k] > 0.02))
        heard = heard[:: len(heard) // _VOTERS + 1]
        if not len(heard):
            continue
        order = orders[heard, k, None].astype(np.float32)
        miss = np.outer(expected[heard, k], np.exp(-from_prior[k])) - picks.cycles[heard, k, None]
        cosine = np.cos((2 * np.pi * miss).astype(np.float32))
        votes[k] = np.log((1 - order**2) / (1 + order**2 - 2 * order * cosine)).sum(axis=0)
        voters[k] = len(heard)
        cycle_step[k] = 1 / np.average(expected[heard, k], weights=order[:, 0])
    return votes, voters, cycle_step


def _unexplained(picks: Picks, distance_km: np.ndarray) -> np.ndarray:
    """The least scatter (filter,) of phase velocity, to judge by that of group velocity."""
    logs = np.ma.masked_where(picks.run < 0, np.log(picks.smooth_s / distance_km[:, None]))
    return _UNEXPLAINED * np.ma.filled(logs.std(axis=0), 0)


def array_reference(
    picks: Picks, distance_km: np.ndarray, consensus: Consensus, prior: Expected
) -> Expected:
    """The median and the scatter of the paths that the consensus lets be counted."""
    least = np.hypot(_LEAST_SPREAD, _unexplained(picks, distance_km))
    spread = np.hypot(least, np.where(consensus.is_sure, 0.025, np.maximum(prior.spread, 0.06)))
    array = prior._replace(phase_km_s=consensus.phase_km_s.copy(), spread=spread)
    for _ in range(2):
        expected, doubt = array.along(distance_km, picks.smooth_s)
        cycles, odds = count_cycles(picks, expected, doubt)
        # Doubtful counts take part, or the scatter would leave out the paths that stray most.
        counted = (odds > MIN_ODDS**0.25) & (picks.run >= 0)
        for k in np.flatnonzero((counted & (odds >= MIN_ODDS)).sum(axis=0) >= MIN_PATHS):
            long = counted[:, k] & (cycles[:, k] > 2.5)
            paths = long if long.sum() >= 2 * MIN_PATHS else counted[:, k]
            logs = np.log(expected[paths, k] / cycles[paths, k])
            array.phase_km_s[k] *= np.exp(np.median(logs))
            scatter = np.quantile(np.abs(logs - np.median(logs)), 0.8) / 1.28
            array.spread[k] = np.hypot(max(scatter, least[k]), 0.1 / len(logs))
    return array
