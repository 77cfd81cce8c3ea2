"""The figures of a correlation store."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.correlations import COMPONENTS, WINDOW_COLUMNS, Correlations, window_count_index
from seisgpu.data.results import companion
from seisgpu.errors import InputError
from seisgpu.noise.stacking import METHODS
from seisgpu.plots.correlations import record_section
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.station_days import station_day_chart
from seisgpu.plots.tensor import tensor_figure

_MOST_TRACES = 60


def draw(store: Correlations, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    component = settings.component.upper()
    if component not in COMPONENTS:
        raise InputError(f"There is no component {component}. Choose from {','.join(COMPONENTS)}.")
    store.read([component], [])  # says so if it is lacking
    station_days = companion(store, "station_days")
    is_between = store.pairs["station1"] != store.pairs["station2"]
    store = store.as_store(self_pairs=not is_between.any())
    pairs = _selected(store.pairs, settings.select, component)
    section = store.read([component], _spread_by_distance(pairs))
    stack = store.settings["stack"] if component in store.weighted_components else "linear"
    band_s = _band_s(cast(tuple[float, float], store.band_s), settings.periods_s)
    title = f"{component}, {METHODS[stack].title}, {len(section)} of {len(pairs)} pairs"
    yield "section", record_section(section, component, band_s, title)
    best = pairs["windows_rr"].idxmax()
    if pairs["windows_rr"][best] > 0 and store.components == COMPONENTS:
        yield "tensor", tensor_figure(store.read(COMPONENTS, [best], linear=True), band_s)
    if station_days:
        yield "account", station_day_chart(*station_days)


def _selected(pairs: pd.DataFrame, select: tuple[str, ...], component: str) -> pd.DataFrame:
    chosen = pairs[WINDOW_COLUMNS[window_count_index(component)]] > 0
    if select:
        first, second = pairs["station1"], pairs["station2"]
        codes = (name.str.rpartition(".")[2] for name in (first, second))
        names = (first, second, *codes, first + "_" + second, second + "_" + first)
        chosen &= np.any([name.isin(select) for name in names], axis=0)
    if not chosen.any():
        raise InputError(
            f"No pair with a {component} stack is selected. Give --select a station or a pair, "
            f"as in {pairs['station1'][0]}_{pairs['station2'][0]}, or change --component."
        )
    return pairs[chosen]


def _spread_by_distance(pairs: pd.DataFrame) -> np.ndarray:
    """The pair with the most windows in each of so many distance bins."""
    if len(pairs) > _MOST_TRACES:
        bins = pd.cut(pairs["distance_km"], _MOST_TRACES)
        return pairs["windows"].groupby(bins, observed=True).idxmax().to_numpy()
    return pairs.index.to_numpy()


def _band_s(stored_s: tuple[float, float], periods_s: tuple[float, ...]) -> tuple[float, float]:
    """By default the band's middle: whitened correlations are mostly noise at its short end."""
    if not periods_s:
        trim = (stored_s[1] / stored_s[0]) ** 0.2
        return stored_s[0] * trim, stored_s[1] / trim
    if min(periods_s) <= 0:
        raise InputError("--periods must be above zero.")
    widening = math.sqrt(1.5) if min(periods_s) == max(periods_s) else 1
    return min(periods_s) / widening, max(periods_s) * widening
