"""What a channel's overlapping epochs come to at each time."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from seisgpu.io.metadata.epochs import Epoch
from seisgpu.signal.orientation import NOMINAL_AXES, Axis
from seisgpu.signal.response import Response

# An epoch that ends at 23:59:59 is meant to last until the next begins at midnight.
_BRIDGED_S = 61.0

# An epoch, after the rank of its source: the lower, the more it is trusted.
Ranked = tuple[int, Epoch]
CORRECTED = -1  # the rank of what the samples themselves show


class ChannelSetup(NamedTuple):
    """A channel from `start_s` until the next setup."""

    start_s: float
    response: Response | None
    axis: Axis | None

    @property
    def key(self) -> tuple[str, Axis | None]:
        return self.response.key if self.response else "", self.axis


def current(epochs: Sequence[Ranked], time_s: float) -> list[Ranked]:
    """The epochs in force, the best first: by source, then the one that began last."""
    found = [item for item in epochs if item[1].start_s <= time_s < item[1].end_s]
    found.sort(key=lambda item: (item[0], -item[1].start_s, item[1].end_s))
    return found + [item for item in epochs if 0 <= time_s - item[1].end_s < _BRIDGED_S]


def change_times(epochs: Sequence[Ranked]) -> list[float]:
    ends = {time_s for _, e in epochs for time_s in (e.start_s, e.end_s, e.end_s + _BRIDGED_S)}
    return sorted((ends | {-math.inf}) - {math.inf})


def setups_of(epochs: Sequence[Ranked], component: str) -> tuple[ChannelSetup, ...]:
    """A channel's setups from the beginning of time, each different from the last."""
    setups: list[ChannelSetup] = []
    for time_s in change_times(epochs):
        ranked = [x for x in current(epochs, time_s) if x[0] != CORRECTED or time_s < x[1].end_s]
        now = [epoch for _, epoch in ranked]
        is_corrected = bool(ranked) and ranked[0][0] == CORRECTED
        response = now[0].response if is_corrected else _best_response(now)
        axes = (_axis(epoch, component) for epoch in now)
        setup = ChannelSetup(
            time_s, response, next(filter(None, axes), NOMINAL_AXES.get(component))
        )
        if not setups or setup.key != setups[-1].key:
            setups.append(setup)
    return tuple(setups)


def _best_response(epochs: list[Epoch]) -> Response | None:
    """The first, but a sound one before a faulty one, and one with poles before a bare gain."""
    responses = [epoch.response for epoch in epochs if epoch.response]
    return min(responses, key=lambda x: (bool(x.fault), not x.has_poles), default=None)


def _axis(epoch: Epoch, component: str) -> Axis | None:
    """The stated axis, unless it is missing or only a writer's default of zeros."""
    azimuth_deg, dip_deg = epoch.azimuth_deg, epoch.dip_deg
    if abs(dip_deg) == 90:
        return None if component in "NE" else (0.0, dip_deg)
    if math.isnan(dip_deg) and component != "Z":
        dip_deg = 0.0
    if not (abs(dip_deg) < 90 and abs(azimuth_deg) <= 720):
        return None
    return (
        None if component == "Z" and azimuth_deg == dip_deg == 0 else (azimuth_deg % 360, dip_deg)
    )


def have_rival_responses(epochs: Sequence[Ranked], start_s: float, end_s: float) -> bool:
    """Whether equally trusted epochs give different responses at some time of a span."""
    for first_s, last_s in pairwise([*change_times(epochs), math.inf]):
        if last_s - first_s <= _BRIDGED_S or first_s >= end_s or last_s <= start_s:
            continue
        now = [
            (rank, e.response) for rank, e in current(epochs, first_s + _BRIDGED_S) if e.response
        ]
        best = [response for rank, response in now if rank == now[0][0]]
        if any(not best[0].is_like(other) for other in best[1:]):
            return True
    return False
