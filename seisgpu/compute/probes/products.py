"""Rotated cross-spectra of two stations."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.registry import constants

TOLERANCE = 1e-5

_SLABS, _CHANNELS, _CHUNKS, _WINDOWS = 2, 6, 5, 4


def run(backend: Backend) -> dict[str, np.ndarray]:
    chunk = constants("spectra").CHUNK
    shape = (_SLABS, _CHANNELS, _CHUNKS, _WINDOWS, 2, chunk)
    totals, parts = backend.xp.zeros((2, _CHUNKS, 9, 2, chunk), np.float32)
    backend.launch(
        "cross_spectra",
        _CHUNKS * chunk,
        spectra=backend.upload(np.random.default_rng(0).standard_normal(shape, np.float32)),
        slabs=_SLABS,
        channel_count=_CHANNELS,
        chunks=_CHUNKS,
        windows=_WINDOWS,
        cells=1,
        channels=backend.upload(np.arange(_CHANNELS, dtype=np.int32)),
        rotations=backend.upload(np.array([0.6, 0.8, 0.8, -0.6], np.float32)),
        targets=backend.upload(np.array([range(9), [0] + [-1] * 8], np.int32)),
        sign=1,
        totals=totals,
        total_rows=9,
        parts=parts,
        part_rows=9,
    )
    sums = backend.xp.empty((9, _CHUNKS * chunk), np.complex64)
    backend.launch(
        "unpack_sums",
        sums.size,
        sums=totals,
        held_rows=9,
        first_row=0,
        rows=9,
        first_chunk=0,
        chunks=_CHUNKS,
        bins=sums.shape[1],
        spectra=sums,
    )
    return {"totals": backend.download(sums), "sub-stack": backend.download(parts)}
