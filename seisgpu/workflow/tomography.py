"""`tomography`: path velocities to maps."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisgpu.errors import InputError
from seisgpu.io.models.grids import write_maps
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_outputs, takes_overwrite
from seisgpu.io.tables import TableSource, name_of, read_table, write_table
from seisgpu.io.tables.foreign import is_foreign_paths
from seisgpu.io.tables.sense import VELOCITY_HEADINGS, check_errors, checked_paths
from seisgpu.maps.paths import END_COLUMNS, stations_in
from seisgpu.maps.sampling import sample_curves
from seisgpu.maps.settings import TomographySettings
from seisgpu.maps.tomography import Tomography, make_maps
from seisgpu.progress import log, report_counts
from seisgpu.workflow.collect import collect
from seisgpu.workflow.host import host_threads


@takes_overwrite
def tomography(
    paths: TableSource,
    out: PathLike | None = None,
    *,
    curves: PathLike | None = None,
    residuals: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Maps of phase and group velocity, with resolution and uncertainty, from a table of paths.

    `curves` names a table of the maps' curves at stations or nodes. `residuals` names a copy of
    the paths with each velocity's travel-time residual, and whether it was kept.
    """
    chosen = TomographySettings.parse(settings)
    outputs = check_outputs({"maps": out, "curves": curves, "residuals": residuals}, [paths])
    threads = host_threads(backend, threads)
    if isinstance(paths, str | os.PathLike) and is_foreign_paths(paths):
        paths = collect(paths)
    table = read_table(paths, required=[*END_COLUMNS, "period_s"], used=VELOCITY_HEADINGS)
    check_errors(table, name_of(paths), refuse_zero=True)
    table = checked_paths(table, name_of(paths))
    result = make_maps(table, chosen, threads)
    sampled = None if curves is None else _curves(result.maps, table, chosen)
    with together():
        if out is not None:
            write_maps(result.maps, out, chosen.keywords())
        if curves is not None:
            write_table(sampled, curves)
        if residuals is not None:
            write_table(_with_residuals(table, result), residuals)
    _report(result, outputs)
    return result.maps


def _curves(maps: xr.Dataset, table: pd.DataFrame, settings: TomographySettings) -> pd.DataFrame:
    curves = sample_curves(
        maps,
        None if settings.curves_at == "nodes" else stations_in(table),
        nearest=settings.curves_at == "nearest",
        max_resolution_km=settings.max_resolution_km,
    )
    if curves.empty:
        raise InputError(
            "No site of --curves has a mapped value that is resolved well enough. Give a larger "
            "--max-resolution or a smaller --min-density."
        )
    return curves


def _with_residuals(table: pd.DataFrame, result: Tomography) -> pd.DataFrame:
    for kind, status in result.status.items():
        table[f"{kind}_residual_s"], table[f"{kind}_status"] = result.residual_s[kind], status
    return table


def _report(result: Tomography, outputs: list[Path]) -> None:
    maps = result.maps
    periods_s = maps["period"].to_numpy()
    log.info("Mapped %d periods, %g to %g s.", len(periods_s), periods_s[0], periods_s[-1])
    for name in ("smoothing", "residual_rms_s", "resolution_km", "checkerboard_correlation"):
        if name in maps and maps[name].notnull().any():
            low, middle, high = np.nanpercentile(maps[name], [10, 50, 90])
            text = maps[name].attrs["long_name"]
            unit = "" if maps[name].attrs["units"] == "1" else f" {maps[name].attrs['units']}"
            log.info("  %s: median %.3g%s, mostly %.3g to %.3g", text, middle, unit, low, high)
    for kind, status in result.status.items():
        report_counts(f"{kind} velocities", Counter(status))
    for path in outputs:
        log.info("Wrote %s.", path)
