"""The phase coherence of three sub-stacks, in time and in two voices of the S-transform."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.transforms import lane_plan

TOLERANCE = 5e-5

_PAIRS, _SUBSTACKS, _BINS, _SIZES = 16, 3, 64, (32, 60)


def run(backend: Backend) -> dict[str, np.ndarray]:
    xp, draws = backend.xp, np.random.default_rng(0)
    parts = draws.standard_normal((_SUBSTACKS, _BINS, 2 * _PAIRS), np.float32)
    spectra, weights = backend.upload(parts.view("F")), xp.full((_SUBSTACKS, _PAIRS), 1 / 3, "f")
    coherence = xp.empty((_PAIRS, _BINS), np.float32)
    backend.launch(
        "phase_coherence",
        coherence.size,
        analytic=spectra,
        weights=weights,
        substacks=_SUBSTACKS,
        samples=_BINS,
        coherence=coherence,
    )
    low, high = plans = [lane_plan(size) for size in _SIZES]
    voices = [[0, low.size, low.radices, 0, 4, 20], [9, high.size, high.radices, low.size, 12, 50]]
    weighted = xp.zeros((2, _BINS, _PAIRS), np.complex64)
    backend.launch(
        "weigh_voices",
        len(voices) * _PAIRS,
        spectra=spectra,
        weights=weights,
        pairs=_PAIRS,
        substacks=_SUBSTACKS,
        bins=_BINS,
        voices=backend.upload(np.array(voices, np.int64)),
        curves=backend.upload(draws.random((sum(_SIZES), 3), np.float32)),
        roots=backend.upload(np.concatenate([plan.roots for plan in plans])),
        power=1.5,
        scratch=xp.empty(6 * sum(_SIZES) * _PAIRS, np.float32),
        weighted=weighted,
    )
    return {"coherence": backend.download(coherence), "voices": backend.download(weighted)}
