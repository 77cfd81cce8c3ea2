"""The figures of a table of velocity changes, or of its mean."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.io.tables import accepted, read_table
from seisgpu.measure.velocity_change.network import drifting_clocks, network_mean, station_clocks
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.velocity_change import clocks_figure, dvv_figure


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = accepted(read_table(result, ["time", "dvv_percent"])).assign(status="ok")
    usual = {"component": "ZZ", "dvv_sigma": np.nan, "coherence": np.nan, "clock_s": np.nan}
    table = table.assign(**{name: x for name, x in usual.items() if name not in table})
    if has_pairs := "station2" in table:
        table = _selected(table, settings.select)
    if table.empty:
        raise InputError(f"{name_of(result)} has no accepted dv/v to draw. See its status column.")
    if not has_pairs:
        yield "dvv", dvv_figure(table, None)
        return
    component = settings.component.upper()
    shown = table[table["component"] == component]
    shown = shown if len(shown) else table[table["component"] == table["component"].iloc[0]]
    if "band" in shown:
        shown = shown[shown["band"] == shown["band"].iloc[0]]
    yield "dvv", dvv_figure(network_mean(table), shown)
    if not (clocks := station_clocks(table)).empty:
        yield "clocks", clocks_figure(clocks, list(drifting_clocks(clocks, 0)))


def _selected(table: pd.DataFrame, select: tuple[str, ...]) -> pd.DataFrame:
    if not select or table.empty:
        return table
    first, second = table["station1"], table["station2"]
    codes = (name.str.rpartition(".")[2] for name in (first, second))
    names = (first, second, *codes, first + "_" + second, second + "_" + first)
    if not (is_chosen := np.any([name.isin(select) for name in names], axis=0)).any():
        example = f"{first.iloc[0]}_{second.iloc[0]}"
        raise InputError(f"No pair is selected. Give --select a station or a pair, as {example}.")
    return table[is_chosen]
