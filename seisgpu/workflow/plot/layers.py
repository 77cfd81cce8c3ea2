"""The figure of a layers table."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from seisgpu.earth.layers import checked_models
from seisgpu.io.models.layers import read_layers
from seisgpu.plots.layers import layers_figure
from seisgpu.plots.settings import PlotSettings


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    yield "layers", layers_figure(checked_models(read_layers(result, False), False)[0])
