"""Choosing and cutting the part of a record that holds an earthquake's surface waves."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from seisgpu.events.settings import EventSelection
from seisgpu.settings import Interval, Periods, setting

DEAD_CHANNEL = "dead channel"
TOO_SHORT = "gap in the window, or record too short"
NEAR_FIELD, FEWEST_PERIODS_OF_TRAVEL = "event within three periods' travel", 3.0
MAX_PERIODS = 200
# Noise is measured in a margin of 400 s, which is held between these numbers of periods.
_MARGIN_S, _MARGIN_PERIODS = 400.0, (4.0, 16.0)
_TAPER_S = 30.0
_USUAL_GROUP_KM_S = 3.5
_MAX_SAMPLES = 1 << 18


class SurfaceWaveSelection(EventSelection):
    periods_s: Periods = setting(..., "Periods to measure.", unit="s")
    group_velocity_km_s: Interval = setting(
        (2.3, 4.4), "Slowest and fastest group velocity from the event.", unit="km/s"
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if len(self.periods_s) > MAX_PERIODS or max(self.periods_s) > 1000:
            raise ValueError(f"--periods takes at most {MAX_PERIODS} periods, none over 1000 s.")
        if not 0.1 <= self.group_velocity_km_s[0] < self.group_velocity_km_s[1] <= 10:
            raise ValueError("--group-velocity takes speeds of 0.1 to 10 km/s, as in 2.3,4.4.")
        farthest_km = np.array([111.2 * min(self.distance_deg[1], 180)])
        if plan_cuts(farthest_km, self).samples > _MAX_SAMPLES:
            raise ValueError(
                f"A period of {min(self.periods_s):g} s is too short for events up to "
                f"{self.distance_deg[1]:g} degrees away. Change --periods or --distance."
            )
        return self


class Cuts(NamedTuple):
    """Where to cut each record. The fields after the first are what `cut_windows` takes."""

    start_s: np.ndarray  # after the origin
    samples: int
    rate_hz: float
    needed: np.ndarray
    band_s: tuple[float, float]
    taper_s: float


def plan_cuts(distance_km: np.ndarray, settings: SurfaceWaveSelection) -> Cuts:
    """Every allowed group velocity and a margin, at the lowest rate that holds the periods."""
    shortest_s, longest_s = min(settings.periods_s), max(settings.periods_s)
    slowest, fastest = settings.group_velocity_km_s
    rate_hz = 2.0 ** np.ceil(np.log2(4.1 / shortest_s))
    start_s = np.floor(distance_km / fastest - _margin_s(longest_s))
    length_s = np.max(distance_km / slowest - start_s) + _margin_s(longest_s)
    # One instant only: whether a record holds enough is judged at each period.
    usual_s = distance_km / np.clip(_USUAL_GROUP_KM_S, slowest, fastest)
    needed = ((usual_s - start_s) * rate_hz).astype(int)[:, None] + [0, 1]
    band_s = shortest_s / 1.3, 1.5 * longest_s
    # A taper as long as the longest period needs would bend the short ones near a record's end.
    taper_s = float(np.clip(_TAPER_S, shortest_s / 2, longest_s / 2))
    return Cuts(start_s, int(length_s * rate_hz) + 1, rate_hz, needed, band_s, taper_s)


def _margin_s(period_s: float) -> float:
    return float(np.clip(_MARGIN_S, *np.multiply(_MARGIN_PERIODS, period_s)))


def judged_span(
    recorded_s: np.ndarray, distance_km: np.ndarray, period_s: float, group_km_s: tuple[float, ...]
) -> np.ndarray:
    """The times (2, ...) in which a period is judged: those that a cut for it alone would hold.

    A cut serves the longest period that is asked for, which must not decide the fate of another.
    """
    first_s = np.maximum(recorded_s[0], distance_km / group_km_s[1] - _margin_s(period_s))
    last_s = np.minimum(recorded_s[1], distance_km / group_km_s[0] + _margin_s(period_s))
    return np.stack([first_s + period_s / 2, last_s - period_s / 2])


def outside_power(power: np.ndarray, is_noise: np.ndarray, fewest: int) -> np.ndarray:
    """The mean of squared envelopes (..., row, sample) over the noise; infinite if it is too short.

    It is taken from their median, since body waves and overtones are there too.
    """
    count = is_noise.sum(axis=1)
    median = np.sort(np.where(is_noise, power, np.inf))[..., np.arange(len(count)), count // 2]
    return np.where(count >= fewest, median / np.log(2), np.inf)
