"""The station pairs of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from seisgpu.data.records import Station
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.progress import log

_GEODESICS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Pairs:
    """Columns, named as in the store. Stations are positions in a sorted list, the lower first."""

    station1: np.ndarray
    station2: np.ndarray
    distance_km: np.ndarray
    azimuth_deg: np.ndarray
    back_azimuth_deg: np.ndarray

    def __len__(self) -> int:
        return len(self.station1)

    def columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: np.ndarray) -> "Pairs":
        return Pairs(*(column[rows] for column in self.columns().values()))


def select_pairs(
    stations: Sequence[Station],
    settings: CorrelateSettings,
    listed: Sequence[tuple[str, str]] | None = None,
) -> Pairs:
    """Every pair, or the `listed` ones, within the chosen distances, in sorted order.

    With `self`, every station is paired with itself too, whatever the list and the distances. Its
    azimuths make R north and T east.
    """
    pairs = _select_paths(stations, settings, listed)
    if not settings.self:
        return pairs
    each, zeros = np.arange(len(stations), dtype=np.int32), np.zeros(len(stations))
    own = Pairs(each, each, zeros, zeros, zeros + 180).columns()
    pairs = Pairs(**{name: np.append(x, own[name]) for name, x in pairs.columns().items()})
    return pairs.take(np.lexsort((pairs.station2, pairs.station1)))


def _select_paths(
    stations: Sequence[Station],
    settings: CorrelateSettings,
    listed: Sequence[tuple[str, str]] | None,
) -> Pairs:
    if listed is None:
        ends = np.array(np.triu_indices(len(stations), 1), np.int32)
    else:
        ends = _find_listed(stations, listed, settings.self)
    lat, lon = np.array([(station.lat, station.lon) for station in stations]).T
    paths = np.empty((3, ends.shape[1]))
    for start in range(0, ends.shape[1], _GEODESICS_AT_ONCE):
        some = slice(start, start + _GEODESICS_AT_ONCE)
        first, second = ends[:, some]
        paths[:, some] = geodesic(lat[first], lon[first], lat[second], lon[second])
    pairs = Pairs(*ends, *paths)
    longest_km = settings.max_distance_km or np.inf
    within = (pairs.distance_km >= settings.min_distance_km) & (pairs.distance_km <= longest_km)
    if not within.any() and not settings.self:
        raise InputError(
            f"No pair lies within the chosen distances: they run from {paths[0].min():.4g} to "
            f"{paths[0].max():.4g} km. Change --min-distance or --max-distance."
        )
    return pairs if within.all() else pairs.take(within)


def _find_listed(
    stations: Sequence[Station], listed: Sequence[tuple[str, str]], may_be_empty: bool
) -> np.ndarray:
    """(2, pair). A name without its network stands for every station of that code."""
    named: dict[str, list[int]] = {}
    for index, station in enumerate(stations):
        for name in {station.name.upper(), station.name.upper().split(".")[-1]}:
            named.setdefault(name, []).append(index)
    if unknown := sorted({name for pair in listed for name in pair if name.upper() not in named}):
        shown = ", ".join(unknown[:5])
        log.warning("%d stations of --pairs have no usable records: %s.", len(unknown), shown)
    found = {
        (min(one, other), max(one, other))
        for first, second in listed
        for one in named.get(first.upper(), ())
        for other in named.get(second.upper(), ())
        if one != other
    }
    if not found and not may_be_empty:
        raise InputError(
            "No row of --pairs names two stations of the archive. "
            f"Write them as {stations[0].name},{stations[1].name}."
        )
    return np.array(sorted(found), np.int32).reshape(-1, 2).T.copy()
