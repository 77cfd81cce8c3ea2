"""The figures of a table of Z/H."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of, name_of
from seisgpu.errors import InputError
from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.io.tables import accepted, read_table
from seisgpu.plots.geography import gridded_figure, pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.zh import zh_curves, zh_histograms, zh_maps
from seisgpu.plots.zh_comparison import COLUMNS, comparison_figure
from seisgpu.workflow.zh import VALUES_KIND, VALUES_VERSION, values_path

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
        layers = [
            (f"{x:g} s", "Z/H", mapped.loc[mapped["period_s"] == x, ["lat", "lon", "zh"]])
            for x in shown
        ]
        yield "grids", gridded_figure(layers)
        if mapped["zh_sigma"].notna().any():
            yield "uncertainty", zh_maps(placed, mapped, shown, "zh_sigma")

    counts = None if is_compared else _single_values(result)
    if counts is not None and (stations := [x for x in stations if x in counts["station"]]):
        stations = stations if settings.select else stations[:: -(-len(stations) // 3)]
        levels = pick_levels(counts["period"].to_numpy(), settings.periods_s, 4)
        yield (
            "histograms",
            zh_histograms(counts.sel(station=stations[:12]).isel(period=levels), kept),
        )


def _single_values(result: pd.DataFrame) -> xr.DataArray | None:
    if (values := companion(result, "values")) is None and (file := file_of(result)):
        beside = values_path(file)
        values = read_dataset(beside, VALUES_KIND, VALUES_VERSION) if beside.is_file() else None
    return None if values is None else values["count"]
