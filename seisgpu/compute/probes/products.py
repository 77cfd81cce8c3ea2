"""Rotated cross-spectra of two stations, and the phase coherence of sub-stacks."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 1e-5

_CHUNK = 16  # as in kernels/spectra.hpp
_SLABS, _CHANNELS, _CHUNKS, _WINDOWS = 2, 6, 5, 4
_BINS = _CHUNKS * _CHUNK


def run(backend: Backend) -> dict[str, np.ndarray]:
    shape = (_SLABS, _CHANNELS, _CHUNKS, _WINDOWS)
    spectra = np.random.default_rng(0).standard_normal((*shape, 2, _CHUNK), np.float32)
    totals, parts = backend.xp.zeros((2, _CHUNKS, 9, 2, _CHUNK), np.float32)
    backend.launch(
        "cross_spectra",
        _BINS,
        *(backend.upload(spectra), *shape, 1),
        backend.upload(np.arange(_CHANNELS, dtype=np.int32)),
        backend.upload(np.array([0.6, 0.8, 0.8, -0.6], np.float32)),
        backend.upload(np.array([range(9), [0] + [-1] * 8], np.int32)),
        *(1, totals, 9, parts, 9),
    )
    sums = backend.xp.empty((9, _BINS), np.complex64)
    backend.launch("unpack_sums", sums.size, totals, 9, 0, 9, 0, _CHUNKS, _BINS, sums)
    coherence = backend.xp.empty((3, _BINS), np.float32)
    weights = backend.xp.ones(9, np.float32)
    backend.launch("phase_coherence", coherence.size, sums, weights, 3, _BINS, coherence)
    results = {"totals": sums, "sub-stack": parts, "coherence": coherence}
    return {name: backend.download(array) for name, array in results.items()}
