"""What a store records of its own making: what became of each station-day, and what a later run
needs to extend it.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.data.records import DAY_S
from seisgpu.io.correlations.rows import KIND, NEWEST_VERSION
from seisgpu.io.safe.hdf5 import DamagedFileError, is_hdf5, open_hdf5
from seisgpu.io.safe.provenance import check_stamp
from seisgpu.noise.station_days import StationDays

EDGE_SPECTRA = "resume/spectra"


@dataclass(frozen=True)
class History:
    recipe: str  # as JSON
    run_key: str  # the digest of every input and setting
    settings: dict[str, Any]
    station_days: StationDays  # its first stations are those that the pairs count
    status: np.ndarray  # text (station, day)
    places: np.ndarray  # (station, 2): latitude and longitude of those first stations
    station1: np.ndarray
    station2: np.ndarray
    pairs_stacked: int
    substack_starts_s: np.ndarray
    edge_sizes: dict[int, int]  # the bytes of each station-day in `EDGE_SPECTRA`, by key, in order

    def attributes(self) -> dict[str, str]:
        return {"recipe": self.recipe, "run_key": self.run_key}

    def tables(self) -> dict[str, np.ndarray]:
        """Those that are known only when every day has been read."""
        table = self.station_days
        reasons = sorted({*self.status.flat, *table.faults.flat})
        encode = np.vectorize({text: at for at, text in enumerate(reasons)}.get, [np.uint8])
        return {
            "account/station": np.array(table.stations),
            "account/day": table.days,
            "account/reasons": np.array(reasons),
            "account/status": encode(self.status),
            "account/fault": encode(table.faults),
            "account/windows": table.windows,
            "account/key": table.keys,
            "resume/key": np.array(list(self.edge_sizes), np.uint64),
            "resume/bytes": np.array(list(self.edge_sizes.values()), np.int64),
        }


def read_history(path: Path) -> History | None:
    """None unless `path` is a sound store that `correlate` wrote. One in use is an InputError."""
    if not is_hdf5(path):
        return None
    try:
        with open_hdf5(path) as file:
            if file.attrs.get("seisgpu_format") != KIND or "account" not in file:
                return None
            check_stamp(file.attrs, KIND, NEWEST_VERSION, path)
            return _history_in(file)
    except DamagedFileError:
        return None


def _history_in(file: Any) -> History:
    group, substacks = file["account"], file["substacks"]
    reasons = group["reasons"].asstr()[:]
    edges = zip(file["resume/key"][:].tolist(), file["resume/bytes"][:].tolist(), strict=True)
    return History(
        recipe=file.attrs["recipe"],
        run_key=file.attrs["run_key"],
        settings=json.loads(file.attrs["settings"]),
        station_days=StationDays(
            stations=tuple(group["station"].asstr()[:]),
            days=group["day"][:],
            keys=group["key"][:],
            windows=group["windows"][:],
            faults=reasons[group["fault"][:]],
        ),
        status=reasons[group["status"][:]],
        places=np.stack([file["stations/lat"][:], file["stations/lon"][:]], axis=1),
        station1=file["pairs/station1"][:],
        station2=file["pairs/station2"][:],
        pairs_stacked=int(np.count_nonzero(file["pairs/days"][:])),
        substack_starts_s=(
            substacks["start_s"][:] if "start_s" in substacks else substacks["start_day"][:] * DAY_S
        ),
        edge_sizes=dict(edges),
    )
