"""Copies in both directions, and the four transforms."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 2e-5


def run(backend: Backend) -> dict[str, np.ndarray]:
    traces = np.random.default_rng(0).standard_normal((8, 360), np.float32)
    traces = backend.start_upload(traces).result()
    spectra = backend.rfft(traces, 400)
    results = {
        "upload": traces,
        "rfft": spectra,
        "irfft": backend.irfft(spectra, 400),
        "fft": backend.fft(spectra, 256),
        "ifft": backend.ifft(spectra, 256),
    }
    return {name: backend.downloader(array)(slice(None)) for name, array in results.items()}
