"""Rows through the transforms that take one to each lane: there, back, and under a filter."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.transforms import lane_plan

TOLERANCE = 1e-5
CPU_ONLY = True  # a device has cuFFT

_ROWS, _SIZE, _BLOCKS = 3, 120, 16


def run(backend: Backend) -> dict[str, np.ndarray]:
    xp, host_plan = backend.xp, lane_plan(_SIZE)
    plan = host_plan._asdict() | {
        "roots": backend.upload(host_plan.roots),
        "order": backend.upload(host_plan.order),
    }
    x = backend.upload(np.random.default_rng(0).standard_normal((_ROWS, 203), np.float32))
    scratch, ones = xp.empty(2 * (_SIZE + 16) * _BLOCKS, np.float32), xp.ones(_ROWS, np.float32)
    spectra, back = xp.empty((_ROWS, 2 * 101), np.float32), xp.empty((_ROWS, 51), np.float32)
    shared = {"bins": 101, "scratch": scratch, "spectra": spectra, **plan}
    backend.launch("rfft_rows", _ROWS, x=x, stride=203, length=203, **shared)
    backend.launch("irfft_rows", _ROWS, scales=ones, first=215, length=51, x=back, **shared)
    filtered = xp.empty(x.size, np.float32)
    backend.launch(
        "filter_rows",
        _BLOCKS,
        x=x,
        samples=x.size,
        padded_blocks=_BLOCKS,
        margin=20,
        **plan,
        filters=backend.upload(np.hanning(_SIZE + 1).astype(np.complex64)),
        filter_of_row=xp.zeros(1, np.int32),
        scales=ones,
        new_margin=20,
        **{f"new_{name}": value for name, value in plan.items()},
        new_samples=x.size,
        scratch=scratch,
        filtered=filtered,
    )
    results = {"spectra": spectra, "inverse": back, "filtered": filtered}
    return {name: backend.download(array) for name, array in results.items()}
