"""Surface waves of layered models, thousands at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import Backend, constants
from seisgpu.compute.scratch import scratch_rows
from seisgpu.earth.layers import checked_models, model_array, model_faults
from seisgpu.earth.settings import ForwardSettings
from seisgpu.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LAYER_FIELDS = int(constants("layers").LAYER_FIELDS)
PERIOD_LIMITS_S = (1e-5, 1e4)
NO_ROOT = "no root: the wave would leak into the half-space"
BELOW_CUT_OFF = "no root: the frequency is below this mode's cut-off"
# Float32 loses digits as the fourth power of how much stiffer a layer is than one beneath it.
_SINGLE_PRECISION_CONTRAST = 2.5


@dataclass(frozen=True)
class SurfaceWaves:
    """Velocities in km/s and Z/H, on (model, period), NaN where there is no root."""

    wave: str
    period_s: np.ndarray
    phase: np.ndarray
    group: np.ndarray
    zh: np.ndarray
    mode: int = 0
    faults: Mapping[int, str] = field(default_factory=dict)  # of impossible models, by index

    @property
    def status(self) -> np.ndarray:
        """`ok`, or why there is no root, on (model, period). Love waves never have a Z/H."""
        reasons = np.array(["ok", BELOW_CUT_OFF if self.mode else NO_ROOT], dtype=object)
        status = reasons[np.isnan(self.phase).astype(int)]
        for index, fault in self.faults.items():
            status[index] = f"impossible model: {fault}"
        return status

    def __repr__(self) -> str:
        models, periods = self.phase.shape
        return (
            f"<SurfaceWaves: {self.wave} mode {self.mode} of {models} model(s) at {periods} "
            f"period(s), {self.period_s.min():g} to {self.period_s.max():g} s; phase, group and "
            f"zh on (model, period); {int(np.isnan(self.phase).sum())} without a root>"
        )

    def to_table(self) -> "pd.DataFrame":
        """A table of curves, as `invert` takes. Of several models, `site` says which is which."""
        import pandas as pd

        models, periods = self.phase.shape
        sites = {"site": np.repeat([f"model{x}" for x in range(models)], periods)}
        columns: dict[str, Any] = {"period_s": np.tile(self.period_s, models), "wave": self.wave}
        columns |= {"mode": self.mode} if self.mode else {}
        values = {"phase_km_s": self.phase, "group_km_s": self.group, "zh": self.zh}
        columns |= {name: x.ravel() for name, x in (values | {"status": self.status}).items()}
        return pd.DataFrame(sites | columns if models > 1 else columns)

    def to_xarray(self) -> "xr.Dataset":
        """`phase`, `group`, `zh` and `status` on (model, period)."""
        import xarray as xr

        axes, speed = ("model", "period"), {"units": "km s-1"}
        variables = {
            "phase": (axes, self.phase, speed),
            "group": (axes, self.group, speed),
            "zh": (axes, self.zh),
            "status": (axes, self.status),
        }
        period = "period", self.period_s, {"units": "s"}
        return xr.Dataset(variables, {"period": period}, {"wave": self.wave, "mode": self.mode})


def frequency_table(period_s: np.ndarray, reference_period_s: float) -> np.ndarray:
    """Each period's angular frequency, and the factor of 1/Q in its physical dispersion."""
    dispersion = np.log(reference_period_s / period_s) / np.pi
    return np.stack([2 * np.pi / period_s, dispersion], axis=-1).astype(np.float32)


def surface_waves(models: ArrayLike, settings: ForwardSettings, backend: Backend) -> SurfaceWaves:
    """Solve models of shape (model, layer, 4 or 6) or (layer, 4 or 6)."""
    faults: dict[int, str] = {}
    if settings.impossible == "refuse":
        layers = checked_models(models, not settings.flat)
    else:
        layers = model_array(models)
        faults = model_faults(layers, not settings.flat)
    if faults:
        is_possible = ~np.isin(np.arange(len(layers)), list(faults))
        curves = np.full((3, len(layers), len(settings.periods_s)), np.nan)
        curves[:, is_possible] = _solve(layers[is_possible], settings, backend)
    else:
        curves = _solve(layers, settings, backend)
    period_s = np.array(settings.periods_s)
    return SurfaceWaves(
        settings.wave, period_s, curves[0], curves[1], curves[2], settings.mode, faults
    )


@lru_cache(64)
def _falling_frequencies(
    periods_s: tuple[float, ...], reference_period_s: float
) -> tuple[np.ndarray, np.ndarray | slice]:
    """The kernel's table, and where each of `periods_s` lies in it."""
    if min(periods_s) < PERIOD_LIMITS_S[0] or max(periods_s) > PERIOD_LIMITS_S[1]:
        raise InputError(
            "Periods lie between {:g} and {:g} s. Check --periods.".format(*PERIOD_LIMITS_S)
        )
    rising, order = np.unique(periods_s, return_inverse=True)
    is_in_order = np.array_equal(rising, periods_s)
    return frequency_table(rising, reference_period_s), slice(None) if is_in_order else order


def _solve(models: np.ndarray, settings: ForwardSettings, backend: Backend) -> np.ndarray:
    """Phase, group and Z/H on (3, model, period)."""
    table, order = _falling_frequencies(settings.periods_s, settings.reference_period_s)
    layers, frequencies = with_losses(models, settings.flat), backend.upload(table)
    count, layer_count, columns = layers.shape
    rows = layer_count * LAYER_FIELDS
    curves = np.empty((3, count, len(settings.periods_s)))

    def solve(kernel: str, chosen: slice | np.ndarray, scratch: int) -> None:
        batch = backend.upload(layers[chosen])
        solved = backend.xp.empty((3, len(batch), len(table)), np.float32)
        backend.launch(
            kernel,
            len(batch),
            models=batch,
            layer_count=layer_count,
            columns=columns,
            spherical=not settings.flat,
            order=settings.mode,
            frequencies=frequencies,
            periods=len(table),
            scratch=scratch_rows(backend, len(batch), scratch),
            curves=solved,
        )
        curves[:, chosen] = backend.download(solved)[..., order]

    def solve_batch(chosen: slice) -> None:
        solve(f"{settings.wave}_curves", chosen, rows)
        if settings.wave == "rayleigh" and np.count_nonzero(
            is_soft := _is_under_a_lid(layers[chosen, :, 2])
        ):
            delicate = chosen.start + np.flatnonzero(is_soft.any(axis=1))
            solve("precise_rayleigh_curves", delicate, 2 * rows)

    if count == 1:
        solve_batch(slice(0, 1))
        return curves
    size = backend.batch_size(4 * (rows + layer_count * columns + 3 * len(table)), count)
    size = max(32, size // 32 * 32)
    backend.map(solve_batch, [slice(first, first + size) for first in range(0, count, size)])
    return curves


def _is_under_a_lid(vs: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(vs, axis=1) > _SINGLE_PRECISION_CONTRAST * vs


def with_losses(layers: np.ndarray, elastic: bool) -> np.ndarray:
    """Q as 1/Q, in which a Q of zero means no loss."""
    if elastic or layers.shape[-1] == 4:
        return layers[..., :4]
    quality = layers[..., 4:]
    loss = np.divide(1, quality, out=np.zeros_like(quality), where=quality > 0)
    return np.concatenate([layers[..., :4], loss], axis=-1)
