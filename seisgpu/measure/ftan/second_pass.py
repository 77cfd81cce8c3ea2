"""Maps as a second opinion on each path's count of cycles."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisgpu.measure.ftan.bank import nearest_whole_remainder
from seisgpu.measure.ftan.cycles import MIN_ODDS, count_cycles
from seisgpu.measure.ftan.matched import Picks
from seisgpu.measure.ftan.quality import AMBIGUOUS, MapTimes
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import Measurements
from seisgpu.progress import log

_MIN_MAPPED_PATHS = 50
_MIN_AMBIGUOUS_SHARE = 0.01
_MAP_ROUNDS = 3
_WORTHWHILE_GAIN = 1.05
_LEAST_SPREAD = 0.005
_UNKNOWN_SPREAD = 0.02
_OVERRULING = 10  # times the first count's odds
_PATHS_AT_ONCE = 4000
_TRIAL_SPREADS = np.geomspace(0.001, 0.1, 30)
_LEAST_UNSETTLED = 10


def judge_with_maps(
    measured: Measurements,
    judge: Callable[[Measurements, MapTimes | None], np.ndarray],
    map_times: Callable[[Measurements, np.ndarray], MapTimes | None],
    settings: DispersionSettings,
    has_maps: bool,
) -> tuple[Measurements, np.ndarray]:
    """The picks and their statuses. `map_times` makes maps from those, unless it `has_maps`.

    Picks that our own maps settle make better maps, which may settle more.
    """
    first = status = judge(measured, None)
    if not has_maps and not _wants_own_maps(status, settings):
        return measured, status
    for _ in range(1 if has_maps else _MAP_ROUNDS):
        if (times := map_times(measured, status)) is None:
            return measured, status
        measured, kept_before = recount_cycles(measured, times.phase_s), np.sum(status == 0)
        status = judge(measured, times)
        if np.sum(status == 0) < _WORTHWHILE_GAIN * kept_before:
            break
    gained, lost = np.sum((first != 0) & (status == 0)), np.sum((first == 0) & (status != 0))
    log.info("The maps settled %d picks and removed %d.", gained, lost)
    return measured, status


def _wants_own_maps(status: np.ndarray, settings: DispersionSettings) -> bool:
    if settings.max_phase_residual_s or settings.max_group_residual_s:
        return True
    if settings.second_pass is not None:
        return settings.second_pass
    kept, ambiguous = status == 0, status == AMBIGUOUS
    is_mappable = kept.sum(axis=0).max() >= _MIN_MAPPED_PATHS
    return bool(is_mappable and ambiguous.sum() > _MIN_AMBIGUOUS_SHARE * kept.sum())


def recount_cycles(measured: Measurements, phase_s: np.ndarray) -> Measurements:
    """Count again against maps, which know each path's anomaly as one curve cannot.

    Where both counts are sure but differ, and neither is much the surer, the pick is in doubt.
    """
    expected = phase_s / measured.period_s
    spread = np.maximum(_scatter(measured, expected), _unsettled_scatter(measured, expected))
    cycles, odds = measured.picks.cycles.copy(), measured.odds.copy()
    for first in range(0, len(cycles), _PATHS_AT_ONCE):
        rows = slice(first, first + _PATHS_AT_ONCE)
        picks = Picks(*(x[rows] for x in measured.picks))
        new, new_odds = count_cycles(picks, expected[rows], spread)
        old_odds = measured.odds[rows]
        disputed = (np.abs(new - picks.cycles) > 0.5) & (np.minimum(old_odds, new_odds) >= MIN_ODDS)
        is_taken = new_odds > np.maximum(MIN_ODDS, old_odds * np.where(disputed, _OVERRULING, 1))
        is_level = disputed & ~is_taken & (old_odds < _OVERRULING * new_odds)
        cycles[rows] = np.where(is_taken, new, picks.cycles)
        odds[rows] = np.where(is_taken, new_odds, np.where(is_level, 1, old_odds))
    return replace(measured, picks=measured.picks._replace(cycles=cycles), odds=odds)


def _scatter(measured: Measurements, expected: np.ndarray) -> np.ndarray:
    """How far (period,) a path may be from the maps, as a fraction."""
    misfit = np.abs(measured.picks.cycles / expected - 1)
    known = (measured.odds >= MIN_ODDS) & (measured.picks.run >= 0) & np.isfinite(misfit)
    # Maps fit the paths that made them better than they predict others.
    return np.array(
        [
            np.hypot(1.5 * np.quantile(values[rows], 0.68), _LEAST_SPREAD + 0.1 / rows.sum())
            if rows.any()
            else _UNKNOWN_SPREAD
            for values, rows in zip(misfit.T, known.T, strict=True)
        ]
    )


def _unsettled_scatter(measured: Measurements, expected: np.ndarray) -> np.ndarray:
    """The same for paths of doubtful count, which may cross ground that no counted path does.

    Their fractions of a cycle need no count, and gather round the maps' only if those are good.
    """
    picks, spread = measured.picks, np.zeros(len(measured.period_s))
    unsettled = (measured.odds < MIN_ODDS) & (picks.run >= 0) & np.isfinite(expected)
    for k in np.flatnonzero(unsettled.sum(axis=0) >= _LEAST_UNSETTLED):
        rows = unsettled[:, k]
        miss = nearest_whole_remainder(picks.cycles[rows, k] - expected[rows, k])
        sigma = np.hypot(np.outer(_TRIAL_SPREADS, expected[rows, k]), picks.cycles_sigma[rows, k])
        density = sum(np.exp(-(((miss + whole) / sigma) ** 2) / 2) for whole in (-1, 0, 1))
        density = np.where(sigma < 0.5, density / (sigma * np.sqrt(2 * np.pi)), 1)
        likelihood = np.log(density + 0.003).sum(axis=1)
        # The widest scatter that the fractions allow, at two standard errors.
        spread[k] = _TRIAL_SPREADS[likelihood > likelihood.max() - 2].max()
    return spread
