"""Decimation and interpolation, the archive kernels that use vector lanes."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 1e-5
CPU_ONLY = True

_SAMPLES, _TAPS, _PHASES, _OUTPUTS = 1000, 80, 4, 200


def run(backend: Backend) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    record = (backend.upload(rng.standard_normal(_SAMPLES, np.float32)), _SAMPLES, 0.5)
    weights = backend.upload(rng.standard_normal((_PHASES + 1, _TAPS), np.float32))
    out = backend.xp.empty((3, _OUTPUTS), np.float32)
    backend.launch("decimate_samples", _OUTPUTS, *record, weights, _TAPS, 5, out[0])
    bounds = backend.upload(np.array([0, _OUTPUTS], np.int64))
    start = backend.upload(np.array([20.3]))
    for row, step in ((1, 1.0), (2, 2.7)):
        arguments = (*record, weights, _PHASES, _TAPS, bounds, start, step, out[row])
        backend.launch("interpolate_samples", 1, *arguments)
    return dict(zip(("decimated", "shifted", "resampled"), backend.download(out), strict=True))
