"""What became of every station-day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisgpu.noise.pairs import Pairs

OK = "ok"
NO_DATA = "no data"
NO_VERTICAL = "no vertical channel"
UNSOUND = "no finite spectrum; check its response"
NO_PARTNER = "no other station of its pairs that day"


@dataclass(frozen=True)
class StationDays:
    """Arrays are (station, day). A last axis of two is the vertical, then the horizontals."""

    stations: tuple[str, ...]
    days: np.ndarray  # counted from 1970-01-01, rising
    keys: np.ndarray  # uint64 digests of the inputs; 0 where nothing is to be read
    windows: np.ndarray  # int32 (..., 2)
    faults: np.ndarray  # text (..., 2): the main cause of missing samples, or ""

    @classmethod
    def empty(cls, stations: Sequence[str], days: Sequence[int] | np.ndarray) -> "StationDays":
        shape = (len(stations), len(days))
        keys, windows = np.zeros(shape, np.uint64), np.zeros((*shape, 2), np.int32)
        faults = np.full((*shape, 2), NO_DATA, object)
        return cls(tuple(stations), np.array(days, np.int64), keys, windows, faults)

    def aligned(self, stations: Sequence[str], days: np.ndarray) -> "StationDays":
        """The same entries under other stations and days, empty where there are none."""
        result = StationDays.empty(stations, days)
        names = np.array(stations), np.array(self.stations)
        _, *rows = np.intersect1d(*names, return_indices=True)
        _, *columns = np.intersect1d(days, self.days, return_indices=True)
        target, source = np.ix_(rows[0], columns[0]), np.ix_(rows[1], columns[1])
        for name in ("keys", "windows", "faults"):
            getattr(result, name)[target] = getattr(self, name)[source]
        return result

    @property
    def has_windows(self) -> np.ndarray:
        return self.windows.max(axis=-1) > 0

    def is_day_used(self, least_stations: int) -> np.ndarray:
        return self.has_windows.sum(axis=0) >= least_stations

    def take_from(self, other: "StationDays", where: np.ndarray) -> None:
        """Copy the entries under a mask, from a table of the same stations and days."""
        for name in ("keys", "windows", "faults"):
            getattr(self, name)[where] = getattr(other, name)[where]

    def status(self, pairs: Pairs) -> np.ndarray:
        """`OK` or the reason. The stations that `pairs` counts come first in `stations`."""
        present = self.has_windows
        partnered = np.zeros_like(present)
        edges = np.searchsorted(pairs.station1, np.arange(len(present) + 1))
        for station in np.flatnonzero(np.diff(edges)):
            others = pairs.station2[edges[station] : edges[station + 1]]
            partnered[station] |= present[others].any(axis=0)
            partnered[others] |= present[station]
        status = self.faults[..., 0].copy()
        status[present] = NO_PARTNER
        status[present & partnered] = OK
        return status

    def window_counts(self, used: np.ndarray, offered: np.ndarray, level: int) -> Counter[str]:
        """The windows `offered` on the `used` station-days, by status. Level 1 is horizontal."""
        kept, counts = self.windows[..., level][used], Counter[str]()
        lost = offered[used] - kept
        for fault, count in zip(
            self.faults[..., level][used][lost > 0], lost[lost > 0], strict=True
        ):
            counts[fault] += int(count)
        return counts + Counter({OK: int(kept.sum())})
