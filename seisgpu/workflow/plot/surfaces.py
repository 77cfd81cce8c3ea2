"""The figure of a model's surfaces."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.imaging.model import SURFACES
from seisgpu.io.models.grids import read_netcdf
from seisgpu.plots.model import surfaces_figure
from seisgpu.plots.settings import PlotSettings


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    surfaces = read_netcdf(path, "surfaces")
    yield "maps", surfaces_figure(surfaces, [name for name in SURFACES if name in surfaces])
