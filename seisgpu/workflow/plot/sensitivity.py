"""The figure of sensitivity kernels."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.plots.layers import sensitivity_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.forward import SENSITIVITY_VERSION

_PERIODS_BY_DEFAULT = 6


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    kernels = read_dataset(path, "sensitivity", SENSITIVITY_VERSION)
    kernels = kernels.drop_duplicates("period").sortby("period")
    spread = kernels["period"][:: -(-kernels.sizes["period"] // _PERIODS_BY_DEFAULT)]
    periods_s = list(settings.periods_s) or spread
    yield "sensitivity", sensitivity_figure(kernels.sel(period=periods_s, method="nearest"))
