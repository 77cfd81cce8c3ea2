"""Stacked noise correlations in memory, as the measuring stages take them.

C₁₂(τ) = Σ u₁(t) u₂(t + τ), so a positive lag is travel from station 1 to station 2. A component's
first letter belongs to station 1. R points from 1 to 2 at both, and T is 90° clockwise from R.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.geometry import geodesic

if TYPE_CHECKING:
    import pandas as pd

COMPONENTS = ("ZZ", "ZR", "ZT", "RZ", "RR", "RT", "TZ", "TR", "TT")
# A station's horizontals are used together or not at all, so four counts serve nine components.
WINDOW_COLUMNS = ("windows", "windows_zr", "windows_rz", "windows_rr")


def window_count_index(component: str) -> int:
    """Which of `WINDOW_COLUMNS` counts the windows stacked in a component."""
    return 2 * (component[0] != "Z") + (component[1] != "Z")


@dataclass(frozen=True)
class Correlations:
    """Some pairs' two-sided stacks. A component that a pair lacks is all zeros, never NaN."""

    pairs: "pd.DataFrame"  # the columns of `pair_table`; from a store, `days` and `WINDOW_COLUMNS`
    lags_s: np.ndarray  # evenly spaced, of odd length, with zero in the middle
    data: Mapping[str, np.ndarray]  # by component: float32 (pair, lag)
    band_s: tuple[float, float] | None = None  # shortest and longest period passed, where known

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

    def take(self, rows: np.ndarray | slice) -> "Correlations":
        """The pairs at these positions, or under this mask."""
        data = {name: traces[rows] for name, traces in self.data.items()}
        return replace(self, pairs=self.pairs.iloc[rows], data=data)


@dataclass(frozen=True)
class Substacks:
    """One component's linear stacks over consecutive spans of days."""

    starts: np.ndarray  # datetime64[D] (substack), rising; spans without records are left out
    days: int  # the length of each span
    windows: np.ndarray  # (pair, substack); where it is 0 the trace is all zeros
    data: np.ndarray  # float32 (pair, substack, lag), each the mean of its windows


class Store(Protocol):
    """What the measuring stages need of a correlation store."""

    lags_s: np.ndarray
    band_s: tuple[float, float]
    components: tuple[str, ...]
    substack_components: tuple[str, ...]

    @property
    def stations(self) -> "pd.DataFrame": ...

    @property
    def pairs(self) -> "pd.DataFrame": ...

    def read(self, components: Sequence[str], rows: Any, *, linear: bool) -> Correlations: ...

    def substacks(self, rows: Any) -> Substacks: ...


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
