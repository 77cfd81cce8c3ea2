"""Streamed uploads, the four transforms and a batched complex product."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 2e-5


def run(backend: Backend) -> dict[str, np.ndarray]:
    batches = np.random.default_rng(0).standard_normal((3, 8, 360), np.float32)
    traces = backend.xp.stack(list(backend.upload_each(batches)))
    spectra = backend.rfft(traces, 400)
    results = {
        "upload": traces,
        "rfft": spectra,
        "irfft": backend.irfft(spectra, 400),
        "fft": backend.fft(spectra, 256),
        "ifft": backend.ifft(spectra, 256),
        "matmul": backend.xp.matmul(spectra.conj(), spectra.transpose(0, 2, 1)),
    }
    return {name: backend.download(array) for name, array in results.items()}
