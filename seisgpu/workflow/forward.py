"""`forward`: what layered models predict."""

import os
from collections import Counter
from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import Backend, choose_backend
from seisgpu.earth.layers import model_array
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import SurfaceWaves, surface_waves
from seisgpu.errors import InputError
from seisgpu.io.safe.outputs import PathLike, check_outputs, takes_overwrite
from seisgpu.progress import log, report_counts

SENSITIVITY_VERSION = 1
_LAYER_PERIOD_S = 2e-8  # of one core


@takes_overwrite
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
    """Phase velocity, group velocity and Z/H of one mode, each on (model, period).

    `models` is (model, layer, 4) or (layer, 4): thickness in km, Vp, Vs and density, the last layer
    the half-space; Qp and Qs may follow. It may also be a layers table or a model96 file. For one
    model, `out` takes its curves as a table and `sensitivity` its kernels as NetCDF.
    """
    settings["flat"] = settings.get("flat") or not spherical
    chosen = _settings_of(periods, wave, settings)
    if out is None and sensitivity is None and _is_one_quick_model(models, backend, threads):
        return surface_waves(cast(np.ndarray, models), chosen, _one_core())
    outputs = check_outputs({"curves": out, "sensitivity": sensitivity}, [models])
    layers: ArrayLike
    if isinstance(models, str | os.PathLike) or hasattr(models, "columns"):
        from seisgpu.io.models.layers import read_layers

        layers = read_layers(models, not chosen.flat, reference_period_s=chosen.reference_period_s)
    else:
        layers = models
    layers = model_array(layers)
    if outputs and len(layers) != 1:
        raise InputError("A file holds the results of one model. Give one, or use the result.")
    core_seconds = _LAYER_PERIOD_S * layers[..., 0].size * len(chosen.periods_s)
    engine = choose_backend(backend, threads, stage="forward", core_seconds=core_seconds)
    waves = surface_waves(layers, chosen, engine)
    if sensitivity is not None:
        from seisgpu.earth.sensitivity import sensitivity_kernels
        from seisgpu.io.safe.netcdf import write_dataset

        kernels = sensitivity_kernels(layers, chosen, engine)
        write_dataset(kernels, sensitivity, "sensitivity", SENSITIVITY_VERSION, chosen.keywords())
    if out is not None:
        _write_curves(waves, out)
    return waves


def _settings_of(periods: Any, wave: str, settings: dict[str, Any]) -> ForwardSettings:
    """A sampler repeats one call a million times, and parsing takes longer than solving."""
    listed = periods.tolist() if isinstance(periods, np.ndarray) else periods
    try:
        return _parsed(tuple(listed) if isinstance(listed, list) else listed, wave, **settings)
    except TypeError:  # something that cannot be a key
        return _parsed.__wrapped__(periods, wave, **settings)


@lru_cache(64, typed=True)
def _parsed(periods: Any, wave: str, /, **settings: Any) -> ForwardSettings:
    return ForwardSettings.parse({"periods": periods, "wave": wave, **settings})


def _is_one_quick_model(models: Any, backend: str, threads: int | None) -> bool:
    """One model is a single lane's work, which neither threads nor a GPU would hasten."""
    is_one = isinstance(models, np.ndarray) and (models.ndim == 2 or models.shape[:1] == (1,))
    return is_one and backend in ("auto", "cpu") and threads in (None, 1)


@cache
def _one_core() -> Backend:
    return choose_backend("cpu", 1)


def _write_curves(waves: SurfaceWaves, out: PathLike) -> None:
    from seisgpu.io.tables import write_table

    write_table(waves.to_table(), out)
    report_counts("periods", Counter(waves.status[0]))
    log.info("Wrote %s.", out)
