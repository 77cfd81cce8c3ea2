"""The figures of a store of receiver functions."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.errors import InputError
from seisgpu.io.receivers.store import read_station, stored_summary
from seisgpu.plots.receiver import account_figure, stacks_figure, traces_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.export.settings import ExportSettings

_DRAWN_STATIONS = 3
_STACKS = ("all", "slowness", "back_azimuth")


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    summary = stored_summary(path)
    kept = {row.station: row.counts.get("ok", 0) for row in summary.itertuples()}
    fullest = sorted(kept, key=lambda station: -kept[station])
    chosen = ExportSettings(select=settings.select).selected(fullest)
    if not chosen:
        raise InputError(f"{path} holds no such station; it has {fullest[0]}. Change --select.")
    for station in chosen if settings.select else chosen[:_DRAWN_STATIONS]:
        if kept[station]:
            stacks = {name: read_station(path, station, name) for name in _STACKS}
            yield f"stacks-{station}", stacks_figure(stacks)
        yield f"traces-{station}", traces_figure(read_station(path, station))
    yield "account", account_figure(summary)
