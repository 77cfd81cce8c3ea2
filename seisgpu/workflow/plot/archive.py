"""The figures of the station table that `scan` writes."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of
from seisgpu.io.tables import read_table
from seisgpu.plots.archive import availability_chart, station_map
from seisgpu.plots.settings import PlotSettings


def days_path(path: Path) -> Path:
    """The table of station-days, which lies beside the table of stations."""
    return path.with_name(f"{path.stem}-days.csv")


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    stations = read_table(result, ("station", "lat", "lon", "days", "recorded_days", "status"))
    days, file = companion(result, "days"), file_of(result)
    if stations["days"].any() and (days := days_path(file) if file else days) is not None:
        days = read_table(days, ("station", "date", "coverage"))
        yield "availability", availability_chart(stations, days)
    if stations["lat"].notna().any():
        yield "map", station_map(stations)
