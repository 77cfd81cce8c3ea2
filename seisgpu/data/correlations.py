"""Stacked noise correlations in memory, as the measuring stages take them.

C₁₂(τ) = Σ u₁(t) u₂(t + τ), so a positive lag is travel from station 1 to station 2. A component's
first letter belongs to station 1. R points from 1 to 2 at both, and T is 90° clockwise from R.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.data.results import companion, file_of, name_of, remember, remembered_counts
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.progress import Counts

if TYPE_CHECKING:
    import obspy
    import pandas as pd
    import xarray as xr

COMPONENTS = ("ZZ", "ZR", "ZT", "RZ", "RR", "RT", "TZ", "TR", "TT")
# A station's horizontals are used together or not at all, so four counts serve nine components.
WINDOW_COLUMNS = ("windows", "windows_zr", "windows_rz", "windows_rr")
_BATCH_BYTES = 64 << 20


def window_count_index(component: str) -> int:
    """Which of `WINDOW_COLUMNS` counts the windows stacked in a component."""
    return 2 * (component[0] != "Z") + (component[1] != "Z")


class LazyTraces:
    """Traces (pair, lag) that are read when they are indexed, or made into an array."""

    ndim, dtype = 2, np.dtype(np.float32)

    def __init__(self, read: Callable[[np.ndarray], np.ndarray], shape: tuple[int, int]) -> None:
        self._read, self.shape = read, shape

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self.shape[0]} traces of {self.shape[1]} samples, not yet read>"

    def __getitem__(self, key: Any) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        if not key or key[0] is Ellipsis or key[0] is None:
            return np.asarray(self)[key]
        rows = np.arange(len(self))[key[0]]
        # The same kind of index again, so that it combines with the lags' as it does in NumPy.
        again = (
            slice(None) if isinstance(key[0], slice) else np.arange(rows.size).reshape(rows.shape)
        )
        return self._read(rows.ravel())[(again, *key[1:])]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._read(np.arange(len(self))), dtype)


@dataclass(frozen=True, repr=False, eq=False)
class Correlations:
    """Two-sided stacks: `data["ZZ"]` is (pair, lag), with a row for each row of `pairs`.

    A component that a pair lacks is all zeros, never NaN. Those from `seisgpu.read` stay on the
    disk until they are indexed, or until `load`.
    """

    pairs: "pd.DataFrame"  # the columns of `pair_table`; from a store, `days` and `WINDOW_COLUMNS`
    lags_s: np.ndarray  # evenly spaced, of odd length, with zero in the middle
    data: Mapping[str, np.ndarray]  # by component: float32 (pair, lag)
    band_s: tuple[float, float] | None = None  # shortest and longest period passed, where known
    linear: Mapping[str, np.ndarray] = field(default_factory=dict)  # where `data` is not linear
    station_table: "pd.DataFrame | None" = None  # if it holds more than the pairs' stations
    settings: Mapping[str, Any] = field(default_factory=dict)
    substack_starts: np.ndarray = field(default_factory=lambda: np.empty(0, "datetime64[D]"))
    # By component: from rows and a span of `substack_starts` to their sub-stacks.
    substack_readers: Mapping[str, Callable[[np.ndarray, slice], "Substacks"]] = field(
        default_factory=dict, metadata={"is_internal": True}
    )

    def __repr__(self) -> str:
        distance_km = self.pairs["distance_km"]
        facts = [
            f"{len(self)} pair{'s' * (len(self) != 1)} of {len(self.stations)} stations",
            " to ".join(dict.fromkeys(f"{x:.4g}" for x in distance_km.agg(["min", "max"]))) + " km",
            " ".join(self.components),
            f"lags to {self.lags_s[-1]:g} s at {1 / self.delta_s:.6g} Hz",
            *([f"periods {self.band_s[0]:g} to {self.band_s[1]:g} s"] if self.band_s else []),
        ]
        counts = "".join(f"\n  {what}: {counts}" for what, counts in self.counts.items())
        return f"<Correlations: {'; '.join(facts)}{counts}>"

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def delta_s(self) -> float:
        return float(self.lags_s[-1] - self.lags_s[0]) / (len(self.lags_s) - 1)

    def sides(self, component: str) -> tuple[np.ndarray, np.ndarray]:
        """Views (pair, lag) from zero lag outwards: travel from 1 to 2, and from 2 to 1."""
        middle = len(self.lags_s) // 2
        return self.data[component][:, middle:], self.data[component][:, middle::-1]

    def folded(self, component: str) -> np.ndarray:
        """The mean of the two sides, (pair, lag) from zero lag."""
        causal, acausal = self.sides(component)
        return (causal + acausal) / 2

    @property
    def components(self) -> tuple[str, ...]:
        return tuple(self.data)

    @property
    def weighted_components(self) -> tuple[str, ...]:
        return tuple(self.linear)

    @property
    def substack_components(self) -> tuple[str, ...]:
        return tuple(self.substack_readers)

    @property
    def counts(self) -> dict[str, Counts]:
        """What `correlate` kept and dropped, and why."""
        return remembered_counts(self)

    @cached_property
    def stations(self) -> "pd.DataFrame":
        """`station` (NET.STA), `lat` and `lon`, sorted by name."""
        return stations_in_pairs(self.pairs) if self.station_table is None else self.station_table

    def take(self, rows: Any) -> "Correlations":
        """The pairs at these positions, or under this mask."""
        rows = rows if isinstance(rows, slice) else self._positions(rows)
        return replace(
            self,
            pairs=self.pairs.iloc[rows],
            data={name: _rows_of(traces, rows) for name, traces in self.data.items()},
            linear={name: _rows_of(traces, rows) for name, traces in self.linear.items()},
            substack_readers={
                name: partial(_through, read, self._positions(rows))
                for name, read in self.substack_readers.items()
            },
        )

    def matching(self, table: "pd.DataFrame") -> "Correlations":
        """The pairs that a table names in `station1` and `station2`."""
        if not {"station1", "station2"} <= set(table):
            raise InputError("The table of pairs needs its columns station1 and station2.")
        wanted = set(zip(table["station1"], table["station2"], strict=True))
        ours = zip(self.pairs["station1"], self.pairs["station2"], strict=True)
        return self.take(np.array([pair in wanted for pair in ours], bool))

    def as_store(self, self_pairs: bool = False) -> "Store":
        pairs = self.pairs
        is_hidden = (pairs["station1"] == pairs["station2"]).to_numpy() & (not self_pairs)
        taken = self.take(~is_hidden) if is_hidden.any() else self
        counts = dict.fromkeys((x for x in WINDOW_COLUMNS if x not in pairs), 1)
        parts = {one.name: getattr(taken, one.name) for one in fields(taken)}
        parts["pairs"] = taken.pairs.reset_index(drop=True).assign(**counts)
        parts["band_s"] = self.band_s or (2.5 * self.delta_s, float(self.lags_s[-1]) / 3)
        return remember(Store(**parts), file=file_of(self))

    def load(self) -> "Correlations":
        """The same, with every trace and sub-stack in memory."""
        every = np.arange(len(self))
        loaded = replace(
            self,
            data={name: np.asarray(traces) for name, traces in self.data.items()},
            linear={name: np.asarray(traces) for name, traces in self.linear.items()},
            substack_readers={
                x: read(every, slice(None)).take for x, read in self.substack_readers.items()
            },
        )
        return remember(loaded, counts=self.counts, station_days=companion(self, "station_days"))

    def read(
        self, components: Sequence[str], rows: Any = None, *, linear: bool = False
    ) -> "Correlations":
        """A copy of some pairs. A component comes as in `data`, unless `linear` is asked for."""
        self._require(components, self.components, "Run correlate with --components ZNE.")
        rows, stacks = self._positions(rows), {**self.data, **(self.linear if linear else {})}
        data = {name: stacks[name][rows] for name in components}
        return Correlations(self.pairs.iloc[rows], self.lags_s, data, self.band_s)

    def batches(
        self, components: Sequence[str], rows: Any = None, *, linear: bool = False
    ) -> Iterator["Correlations"]:
        """As `read`, some tens of megabytes at a time."""
        rows = self._positions(rows)
        size = max(1, _BATCH_BYTES // (4 * len(self.lags_s) * max(1, len(components))))
        for first in range(0, len(rows), size):
            yield self.read(components, rows[first : first + size], linear=linear)

    def substacks(
        self, rows: Any = None, component: str = "ZZ", span: slice = slice(None)
    ) -> "Substacks":
        """A span of these pairs' sub-stacks, which can be large: ask for a few pairs at a time."""
        remedy = f"Run correlate with --substacks --substack-components {component}."
        self._require([component], self.substack_components, remedy, "sub-stacks")
        return self.substack_readers[component](self._positions(rows), span)

    def to_xarray(self) -> "xr.Dataset":
        """A variable on (pair, lag) for each component, with the pairs' columns as coordinates."""
        import xarray as xr

        names = self.pairs["station1"] + "_" + self.pairs["station2"]
        axes: dict[str, Any] = {x: ("pair", self.pairs[x].to_numpy()) for x in self.pairs}
        axes |= {"pair": names.to_numpy(), "lag": ("lag", self.lags_s, {"units": "s"})}
        return xr.Dataset({x: (("pair", "lag"), np.array(y)) for x, y in self.data.items()}, axes)

    def to_stream(self) -> "obspy.Stream":
        """A trace for each pair and component, with zero lag at 1970-01-01 and SAC's headers."""
        import obspy

        axis = {"delta": self.delta_s, "starttime": obspy.UTCDateTime(0) + self.lags_s[0]}
        traces = []
        for batch in self.batches(self.components):
            for row, pair in enumerate(batch.pairs.to_dict("records")):
                sac = sac_headers(pair) | {"b": float(self.lags_s[0])}
                header = axis | {"network": sac["knetwk"], "station": sac["kstnm"]}
                for name, samples in batch.data.items():
                    if samples[row].any():
                        about = {"channel": name, "sac": sac | {"kcmpnm": name}}
                        traces.append(obspy.Trace(samples[row], header | about))
        return obspy.Stream(traces)

    def _positions(self, rows: Any) -> np.ndarray:
        every = np.arange(len(self))
        if rows is None or isinstance(rows, slice):
            return every[rows or slice(None)]
        rows = np.atleast_1d(rows)
        return every[rows] if len(rows) else every[:0]

    def _require(
        self, wanted: Sequence[str], held: Sequence[str], remedy: str, what: str = "correlations"
    ) -> None:
        if missing := [name for name in wanted if name not in held]:
            raise InputError(f"{name_of(self)} holds no {', '.join(missing)} {what}. {remedy}")


def _through(read: Callable[..., Any], held: np.ndarray, rows: np.ndarray, *span: slice) -> Any:
    return read(held[rows], *span)


def _rows_of(traces: Any, rows: np.ndarray | slice) -> Any:
    if not isinstance(traces, LazyTraces):
        return traces[rows]
    held = np.arange(len(traces))[rows]
    return LazyTraces(partial(_through, traces.__getitem__, held), (len(held), traces.shape[1]))


@dataclass(frozen=True)
class Substacks:
    """One component's linear stacks over consecutive spans of days."""

    starts: np.ndarray  # datetime64[D] (substack), rising; spans without records are left out
    days: float  # the length of each span
    windows: np.ndarray  # (pair, substack); where it is 0 the trace is all zeros
    data: np.ndarray  # float32 (pair, substack, lag), each the mean of its windows

    def take(self, rows: np.ndarray, span: slice) -> "Substacks":
        return Substacks(
            self.starts[span], self.days, self.windows[rows, span], self.data[rows, span]
        )


@dataclass(frozen=True, repr=False, eq=False)
class Store(Correlations):
    """Correlations as the stages take them: with a band, counts of windows and rows from 0."""

    band_s: tuple[float, float] = (0.0, np.inf)


def lag_axis(max_lag_samples: int, rate_hz: float) -> np.ndarray:
    return np.arange(-max_lag_samples, max_lag_samples + 1) / rate_hz


def pair_table(
    station1: ArrayLike,
    lat1: ArrayLike,
    lon1: ArrayLike,
    station2: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
) -> "pd.DataFrame":
    """These six columns, and `distance_km`, `azimuth_deg` (at 1) and `back_azimuth_deg` (at 2)."""
    import pandas as pd

    first = {"station1": station1, "lat1": lat1, "lon1": lon1}
    second = {"station2": station2, "lat2": lat2, "lon2": lon2}
    columns = first | second | geodesic(lat1, lon1, lat2, lon2)._asdict()
    return pd.DataFrame({name: np.atleast_1d(values) for name, values in columns.items()})


def stations_in_pairs(pairs: "pd.DataFrame") -> "pd.DataFrame":
    """`station`, `lat` and `lon` of the pairs' two ends, once each and sorted by name."""
    import pandas as pd

    columns = ["station", "lat", "lon"]
    ends = [pairs[[name + end for name in columns]].set_axis(columns, axis=1) for end in "12"]
    return pd.concat(ends).drop_duplicates("station").sort_values("station", ignore_index=True)


def sac_headers(pair: Mapping[Any, Any]) -> dict[str, Any]:
    """A row of `pairs` as SAC has it: station 1 is the event."""
    network, _, code = pair["station2"].rpartition(".")
    return {
        "kevnm": pair["station1"],
        "evla": pair["lat1"],
        "evlo": pair["lon1"],
        "knetwk": network,
        "kstnm": code,
        "stla": pair["lat2"],
        "stlo": pair["lon2"],
        "dist": pair["distance_km"],
        "az": pair["azimuth_deg"],
        "baz": pair["back_azimuth_deg"],
        **({"user0": pair["days"]} if "days" in pair else {}),
    }
