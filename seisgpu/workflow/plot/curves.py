"""The figure of a table of curves."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.inversion.observations.curves import named_curves
from seisgpu.inversion.observations.sites import VALUE_COLUMNS
from seisgpu.io.tables import accepted, read_table
from seisgpu.plots.layers import curves_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.bessel import SPAC_COLUMNS, draw_curves


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = read_table(result)
    if set(table) >= SPAC_COLUMNS:
        chosen = table[table["site"].isin(settings.select)] if settings.select else table
        if chosen.empty:
            raise InputError(f"{name_of(result)} has no such site. Change --select.")
        yield from draw_curves(result, chosen, settings)
        return
    curves = named_curves(accepted(table))
    if settings.select:
        curves = curves[curves["site"].isin(settings.select)]
    if curves[list(VALUE_COLUMNS)].isna().all(axis=None):
        raise InputError(
            f"{name_of(result)} has no velocity or Z/H to draw. Check its columns, and --select."
        )
    yield "curves", curves_figure(curves)
