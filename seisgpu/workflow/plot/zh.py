"""The figures of a table of Z/H."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.io.tables import accepted, read_table
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.zh import zh_curves, zh_maps
from seisgpu.plots.zh_comparison import COLUMNS, comparison_figure

_USUAL_STATIONS, _MOST_STATIONS = 12, 48
_LEAST_MAPPED = 3


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = read_table(result, ["station", "period_s", "zh"]).dropna(subset=["station", "period_s"])
    table = table.assign(**{x: np.nan for x in ("lat", "lon", "zh_sigma") if x not in table})
    kept = accepted(table).dropna(subset="zh")
    if is_compared := set(table) >= COLUMNS:
        yield "comparison", comparison_figure(table, settings.select)
    if kept.empty and is_compared:
        return
    if kept.empty:
        raise InputError(f"{name_of(result)} has no accepted Z/H to draw. See its status column.")
    by_value = kept.groupby("station")["zh"].mean().sort_values().index
    stations = list(by_value[pick_levels(np.arange(len(by_value)), (), _USUAL_STATIONS)])
    if settings.select:
        names = table["station"].unique()
        stations = [x for x in names if {x, x.rpartition(".")[2]} & set(settings.select)]
        if not 0 < len(stations) <= _MOST_STATIONS:
            raise InputError(f"Give --select 1 to {_MOST_STATIONS} stations, such as {names[0]}.")
    yield "curves", zh_curves(table, kept, stations)

    placed, mapped = (x.dropna(subset=["lat", "lon"]) for x in (table, kept))
    if mapped["station"].nunique() >= _LEAST_MAPPED:
        period_s = np.unique(mapped["period_s"])
        shown = period_s[pick_levels(period_s, settings.periods_s)].tolist()
        yield "maps", zh_maps(placed, mapped, shown, "zh")
        if mapped["zh_sigma"].notna().any():
            yield "uncertainty", zh_maps(placed, mapped, shown, "zh_sigma")
