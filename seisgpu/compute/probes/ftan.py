"""The kernels of frequency-time analysis."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 1e-4

_PATHS, _BINS, _LENGTH = 5, 96, 64


def run(backend: Backend) -> dict[str, np.ndarray]:
    rng, xp = np.random.default_rng(0), backend.xp
    host = rng.standard_normal((_PATHS, 2, _BINS), np.float32)
    host[..., -16:] = 0
    spectra = backend.upload(host)
    alpha = backend.upload(rng.uniform(8, 30, (_PATHS, 2)).astype(np.float32))
    band = xp.empty((_PATHS, _LENGTH), np.complex64)
    backend.launch(
        "filter_band",
        _PATHS,
        spectra=spectra,
        bins=_BINS,
        alpha=alpha,
        filters=2,
        filter=1,
        centre=30.0,
        first=5,
        last=56,
        length=_LENGTH,
        band=band,
    )
    edges = backend.upload(np.tile(np.array([10, 35, 36, 45], np.int32), (_PATHS, 1)))
    found = xp.empty((_PATHS, 13), np.float32)
    backend.launch(
        "ridge_candidates", _PATHS, signal=band, length=_LENGTH, edges=edges, found=found
    )
    advance = backend.upload(rng.uniform(-9, 9, (_PATHS, _BINS)).astype(np.float32))
    centres = backend.upload(np.array([20, 50], np.float32))
    moments = xp.empty((_PATHS, 2, 3), np.complex64)
    backend.launch(
        "band_moments",
        2 * _PATHS,
        spectra=spectra,
        advance=advance,
        bins=_BINS,
        centres=centres,
        filters=2,
        alpha=alpha,
        turns_per_bin=alpha / 100,
        moments=moments,
    )
    results = {"filtered": band, "candidates": found, "moments": moments}
    return {name: backend.download(values) for name, values in results.items()}
