"""Where each station stood while it recorded."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.io.archive.sensors import Channel
from seisgpu.io.archive.timeline import Ranked, change_times, current
from seisgpu.io.metadata.epochs import Epoch

# Coordinates that change by less than both of these were refined; the station did not move.
_SHARE_OF_SPACING, _LEAST_MOVE_KM = 0.02, 0.01
_BEYOND_ROUNDING_KM = 1.0


class Stay(NamedTuple):
    start_s: float
    end_s: float
    epoch: Epoch
    rank: int

    @property
    def position(self) -> tuple[float, float]:
        return self.epoch.lat, float(wrap_longitude(self.epoch.lon))


def stays_of(epochs: list[Ranked], channels: list[Channel]) -> list[Stay]:
    """The stated places of a station while it recorded, in order; none if it has no coordinates."""
    chunks = [x.chunk for channel in channels for items in channel.days.values() for x in items]
    first_s, last_s = min(c.start_s for c in chunks), max(c.end_s for c in chunks)
    locations = {channel.location for channel in channels}
    placed = [x for x in epochs if x[1].has_position]
    # The sensors in use may stand apart from the station's nominal place.
    placed = [x for x in placed if x[1].channel is None or x[1].location in locations] or placed
    placed.sort(key=lambda x: x[1].channel is None)
    stays = []
    for start_s, end_s in pairwise([*change_times(placed), math.inf]):
        if start_s < last_s and end_s > first_s and (now := current(placed, start_s)):
            rank, epoch = min(
                now, key=lambda x: (x[0], x[1].end_s <= start_s, x[1].channel is None)
            )
            if any(min(c.end_s, end_s) - max(c.start_s, start_s) > 0 for c in chunks):
                stays.append(Stay(start_s, end_s, epoch, rank))
    if stays or not placed:
        return stays
    rank, epoch = min(placed, key=lambda x: max(x[1].start_s - last_s, first_s - x[1].end_s))
    return [Stay(-math.inf, math.inf, epoch, rank)]


def rival_place(epochs: list[Ranked], stays: list[Stay]) -> tuple[str, bool]:
    """A note if an equally trusted source has the station elsewhere, and whether that is a tie."""
    for stay in stays:
        for rank, other in epochs:
            own = stay.epoch
            is_peer = (
                rank == stay.rank and other.has_position and other.location in (None, own.location)
            )
            if not is_peer or (other.lat, other.lon) == (own.lat, own.lon):
                continue
            if min(other.end_s, stay.end_s, own.end_s) <= max(other.start_s, stay.start_s):
                continue
            is_tie = (other.start_s, other.channel) == (own.start_s, own.channel)
            apart_km = float(geodesic(*stay.position, other.lat, other.lon).distance_km)
            if apart_km > (_LEAST_MOVE_KM if is_tie else _BEYOND_ROUNDING_KM):
                places = f"({own.lat:.8g}, {own.lon:.8g}) and ({other.lat:.8g}, {other.lon:.8g})"
                is_undecided = is_tie and apart_km > _BEYOND_ROUNDING_KM
                outcome = "" if is_undecided else "; the first is used"
                return f"it is listed at {places}, {apart_km:.3g} km apart{outcome}", is_undecided
    return "", False


def times_away(stays: list[Stay], homes: np.ndarray) -> tuple[tuple[float, float], ...]:
    """When a station stood away from its first place. `homes` (station, 2) are all first places."""
    home = stays[0].position
    moved = [stay for stay in stays if stay.position != home]
    if not moved:
        return ()
    spacing_km = geodesic(*home, homes[:, 0], homes[:, 1]).distance_km
    nearest_km = min(spacing_km[spacing_km > 0], default=50.0)
    limit_km = max(_LEAST_MOVE_KM, _SHARE_OF_SPACING * nearest_km)
    far = [stay for stay in moved if geodesic(*home, *stay.position).distance_km > limit_km]
    return tuple((stay.start_s, stay.end_s) for stay in far)
