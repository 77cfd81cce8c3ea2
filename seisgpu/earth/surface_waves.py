"""Fundamental-mode surface waves of layered models, thousands at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import Backend
from seisgpu.compute.scratch import scratch_rows
from seisgpu.earth.layers import checked_models
from seisgpu.earth.settings import ForwardSettings
from seisgpu.errors import InputError

LAYER_FIELDS = 11  # as in kernels/layers.hpp
PERIOD_LIMITS_S = (1e-5, 1e4)
NO_ROOT = "no root: the wave would leak into the half-space"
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

    @property
    def status(self) -> np.ndarray:
        """`ok`, or why there is no root, on (model, period). Love waves never have a Z/H."""
        return np.array(["ok", NO_ROOT], dtype=object)[np.isnan(self.phase).astype(int)]


def frequency_table(period_s: np.ndarray, reference_period_s: float) -> np.ndarray:
    """Each period's angular frequency, and the factor of 1/Q in its physical dispersion."""
    dispersion = np.log(reference_period_s / period_s) / np.pi
    return np.stack([2 * np.pi / period_s, dispersion], axis=-1).astype(np.float32)


def surface_waves(models: ArrayLike, settings: ForwardSettings, backend: Backend) -> SurfaceWaves:
    """Solve models of shape (model, layer, 4 or 6) or (layer, 4 or 6)."""
    layers = with_losses(checked_models(models, not settings.flat), settings.flat)
    period_s = np.array(settings.periods_s)
    if period_s.min() < PERIOD_LIMITS_S[0] or period_s.max() > PERIOD_LIMITS_S[1]:
        raise InputError(
            "Periods lie between {:g} and {:g} s. Check --periods.".format(*PERIOD_LIMITS_S)
        )
    rising, order = np.unique(period_s, return_inverse=True)
    frequencies = backend.upload(frequency_table(rising, settings.reference_period_s))
    count, layer_count, columns = layers.shape
    rows = layer_count * LAYER_FIELDS
    curves = np.empty((3, count, len(period_s)))
    size = backend.batch_size(4 * (rows + layer_count * columns + 3 * len(rising)), count)
    size = max(32, size // 32 * 32)

    def solve(kernel: str, chosen: slice | np.ndarray, scratch: int) -> None:
        batch = backend.upload(layers[chosen])
        solved = backend.xp.empty((3, len(batch), len(rising)), np.float32)
        backend.launch(
            kernel,
            len(batch),
            *(batch, layer_count, columns, not settings.flat),
            *(frequencies, len(rising), scratch_rows(backend, len(batch), scratch), solved),
        )
        curves[:, chosen] = backend.download(solved)[..., order]

    def solve_batch(first: int) -> None:
        solve(f"{settings.wave}_curves", slice(first, first + size), rows)
        if settings.wave == "rayleigh":
            delicate = first + np.flatnonzero(_is_delicate(layers[first : first + size, :, 2]))
            if len(delicate):
                solve("precise_rayleigh_curves", delicate, 2 * rows)

    backend.map(solve_batch, range(0, count, size))
    return SurfaceWaves(settings.wave, period_s, *curves)


def _is_delicate(vs: np.ndarray) -> np.ndarray:
    stiffest_above = np.maximum.accumulate(vs, axis=1)
    return (stiffest_above > _SINGLE_PRECISION_CONTRAST * vs).any(axis=1)


def with_losses(layers: np.ndarray, elastic: bool) -> np.ndarray:
    """Q as 1/Q, in which a Q of zero means no loss."""
    if elastic or layers.shape[-1] == 4:
        return layers[..., :4]
    quality = layers[..., 4:]
    loss = np.divide(1, quality, out=np.zeros_like(quality), where=quality > 0)
    return np.concatenate([layers[..., :4], loss], axis=-1)
