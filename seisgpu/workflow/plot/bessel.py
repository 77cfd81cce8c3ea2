"""The figures of `spac`: its image, its beam and its sub-arrays."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of
from seisgpu.io.results import read_result
from seisgpu.io.tables import accepted
from seisgpu.plots import geography
from seisgpu.plots.bessel import beam_figure, image_figure, nodes_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.workflow.spac import image_path

SPAC_COLUMNS = {"site", "mode", "status", "phase_km_s", "phase_sigma", "max_wavelength_km"}


def draw(
    result: xr.Dataset, settings: PlotSettings, picks: pd.DataFrame | None = None
) -> Iterator[tuple[str, Figure]]:
    yield "image", image_figure(result, picks)
    if "beam" in result:
        yield "beam", beam_figure(result)


def draw_curves(
    result: pd.DataFrame, table: pd.DataFrame, settings: PlotSettings
) -> Iterator[tuple[str, Figure]]:
    """`table` is the selected rows of `result`. The image is the whole array's."""
    image, file = companion(result, "image"), file_of(result)
    if image is None and file and image_path(file).is_file():
        image = read_result(image_path(file))
    is_one, kept = table["site"].nunique() == 1, accepted(table).dropna(subset="phase_km_s")
    if image is not None:
        yield from draw(image, settings, table if is_one else None)
    else:
        log.info("There is no %s, so no image is drawn.", image_path(file) if file else "image")
    if not kept.empty and (image is None or not is_one):
        yield "curves", nodes_figure(kept)
    fundamental = (
        kept[kept["mode"] == 0].reindex(columns=["lat", "lon", "period_s", "phase_km_s"]).dropna()
    )
    if not is_one and not fundamental.empty:
        yield "maps", _maps(fundamental, settings)


def _maps(kept: pd.DataFrame, settings: PlotSettings) -> Figure:
    counts = kept.groupby("period_s").size()
    periods_s = counts.index[(counts >= counts.max() / 2) | bool(settings.periods_s)].to_numpy()
    periods_s = periods_s[geography.pick_levels(periods_s, settings.periods_s, 3)]
    figure, panels = geography.map_panels(len(periods_s), kept["lat"], kept["lon"])
    size = float(np.clip(6000 / counts.max(), 8, 120))
    for axes, period_s in zip(panels, periods_s, strict=True):
        rows = kept[kept["period_s"] == period_s]
        lat, lon, speed_km_s = rows[["lat", "lon", "phase_km_s"]].to_numpy().T
        geography.draw_values(axes, lat, lon, speed_km_s, "Phase velocity (km/s)", s=size)
        axes.set_title(f"{period_s:.3g} s ({1 / period_s:.3g} Hz)")
    return figure
