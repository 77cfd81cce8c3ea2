"""An array's spacing, and the pairs of neighbours that follow from it."""

from dataclasses import dataclass

import numpy as np

from seisgpu.data.grid import positions_km, station_spacing_km, unit_vectors
from seisgpu.errors import InputError

MAX_STATIONS, MAX_PAIRS = 5000, 1_000_000
_SPACINGS_APART = 2.5
_SPARSEST = 4.0  # a station's own spacing counts up to so many times the array's


@dataclass(frozen=True)
class Neighbours:
    lat: np.ndarray
    lon: np.ndarray
    position_km: np.ndarray  # (station, 3), from the Earth's centre
    spacing_km: float
    local_spacing_km: np.ndarray  # (station,), no less than `spacing_km`
    crowding: np.ndarray  # (station,): how many stand in one station's usual area; at least 1
    pairs: np.ndarray  # (2, pair)
    pair_km: np.ndarray

    def across(self, event_lat: float, event_lon: float) -> np.ndarray:
        """The level unit vector at right angles to an event's ray through the array's centre."""
        normal = np.cross(unit_vectors(event_lat, event_lon), self.position_km.mean(axis=0))
        return normal / max(float(np.linalg.norm(normal)), 1e-9)


def pair_neighbours(lat: np.ndarray, lon: np.ndarray, distance_km: float | None) -> Neighbours:
    """Without a distance, pairs reach farther where the array is sparser."""
    from scipy.spatial.distance import cdist

    if len(lat) > MAX_STATIONS:
        raise InputError(
            f"There are {len(lat)} stations, and the limit is {MAX_STATIONS}. "
            "Map one region at a time, with --select."
        )
    position_km, spacing_km = positions_km(lat, lon), station_spacing_km(lat, lon)
    if not spacing_km:
        raise InputError("Every station is at one place. Give --stations with their coordinates.")
    apart_km = cdist(position_km, position_km)
    nearest_km = np.sort(apart_km, axis=1)[:, 1:4].mean(axis=1)
    local_km = nearest_km.clip(spacing_km, _SPARSEST * spacing_km)
    reach_km = distance_km or _SPACINGS_APART * np.maximum.outer(local_km, local_km)
    pairs = np.array(np.nonzero(np.triu(apart_km <= reach_km, 1)))
    if not 0 < pairs.shape[1] <= MAX_PAIRS:
        raise InputError(
            f"{pairs.shape[1]:,} pairs are within --neighbour-distance, and 1 to {MAX_PAIRS:,} are "
            f"needed. The stations are {spacing_km:.3g} km apart: give two to four times that."
        )
    # A regular array gives 1.6.
    crowding = np.maximum(np.exp(-2 * (apart_km / spacing_km) ** 2).sum(axis=0) / 1.6, 1)
    return Neighbours(
        lat, lon, position_km, spacing_km, local_km, crowding, pairs, apart_km[*pairs]
    )
