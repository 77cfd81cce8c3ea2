"""The figures of a 3-D model beside the true one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.imaging.recovery import truth_on
from seisgpu.io.models.emc import read_model
from seisgpu.plots.recovery import errors_figure, recovered_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import section_ends

_SHALLOWEST_SLICE = 0.005  # of the depth range; the very top is hardly sensed


def draw(model: xr.Dataset, settings: PlotSettings, truth: Path) -> Iterator[tuple[str, Figure]]:
    """Unless they are chosen, the slice and the section lie where the truth varies most."""
    known = truth_on(model, read_model(truth))
    depth_km = settings.depths_km[0] if settings.depths_km else _most_varied_depth_km(known["vs"])
    ends = _most_varied_parallel(known["vs"])
    if settings.section_deg:
        ends = section_ends(model, settings.section_deg)[0]
    yield "recovered", recovered_figure(model, known, depth_km, ends)
    yield "errors", errors_figure(model, known)


def _most_varied_depth_km(vs: xr.DataArray) -> float:
    deep_enough = vs.sel(depth=slice(_SHALLOWEST_SLICE * float(vs["depth"][-1]), None))
    return float(deep_enough.std(("latitude", "longitude")).idxmax("depth"))


def _most_varied_parallel(vs: xr.DataArray) -> np.ndarray:
    lat = float(((vs - vs.mean("longitude")) ** 2).sum(("depth", "longitude")).idxmax("latitude"))
    west, east = vs.sel(latitude=lat).dropna("longitude", how="all")["longitude"][[0, -1]].values
    return np.array([lat, west, lat, east])
