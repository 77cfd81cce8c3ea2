"""The whole number of cycles that a measured phase lacks."""

import numpy as np

from seisgpu.measure.ftan.matched import Picks

MIN_ODDS = 100.0  # of the best count against the next
# Stacks lead a plane wave by an eighth of a cycle; a time derivative adds a quarter.
PHASE_LEAD = {"correlation": 1 / 8, "green": -1 / 8, "derivative": 3 / 8}
_TAIL_DEGREES = 6  # of Student's t: paths stray from a reference more often than a Gaussian does
_SLIP_CYCLES, _SLIP_DOUBTS = 0.7, 3.5
_PHASE_DOUBT = 0.04  # cycles: uneven sources and the like
# The first term past the far field, in the phase of J0 (vertical) and of J0 - J2.
_NEAR_FIELD = {"ZZ": -1 / 8, "RR": 7 / 8, "TT": 7 / 8}


def doubt_cycles(picks: Picks, expected: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """How far, in cycles, a rightly counted pick may be from the expected number."""
    near_field = (0.9 / picks.clearance) ** 3
    return np.sqrt(
        (expected * spread) ** 2 + picks.cycles_sigma**2 + _PHASE_DOUBT**2 + near_field**2
    )


def count_cycles(
    picks: Picks, expected: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Full phase delays (path, period) in cycles, and the odds that each count is right.

    A run of continuous phase has one count. A path's anomaly is much the same at every period,
    so periods do not add up as evidence: the count rests on those where cycles are widest apart.
    """
    doubt = doubt_cycles(picks, expected, spread)
    usable = np.isfinite(doubt + picks.cycles)
    paths, periods = usable.shape
    runs = picks.run.max(initial=0) + 1
    label = np.where(picks.run < 0, runs + np.arange(periods), picks.run)
    label = label + np.arange(paths)[:, None] * (runs + periods)
    weights = np.where(usable, doubt, np.inf) ** -6

    def total(values: np.ndarray | float) -> np.ndarray:
        terms = np.where(usable, weights * values, 0)
        return np.bincount(label.ravel(), terms.ravel())[label]

    weight = total(1.0)
    weight = np.where(weight > 0, weight, np.nan)
    lacking, run_doubt = total(expected - picks.cycles) / weight, total(doubt) / weight
    cycles = picks.cycles + np.rint(lacking)
    odds = odds_of_count(np.abs(lacking - np.rint(lacking)), run_doubt)
    # A run that strays most of a cycle from a firm expectation may have slipped on the way.
    stray = np.abs(cycles - expected)
    has_slipped = total(stray > np.maximum(_SLIP_CYCLES, _SLIP_DOUBTS * doubt)) > 0
    odds = np.where(has_slipped, odds_of_count(np.minimum(stray, 0.5), doubt), odds)
    return cycles, np.where(cycles > 0.5, odds, 0)


def odds_of_count(miss: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Of a count that misses by this share of a cycle, against the next."""
    best, rival = (_TAIL_DEGREES + (x / doubt) ** 2 for x in (miss, 1 - miss))
    return (rival / best) ** ((_TAIL_DEGREES + 1) / 2)


def far_field(component: str, cycles: np.ndarray) -> np.ndarray:
    """The term by which phase delay is too long, and group time too short, as a fraction."""
    return _NEAR_FIELD[component] / (2 * np.pi * np.maximum(cycles, 0.5)) ** 2
