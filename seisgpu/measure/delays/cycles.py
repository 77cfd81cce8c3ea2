"""From pairs' phases, known but for whole cycles, to one travel time at each station."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PHASE_RANGE_KM_S = (1.5, 6.0)
_SCAN_PAIRS, _SCAN_STEPS = 400, 400
_SCAN_STEP_RAD = 0.5
_GROUP_OVER_PHASE = 0.92  # usual for the velocities of Rayleigh waves; it only breaks ties
_ODDNESS_COST = 0.3
_WIDEST_SINE = 0.7
_PASSES = 3
_CLOSURE_CYCLES = 0.1
_FEWEST_PAIRS, _FEWEST_IN_PATCH = 2, 3


class PlaneWave(NamedTuple):
    along_s_km: float  # slowness along the great circle
    across_s_km: float
    agreement: float  # the mean cosine of the pairs' phases about it


class StationTimes(NamedTuple):
    time_s: np.ndarray  # (station,), less a constant for each patch; NaN where unknown
    patch: np.ndarray  # (station,): stations that pairs connect have the same number
    closes: np.ndarray  # (pair,): whether its delay agrees with the others


def best_plane_wave(
    phase_rad: np.ndarray, offset_km: np.ndarray, period_s: float, group_s_km: float
) -> PlaneWave:
    """The slowness that best explains phases, whatever their cycles. Offsets are (2, pair)."""
    some = slice(None, None, len(phase_rad) // _SCAN_PAIRS + 1)
    phase_rad, turn = phase_rad[some], 2 * np.pi / period_s * offset_km[:, some]
    slowest, fastest = (1 / speed for speed in PHASE_RANGE_KM_S)
    step = np.clip(_SCAN_STEP_RAD / (np.abs(turn).max() + 1e-9), slowest / _SCAN_STEPS, 0.02)
    usual = _GROUP_OVER_PHASE * group_s_km
    along = np.arange(fastest, slowest, step)
    across = step * np.arange(-(side := int(_WIDEST_SINE * usual / step)), side + 1)
    first, second = phase_rad - np.outer(along, turn[0]), np.outer(turn[1], across)
    first, second = first.astype(np.float32), second.astype(np.float32)
    share = _nearness(turn, 2).astype(np.float32)
    share /= share.sum()
    agreement = np.cos(first) * share @ np.cos(second) + np.sin(first) * share @ np.sin(second)
    # A regular array cannot tell a wave from its aliases, so the usual one of the peaks wins.
    around = sliding_window_view(np.pad(agreement, 1, "edge"), (3, 3)).max(axis=(2, 3))
    peaks = np.where(agreement == around, agreement, -np.inf)
    oddness = np.hypot(np.log(along / usual)[:, None], across / usual)
    row, column = np.unravel_index((peaks - _ODDNESS_COST * oddness).argmax(), agreement.shape)
    return PlaneWave(float(along[row]), float(across[column]), float(agreement[row, column]))


def station_times(
    delay_s: np.ndarray,
    weight: np.ndarray,
    pairs: np.ndarray,
    place_km: np.ndarray,
    plane: PlaneWave,
    period_s: float,
) -> StationTimes:
    """Least-squares times from pairs' delays, each on the cycle nearest to the times so far.

    `place_km` is (2, station): along the great circle and across it.
    """
    from scipy.linalg import cho_factor, cho_solve

    def misfit_s(time_s: np.ndarray) -> np.ndarray:
        cycles = (delay_s - time_s[second] + time_s[first]) / period_s
        return (cycles - np.rint(cycles)) * period_s

    count, (first, second), time_s = place_km.shape[1], pairs, plane[:2] @ place_km
    nearness = _nearness(place_km[:, second] - place_km[:, first], 4)
    left_s = misfit_s(time_s)
    for done in range(_PASSES):
        # The start is only a plane wave: at first, allow more misfit and believe the short pairs.
        trust = weight / (1 + (left_s / (period_s * _CLOSURE_CYCLES * (1 if done else 3))) ** 4)
        trust *= 1 if done else nearness
        normal = np.zeros((count, count))
        normal[first, second] = -trust
        degree = np.bincount(first, trust, count) + np.bincount(second, trust, count)
        normal[np.diag_indices(count)] = degree + 1e-8 * degree.max()
        pull = np.bincount(second, trust * left_s, count) - np.bincount(
            first, trust * left_s, count
        )
        factor = cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)
        time_s = time_s + cho_solve(factor, pull, check_finite=False)
        left_s = misfit_s(time_s)
        if np.abs(left_s).max() < period_s * _CLOSURE_CYCLES / 2 and done:
            break
    closes = np.abs(left_s) < period_s * _CLOSURE_CYCLES
    patch = _patches(pairs[:, closes], count)
    is_known = np.bincount(pairs[:, closes].ravel(), minlength=count) >= _FEWEST_PAIRS
    is_known &= np.bincount(patch, is_known)[patch] >= _FEWEST_IN_PATCH
    return StationTimes(np.where(is_known, time_s, np.nan), patch, closes)


def _nearness(offset: np.ndarray, power: int) -> np.ndarray:
    """Weights that favour short pairs, over which a real wave stays close to a plane one."""
    length = np.hypot(*offset)
    return 1 / (0.3 + (length / (np.median(length) + 1e-9)) ** power)


def _patches(pairs: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return connected_components(links, directed=False)[1]
