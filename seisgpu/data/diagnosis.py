"""What is wrong with each station, and how that is undone on its correlations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from seisgpu.data.correlations import COMPONENTS, Correlations, LazyTraces
from seisgpu.geometry import geodesic
from seisgpu.signal.narrowband import transform_length

SOURCE_COLUMNS = ("source_lat", "source_lon", "source_min_period_s", "source_period_s")
_USUAL_SOURCE_BAND_S = {"source_min_period_s": 0.0, "source_period_s": 18.0}
_SOUND: dict[str, Any] = {
    "polarity": 1.0,
    "clock_s": 0.0,
    "misorientation_deg": 0.0,
    "horizontal_polarity": 1.0,
    "status": "ok",
}
_MAX_TURN_DEG = 30.0  # beyond this, TT holds more than a third as much Rayleigh power as Love


class LocatedSource(NamedTuple):
    """A source of noise in one place, and the periods at which it is heard."""

    lat: float
    lon: float
    shortest_s: float
    longest_s: float

    def lead_km(self, pairs: pd.DataFrame) -> np.ndarray:
        """For each pair, the source's distance to station 2 less that to station 1."""
        first, second = (
            geodesic(self.lat, self.lon, pairs[f"lat{end}"], pairs[f"lon{end}"]) for end in "12"
        )
        return np.nan_to_num(second.distance_km - first.distance_km)

    def undisturbed_side(self, pairs: pd.DataFrame) -> np.ndarray:
        """1 or -1 for each pair: the sign of the lags that the source does not reach."""
        return np.where(self.lead_km(pairs) > 0, -1, 1)


@dataclass(frozen=True)
class Diagnosis:
    """Arrays run over `stations`. A station that is not among them is taken to be sound."""

    stations: pd.Index
    polarity: np.ndarray  # of the vertical alone
    clock_s: np.ndarray  # how late the stamps read
    turn_deg: np.ndarray  # true minus stated azimuth of the horizontals
    is_dropped: np.ndarray
    source: LocatedSource | None = None
    mends: bool = True

    @classmethod
    def sound(cls, stations: Iterable[str] = ()) -> Self:
        names = pd.Index(list(stations), dtype=object)
        zeros = np.zeros(len(names))
        return cls(names, zeros + 1, zeros.copy(), zeros.copy(), zeros.astype(bool))

    @classmethod
    def from_table(cls, table: pd.DataFrame, mend: bool = True) -> Self:
        """From the table of `diagnose`, or a user's with only some of its columns.

        Without `mend`, a station that needs a correction is dropped.
        """
        rows = table.dropna(subset="station").drop_duplicates("station", keep="last")
        rows = rows.set_index("station").reindex(columns=[*_SOUND, "action"])
        rows = rows.astype({"status": object, "action": object}).fillna(_SOUND)
        # To the later stages, two reversed horizontals are half a turn.
        rows["misorientation_deg"] += 180 * (rows["horizontal_polarity"] == -1)
        is_sound = (rows["status"] == "ok").to_numpy()
        usual = np.where(is_sound, "correct", "drop")
        action = np.where(rows["action"].isna(), usual, rows["action"])
        is_mended = action == "correct"
        polarity, clock_s, turn_deg = (
            np.where(is_mended, rows[name].to_numpy(float), _SOUND[name])
            for name in ("polarity", "clock_s", "misorientation_deg")
        )
        is_dropped = (action == "drop") | (is_mended & ~is_sound & (not mend))
        places = table.reindex(columns=SOURCE_COLUMNS).dropna(subset=SOURCE_COLUMNS[:2])
        places = places.astype(float).fillna(_USUAL_SOURCE_BAND_S)
        source = None if places.empty else LocatedSource(*places.iloc[0])
        return cls(rows.index, polarity, clock_s, turn_deg, is_dropped, source, mend)

    def at(self, stations: Iterable[str]) -> Self:
        """The same for these stations, in their order. A name may repeat."""
        names = pd.Index(stations)
        rows = self.stations.get_indexer(names)  # -1 takes the sound station that is appended
        return replace(
            self,
            stations=names,
            polarity=np.append(self.polarity, 1.0)[rows],
            clock_s=np.append(self.clock_s, 0.0)[rows],
            turn_deg=np.append(self.turn_deg, 0.0)[rows],
            is_dropped=np.append(self.is_dropped, False)[rows],
        )

    def correct(self, stacks: Correlations, components: Sequence[str] = ()) -> "Corrected":
        """The stacks as sound stations would have given them, corrected as they are read.

        Only linear stacks of all nine components can be rotated, so a pair with turned horizontals
        takes those. Where there are fewer, a pair whose `components` are turned far is dropped.
        """
        components = components or stacks.components
        ends = [self.at(stacks.pairs[f"station{end}"]) for end in "12"]
        late_s = ends[1].clock_s - ends[0].clock_s
        # A folded stack has mixed the two lags, and a large shift leaves no lags to move back.
        is_lost = np.abs(late_s) > stacks.lags_s[-1] / 2
        if "two_sided" in stacks.pairs:
            is_lost |= (late_s != 0) & ~stacks.pairs["two_sided"].to_numpy(bool)
        dropped = ends[0].is_dropped | ends[1].is_dropped | is_lost
        for position, end in enumerate(ends):
            axes, along = {name[position] for name in components}, np.cos(np.radians(end.turn_deg))
            if "Z" in axes and not self.mends:
                dropped |= end.polarity < 0
            if axes - {"Z"} and not (self.mends and _has_tensor(stacks)):
                dropped |= (abs(along) if self.mends else along) < np.cos(np.radians(_MAX_TURN_DEG))
        shape = len(stacks.pairs), len(stacks.lags_s)

        def lazy(names: Iterable[str], linear: bool) -> dict[str, Any]:
            read = partial(_corrected, stacks, ends, late_s * ~is_lost, linear)
            return {name: LazyTraces(partial(read, name), shape) for name in names}

        corrected = Correlations(
            pairs=stacks.pairs,
            lags_s=stacks.lags_s,
            data=lazy(components, False),
            band_s=stacks.band_s,
            linear=lazy([x for x in components if x in stacks.weighted_components], True),
            station_table=stacks.stations,
            settings=stacks.settings,
        )
        return Corrected(corrected, dropped)


class Corrected(NamedTuple):
    stacks: Correlations  # with every pair, but no sub-stacks
    dropped: np.ndarray  # (pair,): true where a fault cannot be mended


def pair_ends(stations: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    """Positions (2, pair) in the table of stations."""
    names = pd.Index(stations["station"])
    return np.array([names.get_indexer(pairs[f"station{end}"]) for end in "12"])


def advanced(traces: np.ndarray, by_s: np.ndarray, delta_s: float) -> np.ndarray:
    """Traces (..., lag) moved to earlier lags by `by_s`, which broadcasts to (...)."""
    lags = traces.shape[-1]
    length = transform_length(lags + np.abs(by_s).max(initial=0) / delta_s)
    turn = np.exp(2j * np.pi * np.multiply.outer(by_s, np.fft.rfftfreq(length, delta_s)))
    return np.fft.irfft(np.fft.rfft(traces, length) * turn, length)[..., :lags].astype(np.float32)


def _has_tensor(stacks: Correlations) -> bool:
    return set(stacks.components) >= set(COMPONENTS)


def _corrected(
    stacks: Correlations,
    ends: Sequence[Diagnosis],
    late_s: np.ndarray,
    linear: bool,
    component: str,
    rows: np.ndarray,
) -> np.ndarray:
    """Traces (row, lag). `ends` and `late_s` run over all the pairs."""
    traces = stacks.read([component], rows, linear=linear).data[component]
    first, second = (
        _true_axis(axis, end.turn_deg[rows]) for axis, end in zip(component, ends, strict=True)
    )
    if not _has_tensor(stacks):
        traces[first[component[0]] * second[component[1]] < 0] *= -1
    elif (is_turned := (first[component[0]] != 1) | (second[component[1]] != 1)).any():
        names = [a + b for a, b in product(first, second)]
        tensor = stacks.read(names, rows[is_turned], linear=True).data
        traces[is_turned] = sum(
            (first[name[0]] * second[name[1]])[is_turned, None] * tensor[name] for name in names
        )
    for axis, end in zip(component, ends, strict=True):
        if axis == "Z":
            traces[end.polarity[rows] < 0] *= -1
    if len(moved := np.flatnonzero(late_s[rows])):
        delta_s = float(stacks.lags_s[1] - stacks.lags_s[0])
        traces[moved] = advanced(traces[moved], late_s[rows][moved], delta_s)
    return traces


def _true_axis(axis: str, turn_deg: np.ndarray) -> dict[str, np.ndarray]:
    """A true axis as a sum of the stated ones."""
    if axis == "Z":
        return {"Z": np.ones(len(turn_deg))}
    cosine, sine = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    return {"R": cosine, "T": -sine} if axis == "R" else {"R": sine, "T": cosine}
