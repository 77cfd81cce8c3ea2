"""The figure of sensitivity kernels."""

from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.plots.layers import sensitivity_figure
from seisgpu.plots.settings import PlotSettings

_PERIODS_BY_DEFAULT = 6


def draw(kernels: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    kernels = kernels.drop_duplicates("period").sortby("period")
    spread = kernels["period"][:: -(-kernels.sizes["period"] // _PERIODS_BY_DEFAULT)]
    periods_s = list(settings.periods_s) or spread
    yield "sensitivity", sensitivity_figure(kernels.sel(period=periods_s, method="nearest"))
