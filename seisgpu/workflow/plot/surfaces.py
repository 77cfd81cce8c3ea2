"""The figure of a model's surfaces."""

from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.imaging.model import SURFACES
from seisgpu.plots.model import surfaces_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import resolved_only


def draw(surfaces: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    surfaces = surfaces if settings.unresolved else resolved_only(surfaces)
    yield "maps", surfaces_figure(surfaces, [name for name in SURFACES if name in surfaces])
