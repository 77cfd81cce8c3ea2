"""The figures of the event that `eikonal` keeps beside its maps."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.io.models.grids import read_netcdf
from seisgpu.maps.eikonal.example import EVENT_KIND
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.wavefronts import fields_figure, section_figure
from seisgpu.workflow.eikonal import event_path


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    event = read_netcdf(path, EVENT_KIND).dropna("period", how="all", subset=["travel_time"])
    if event.sizes["period"]:
        event = event.isel(period=pick_levels(event["period"].to_numpy(), settings.periods_s, 3))
        yield "section", section_figure(event)
        yield "fields", fields_figure(event)


def draw_beside(
    maps: xr.Dataset, path: Path, settings: PlotSettings
) -> Iterator[tuple[str, Figure]]:
    """The event's figures for a file of maps, if it has one."""
    if "event_shown" in maps.attrs and event_path(path).is_file():
        for name, figure in draw(event_path(path), settings):
            yield f"event-{name}", figure
