"""The figures of a store of receiver functions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.receiver_set import STACKS, ReceiverFunctionSet
from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.plots import receiver as figures
from seisgpu.plots.settings import PlotSettings
from seisgpu.receiver.stacks import standard_stacks
from seisgpu.workflow.export.settings import ExportSettings

_DRAWN_STATIONS = 3
_STATIONS_FOR_EVENTS = 40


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
        yield from _of_station(result, station)
    placed = summary.dropna(subset=["lat", "lon"])
    if len(placed):
        # The fullest stations have seen nearly every event, and a large store stays unread.
        tables = [result[station].accepted().table for station in fullest[:_STATIONS_FOR_EVENTS]]
        events = pd.concat(tables).reindex(columns=["event_lat", "event_lon", "magnitude"])
        if len(events := events.dropna(subset=["event_lat", "event_lon"]).drop_duplicates()):
            yield "events", figures.events_figure(events, placed)
        yield "account", figures.counts_figure(placed)


def _of_station(result: ReceiverFunctionSet, station: str) -> Iterator[tuple[str, Figure]]:
    traces = result[station]
    if np.isnan(traces.back_azimuth_deg).all():
        yield f"traces-{station}", figures.gather_figure(traces)
        return
    if len(traces.accepted()):
        try:
            stacks = {name: result.stacks(station, name) for name in STACKS}
        except KeyError:  # a set that was made without them
            stacks = standard_stacks(traces)
        yield f"stacks-{station}", figures.stacks_figure(stacks)
    yield f"traces-{station}", figures.traces_figure(traces)
    if len(traces.accepted()) and len(terms := stacks["harmonics"]) > 1:
        yield f"harmonics-{station}", figures.harmonics_figure(terms, stacks["harmonics_sigma"])
