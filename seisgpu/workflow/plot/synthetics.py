"""The figures of synthetic receiver functions in memory."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from seisgpu.plots.receiver import gather_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.synthetics import Synthetics

_DRAWN_MODELS = 3


def draw(result: Synthetics, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    for model in range(min(len(result.radial), _DRAWN_MODELS)):
        yield f"traces-{model}", gather_figure(result.traces(model))
