"""The figure of the table that `download` writes."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from seisgpu.io.tables import read_table
from seisgpu.plots.archive import availability_chart
from seisgpu.plots.settings import PlotSettings


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = read_table(result, ("station", "start", "status"))
    table = table.assign(date=table["start"].str[:10], coverage=table["status"] == "ok")
    days = table.groupby(["station", "date"], as_index=False)["coverage"].mean()
    # A station is labelled with a reason only if nothing of it came.
    table["status"] = table["status"].str.replace(r":.*| \(.*", "", regex=True)
    stations = table.sort_values("coverage").groupby("station", as_index=False)["status"].last()
    figure = availability_chart(
        stations, days.assign(coverage=days["coverage"].where(days["coverage"] > 0))
    )
    figure.axes[0].set_title("Downloaded")
    figure.axes[-1].set_ylabel("Files that came (%)")
    yield "download", figure
