"""The receiver functions of many stations."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.progress import Counts

if TYPE_CHECKING:
    import obspy
    import xarray as xr

STACKS = ("all", "slowness", "back_azimuth", "harmonics", "harmonics_sigma")
# A station's traces, its stacks by name, and its events by status.
StationResult = tuple[ReceiverFunctions, Mapping[str, ReceiverFunctions], Mapping[str, int]]


class ReceiverFunctionSet(Mapping[str, ReceiverFunctions]):
    """Each station's receiver functions by its name, rejected ones too: `rfs["XX.A"].accepted()`.

    `stations` has a row for each: `station`, `lat`, `lon` and its `counts` of events by status.
    """

    def __init__(
        self,
        stations: pd.DataFrame,
        read: Callable[[str, str], ReceiverFunctions],
        settings: Mapping[str, Any],
    ) -> None:
        self.stations = stations.sort_values("station", ignore_index=True)
        self.settings = dict(settings)
        self._read, self._names = read, dict.fromkeys(self.stations["station"])

    @classmethod
    def of(cls, results: Iterable[StationResult], settings: Mapping[str, Any]) -> Self:
        held, rows = {}, []
        for traces, stacks, counts in results:
            held[traces.station] = {"": traces, **stacks}
            counts = counts or Counts.of(traces.table["status"])
            rows.append((traces.station, traces.lat, traces.lon, dict(counts)))
        stations = pd.DataFrame(rows, columns=["station", "lat", "lon", "counts"])
        return cls(stations, partial(_held, held), settings)

    def __getitem__(self, station: str) -> ReceiverFunctions:
        return self.stacks(station, "")

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, station: object) -> bool:
        return station in self._names

    def __repr__(self) -> str:
        names = ", ".join(list(self)[:4]) + ", ..." * (len(self) > 4)
        counts = self.counts["station-events"]
        return f"<ReceiverFunctionSet: {len(self)} stations ({names}); events {counts}>"

    @property
    def counts(self) -> dict[str, Counts]:
        """What was kept and dropped, and why."""
        total = Counts()
        for counts in self.stations["counts"]:
            total.update(counts)
        return {"station-events": total}

    def stacks(self, station: str, by: str = "all") -> ReceiverFunctions:
        """A station's stack of all its traces, or its stacks by "slowness" or "back_azimuth".

        "harmonics" gives their terms in back-azimuth, and "harmonics_sigma" the errors.
        """
        if station not in self._names:
            raise KeyError(station)
        return self._read(station, by)

    def load(self) -> Self:
        """The same, with every station's traces and stacks in memory."""
        held: dict[str, dict[str, ReceiverFunctions]] = {station: {} for station in self}
        for station, name in product(self, ("", *STACKS)):
            with suppress(KeyError):
                held[station][name] = self._read(station, name)
        return type(self)(self.stations, partial(_held, held), self.settings)

    def matching(self, table: pd.DataFrame) -> Self:
        """The stations that a table names in its column `station`."""
        if "station" not in table:
            raise InputError("The table has no column station, so it names no receiver functions.")
        named = self.stations[self.stations["station"].isin(table["station"])]
        return type(self)(named, self._read, self.settings)

    def to_xarray(self) -> "xr.Dataset":
        """Every trace on (trace, time), with its station, geometry and status as coordinates."""
        import xarray as xr

        parts = []
        for traces in self.values():
            table = traces.table.assign(station=traces.station, lat=traces.lat, lon=traces.lon)
            axes = {name: ("trace", table[name].to_numpy()) for name in table if name != "time"}
            values = {name: (("trace", "time"), x) for name, x in _components(traces).items()}
            parts.append(xr.Dataset(values, axes | {"time": traces.time_s.round(9)}))
        if not parts:
            raise InputError("There is no station, so there are no traces to convert.")
        joined = xr.concat(parts, "trace", join="outer")
        joined["time"].attrs.update(units="s", long_name="time after the direct wave")
        return joined

    def to_stream(self) -> "obspy.Stream":
        """The accepted traces, with the SAC headers that `export` writes."""
        import obspy

        stream = obspy.Stream()
        for traces in (x.accepted() for x in self.values()):
            network, _, code = traces.station.rpartition(".")
            place = {"stla": traces.lat, "stlo": traces.lon, "stel": traces.elevation_m}
            labels = {"kuser0": "seisgpu", "ka": traces.phase}
            labels |= {} if traces.calibrated else {"kuser1": "unscaled"}
            first_letter = {"P": "RQ", "S": "ZL"}[traces.phase][traces.is_q]
            for name, samples in _components(traces).items():
                for row, ray in enumerate(traces.table.to_dict("records")):
                    sac = place | {"b": traces.start_s, "baz": ray["back_azimuth_deg"]}
                    sac |= {"user0": ray["slowness_s_km"], "user1": ray["gauss"]}
                    sac["user5"] = ray.get("incidence_deg", np.nan)
                    sac = {key: value for key, value in sac.items() if np.isfinite(value)}
                    header = {
                        "network": network,
                        "station": code,
                        "channel": first_letter if name == "radial" else "T",
                        "delta": traces.delta_s,
                        "starttime": obspy.UTCDateTime(0) + traces.start_s,
                        "sac": sac | labels,
                    }
                    stream.append(obspy.Trace(samples[row].copy(), header))
        return stream


def _held(
    held: Mapping[str, Mapping[str, ReceiverFunctions]], station: str, stack: str
) -> ReceiverFunctions:
    return held[station][stack]


def _components(traces: ReceiverFunctions) -> dict[str, np.ndarray]:
    both = {"radial": traces.radial, "transverse": traces.transverse}
    return {name: samples for name, samples in both.items() if samples is not None}
