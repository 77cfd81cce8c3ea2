"""Receiver-function spectra of crusts under sediment."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.scratch import scratch_rows

TOLERANCE = 1e-3

_MODELS = 70  # not a whole number of blocks on any back end
_FREQUENCIES = 60  # more than one run
_SCRATCH_ROWS = 512  # more than the kernel needs
_LAYERS = [[2, 4, 2.2, 2.3], [33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]]


def run(backend: Backend) -> dict[str, np.ndarray]:
    scales = np.random.default_rng(0).uniform(0.97, 1.03, (_MODELS, 3, 4))
    models = backend.upload((scales * _LAYERS).astype(np.float32))
    slowness = backend.upload(np.linspace(0.04, 0.08, _MODELS, dtype=np.float32))
    sines = backend.upload(np.linspace(0, 0.5, _MODELS, dtype=np.float32))
    scratch = scratch_rows(backend, _MODELS, _SCRATCH_ROWS)
    results = {}
    for name, is_s, damping in (("Q/L of P", 0, 0.1), ("L/Q of S", 1, -0.1)):
        spectra = backend.xp.empty((_MODELS, _FREQUENCIES), np.complex64)
        backend.launch(
            "conversion_spectra",
            _MODELS,
            models=models,
            layer_count=3,
            columns=4,
            slowness=slowness,
            sines=sines,
            is_s=is_s,
            frequencies=_FREQUENCIES,
            step=0.2,
            damping=damping,
            scratch=scratch,
            spectra=spectra,
        )
        results[name] = backend.download(spectra).view(np.float32)
    return results
