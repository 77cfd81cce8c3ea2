"""Rayleigh and Love curves of crusts with a low-velocity zone."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.scratch import scratch_rows

TOLERANCE = 1e-3

_MODELS = 70  # not a whole number of blocks on any back end
_SCRATCH_ROWS_PER_LAYER = 32  # more than the kernels need
_CRUST = [[2, 4, 2.2, 2.3], [12, 6, 3.5, 2.7], [8, 5.7, 3.2, 2.7], [14, 6.8, 3.9, 2.9]]
_MANTLE = [0, 8.1, 4.5, 3.3]


def crusts() -> np.ndarray:
    """Models on (model, layer, 4)."""
    layers = np.array([*_CRUST, _MANTLE])
    scales = np.random.default_rng(0).uniform(0.97, 1.03, (_MODELS, *layers.shape))
    return (layers * scales).astype(np.float32)


def run(backend: Backend) -> dict[str, np.ndarray]:
    models = backend.upload(crusts())
    period_s = np.array([6, 10, 16, 25, 40])
    frequencies = backend.upload(np.column_stack([2 * np.pi / period_s, 0 * period_s]).astype("f4"))
    scratch = scratch_rows(backend, _MODELS, models.shape[1] * _SCRATCH_ROWS_PER_LAYER)
    results = {}
    for wave, mode, periods, quantities in (
        ("rayleigh", 0, len(period_s), ("phase", "group", "Z/H")),
        ("love", 0, len(period_s), ("phase", "group")),
        ("rayleigh", 1, 1, ("overtone",)),
        ("love", 1, 1, ("overtone",)),
        ("precise_rayleigh", 0, 2, ("phase", "group", "Z/H")),
    ):
        curves = backend.xp.empty((3, _MODELS, periods), np.float32)
        backend.launch(
            f"{wave}_curves",
            _MODELS,
            models=models,
            layer_count=models.shape[1],
            columns=models.shape[2],
            spherical=True,
            order=mode,
            frequencies=frequencies,
            periods=periods,
            scratch=scratch,
            curves=curves,
        )
        for quantity, values in zip(quantities, backend.download(curves), strict=False):
            results[f"{wave} {quantity}"] = values
    return results
