"""The figures of the event that `eikonal` keeps beside its maps."""

from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of
from seisgpu.io.models.grids import read_netcdf
from seisgpu.maps.eikonal.stage import EVENT_KIND
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.plots.wavefronts import fields_figure, section_figure
from seisgpu.workflow.eikonal import event_path


def draw(event: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    event = event.dropna("period", how="all", subset=["travel_time"])
    if event.sizes["period"]:
        event = event.isel(period=pick_levels(event["period"].to_numpy(), settings.periods_s, 3))
        yield "section", section_figure(event)
        yield "fields", fields_figure(event)


def draw_beside(maps: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    """The event's figures for maps that have one."""
    event, file = companion(maps, "event"), file_of(maps)
    if file and "event_shown" in maps.attrs and event_path(file).is_file():
        event = read_netcdf(event_path(file), EVENT_KIND)
    if event is not None:
        for name, figure in draw(event, settings):
            yield f"event-{name}", figure
