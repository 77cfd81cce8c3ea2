"""Arrivals moved from their own instantaneous periods to the periods that were asked for."""

from typing import NamedTuple

import numpy as np

from seisgpu.measure.ftan.matched import Arrivals

_REACH = 5  # filters on either side, for where a sloping spectrum pulls arrivals off centre
_MAX_GAP = 0.25  # in log frequency; a wider one is a hole in the spectrum


class Picks(NamedTuple):
    """Axes are (path, period). All but `snr` and `run` are NaN where there is no arrival."""

    time_s: np.ndarray
    smooth_s: np.ndarray
    cycles: np.ndarray
    cycles_sigma: np.ndarray
    time_sigma_s: np.ndarray
    clearance: np.ndarray
    snr: np.ndarray
    run: np.ndarray  # as in `Arrivals`; -1 where the phase is carried to no other period


def pick_at(arrivals: Arrivals, filter_hz: np.ndarray, period_s: np.ndarray) -> Picks:
    """Interpolate between the two neighbouring filters whose arrivals straddle each period."""
    wanted_hz = 1 / period_s
    nearest = np.clip(np.searchsorted(filter_hz, wanted_hz) - 1, 0, len(filter_hz) - 2)
    below, found = _straddling(arrivals, nearest, wanted_hz)
    flat = below + np.arange(len(below))[:, None] * len(filter_hz)
    low, high = (Arrivals(*(x.ravel()[flat + step] for x in arrivals)) for step in (0, 1))
    gap_hz = np.where(found, high.frequency_hz - low.frequency_hz, np.nan)
    share = (wanted_hz - low.frequency_hz) / gap_hz

    def blend(name: str) -> np.ndarray:
        return getattr(low, name) * (1 - share) + getattr(high, name) * share

    bow = (high.time_s - low.time_s) * gap_hz * share * (1 - share) / 2
    carried = found & (low.run == high.run)
    alone = low.cycles + share * gap_hz * (low.time_s + blend("time_s")) / 2
    return Picks(
        blend("time_s"),
        blend("smooth_s"),
        np.where(carried, blend("cycles") - bow, alone),
        blend("cycles_sigma"),
        blend("time_sigma_s"),
        blend("clearance"),
        np.where(found, blend("snr"), (low.snr + high.snr) / 2),
        np.where(carried, low.run, -1),
    )


def _straddling(
    arrivals: Arrivals, nearest: np.ndarray, wanted_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    low_hz, high_hz = arrivals.frequency_hz[:, :-1], arrivals.frequency_hz[:, 1:]
    usable = arrivals.found[:, :-1] & arrivals.found[:, 1:] & (high_hz < low_hz * np.exp(_MAX_GAP))
    low_hz = np.where(usable, low_hz, np.inf)
    below = np.tile(nearest, (len(low_hz), 1))
    found = np.zeros(below.shape, bool)
    for step in sorted(range(-_REACH, _REACH + 1), key=abs):
        k = np.clip(nearest + step, 0, low_hz.shape[1] - 1)
        new = ~found & (low_hz[:, k] <= wanted_hz) & (wanted_hz < high_hz[:, k])
        below = np.where(new, k, below)
        found |= new
    return below, found
