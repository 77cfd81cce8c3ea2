"""One component's stacks, read a batch at a time, wherever they are kept."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from seisgpu.data.correlations import Correlations

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Stacks:
    """`read` takes positions in `pairs` and returns two-sided float32 traces (pair, lag).

    `pairs` has the columns of `correlations.pair_table`. Stacks from files add `max_lag_s`, past
    which a trace is padding, and `two_sided`, false where one side mirrors the other.
    """

    pairs: "pd.DataFrame"
    lags_s: np.ndarray
    read: Callable[[np.ndarray], np.ndarray]
    band_s: tuple[float, float] | None = None
    types: tuple[str, ...] = ("correlation",)  # what they may be, the likeliest first

    @classmethod
    def of(cls, correlations: Correlations, component: str) -> "Stacks":
        read = correlations.data[component].__getitem__
        types = tuple(correlations.settings.get("stack_types", ["correlation"]))
        return cls(correlations.pairs, correlations.lags_s, read, correlations.band_s, types)

    @property
    def delta_s(self) -> float:
        return float(self.lags_s[-1] - self.lags_s[0]) / (len(self.lags_s) - 1)

    def column(self, name: str, default: float | bool) -> np.ndarray:
        """An optional column of `pairs`."""
        if name in self.pairs:
            return self.pairs[name].to_numpy()
        return np.full(len(self.pairs), default)
