"""`forward`: what layered models predict."""

import os
from collections import Counter
from typing import Any

from numpy.typing import ArrayLike

from seisgpu.compute import choose_backend
from seisgpu.earth.layers import checked_models
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import SurfaceWaves, surface_waves
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, check_output
from seisgpu.progress import log, report_counts

SENSITIVITY_VERSION = 1


def forward(
    models: ArrayLike | PathLike,
    periods: ArrayLike | str,
    wave: str = "rayleigh",
    spherical: bool = True,
    backend: str = "auto",
    threads: int | None = None,
    *,
    out: PathLike | None = None,
    sensitivity: PathLike | None = None,
    **settings: Any,
) -> SurfaceWaves:
    """Fundamental-mode phase velocity, group velocity and Z/H, each on (model, period).

    `models` is (model, layer, 4) or (layer, 4): thickness in km, Vp, Vs and density, the last layer
    the half-space; Qp and Qs may follow. It may also be a layers table or a model96 file. For one
    model, `out` takes its curves as a table and `sensitivity` its kernels as NetCDF.
    """
    settings["flat"] = settings.get("flat") or not spherical
    chosen = ForwardSettings.parse({"periods": periods, "wave": wave, **settings})
    outputs = [check_output(path, [models]) for path in (out, sensitivity) if path is not None]
    layers: ArrayLike
    if isinstance(models, str | os.PathLike) or hasattr(models, "columns"):
        from seisgpu.io.models.layers import read_layers

        layers = read_layers(models, spherical=not chosen.flat)
    else:
        layers = models
    if outputs and len(checked_models(layers, not chosen.flat)) != 1:
        raise InputError("A file holds the results of one model. Give one, or use the result.")
    engine = choose_backend(backend, threads)
    waves = surface_waves(layers, chosen, engine)
    if sensitivity is not None:
        from seisgpu.earth.sensitivity import sensitivity_kernels
        from seisgpu.io.safe.netcdf import write_dataset

        kernels = sensitivity_kernels(layers, chosen, engine)
        write_dataset(kernels, sensitivity, "sensitivity", SENSITIVITY_VERSION, chosen.keywords())
    if out is not None:
        _write_curves(waves, out)
    return waves


def _write_curves(waves: SurfaceWaves, out: PathLike) -> None:
    import pandas as pd

    from seisgpu.io.tables import write_table

    status = waves.status[0]
    table = pd.DataFrame({"period_s": waves.period_s, "wave": waves.wave}).assign(
        phase_km_s=waves.phase[0], group_km_s=waves.group[0], zh=waves.zh[0], status=status
    )
    write_table(table, out)
    report_counts("periods", Counter(status))
    log.info("Wrote %s.", out)
