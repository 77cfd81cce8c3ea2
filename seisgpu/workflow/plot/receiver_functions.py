"""The figures of a store of receiver functions."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from seisgpu.data.receiver_set import ReceiverFunctionSet
from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.plots.receiver import account_figure, stacks_figure, traces_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.export.settings import ExportSettings

_DRAWN_STATIONS = 3
_STACKS = ("all", "slowness", "back_azimuth")


def draw(result: ReceiverFunctionSet, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    summary = result.stations
    kept = {row.station: row.counts.get("ok", 0) for row in summary.itertuples()}
    fullest = sorted(kept, key=lambda station: -kept[station])
    chosen = ExportSettings(select=settings.select).selected(fullest)
    if not chosen:
        raise InputError(
            f"{name_of(result)} holds no such station; it has {fullest[0]}. Change --select."
        )
    for station in chosen if settings.select else chosen[:_DRAWN_STATIONS]:
        if kept[station]:
            stacks = {name: result.stacks(station, name) for name in _STACKS}
            yield f"stacks-{station}", stacks_figure(stacks)
        yield f"traces-{station}", traces_figure(result[station])
    yield "account", account_figure(summary)
