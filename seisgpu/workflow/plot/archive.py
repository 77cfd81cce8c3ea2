"""The figures of the station table that `scan` writes."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.io.tables import read_table
from seisgpu.plots.archive import availability_chart, station_map
from seisgpu.plots.settings import PlotSettings


def days_path(path: Path) -> Path:
    """The table of station-days, which lies beside the table of stations."""
    return path.with_name(f"{path.stem}-days.csv")


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    stations = read_table(path, ("station", "lat", "lon", "days", "recorded_days", "status"))
    if stations["days"].any():
        days = read_table(days_path(path), ("station", "date", "coverage"))
        yield "availability", availability_chart(stations, days)
    if stations["lat"].notna().any():
        yield "map", station_map(stations)
