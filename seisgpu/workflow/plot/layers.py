"""The figure of a layers table."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.earth.layers import checked_models
from seisgpu.io.models.layers import read_layers
from seisgpu.plots.layers import layers_figure
from seisgpu.plots.settings import PlotSettings


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    yield "layers", layers_figure(checked_models(read_layers(path, False), False)[0])
