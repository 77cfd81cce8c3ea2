"""Undoing stations' faults on the components of their correlations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.data.correlations import COMPONENTS, Correlations, Store
from seisgpu.geometry import geodesic
from seisgpu.signal.narrowband import transform_length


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


def undisturbed_side(lat: float, lon: float, pairs: pd.DataFrame) -> np.ndarray:
    """1 or -1 for each pair: the sign of the lags that a source there does not reach."""
    first, second = (geodesic(lat, lon, pairs[f"lat{n}"], pairs[f"lon{n}"]) for n in "12")
    return np.where(second.distance_km > first.distance_km, -1, 1)


@dataclass(frozen=True)
class Corrections:
    """For each of a store's stations. `polarity` is the vertical's alone."""

    polarity: np.ndarray
    clock_s: np.ndarray
    turn_deg: np.ndarray
    is_dropped: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Corrections":
        return cls(np.ones(count), np.zeros(count), np.zeros(count), np.zeros(count, bool))

    @classmethod
    def of(cls, diagnosis: pd.DataFrame, stations: pd.DataFrame, mend: bool) -> "Corrections":
        """From the table of `diagnose`, or a user's with only some of its columns."""
        usual: dict[str, Any] = {
            "polarity": 1.0,
            "clock_s": 0.0,
            "misorientation_deg": 0.0,
            "status": "ok",
        }
        table = diagnosis.drop_duplicates("station", keep="last").set_index("station")
        table = table.reindex(stations["station"], columns=[*usual, "action"])
        table = table.astype({"status": object, "action": object}).fillna(usual)
        is_sound = (table["status"] == "ok").to_numpy()
        action = np.where(
            table["action"].isna(), np.where(is_sound, "correct", "drop"), table["action"]
        )
        is_mended = action == "correct"
        polarity, clock_s, turn_deg = (
            np.where(is_mended, table[name].to_numpy(float), usual[name])
            for name in list(usual)[:3]
        )
        is_faulty = is_mended & (~is_sound | (polarity < 0))
        return cls(polarity, clock_s, turn_deg, (action == "drop") | (is_faulty & (not mend)))

    def read(
        self, store: Store, components: Sequence[str], rows: np.ndarray, ends: np.ndarray
    ) -> Correlations:
        """Corrected linear stacks of the pairs at `rows`, whose stations are `ends` (2, pair)."""
        stacks = store.read(components, rows, linear=True)
        data = dict(stacks.data)
        turned = np.flatnonzero(self.turn_deg[ends].any(axis=0))
        if len(turned) and set(components) != {"ZZ"}:
            tensor = store.read(COMPONENTS, rows[turned], linear=True).data
            first, second = (_true_axes(self.turn_deg[end[turned]]) for end in ends)
            for name in components:
                data[name][turned] = sum(
                    (first[name[0]][a] * second[name[1]][b])[:, None] * tensor[a + b]
                    for a, b in product(first[name[0]], second[name[1]])
                )
        late_s = self.clock_s[ends[1]] - self.clock_s[ends[0]]
        moved, flipped = np.flatnonzero(late_s), self.polarity[ends] < 0
        for name, traces in data.items():
            traces[(flipped[0] & (name[0] == "Z")) ^ (flipped[1] & (name[1] == "Z"))] *= -1
            traces[moved] = advanced(traces[moved], late_s[moved], stacks.delta_s)
        return replace(stacks, data=data)


def _true_axes(turn_deg: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    """Each true axis as a sum of the stated ones."""
    cosine, sine = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    return {
        "Z": {"Z": np.ones(len(turn_deg))},
        "R": {"R": cosine, "T": -sine},
        "T": {"R": sine, "T": cosine},
    }
