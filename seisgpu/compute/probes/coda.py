"""The stretch and shift of a few codas, and their windows."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.registry import constants

TOLERANCE = 2e-3

_SAMPLES, _SUBSTACKS, _WIDTH = 256, 3, 32


def run(backend: Backend) -> dict[str, np.ndarray]:
    draws, t = np.random.default_rng(0), np.arange(_SAMPLES) - _SAMPLES // 2
    rates, phases = draws.uniform(0.4, 1, (12, 1, 1)), draws.uniform(0, 6, (12, 1, 1))
    moved = np.outer([1.004, 0.99, 1], t) - np.array([[0.3], [0], [-2]])
    currents, references = (
        backend.upload(np.cos(rates * x + phases).sum(axis=0).astype(np.float32))
        for x in (moved, np.tile(t, (_SUBSTACKS, 1)))
    )
    fits = backend.xp.empty((_SUBSTACKS, constants("coda").FitField.FIT_FIELDS), np.float32)
    shape = {"substacks": _SUBSTACKS, "samples": _SAMPLES}
    backend.launch(
        "fit_stretch",
        _SUBSTACKS,
        currents=currents,
        references=references,
        weights=backend.upload((np.abs(t) < 100).astype(np.float32)),
        spans=backend.upload(np.array([10, 96], np.int32)),
        max_stretch=0.02,
        max_shift=3,
        fits=fits,
        **shape,
    )
    cuts = backend.xp.empty((_SUBSTACKS, 2, _WIDTH), np.float32)
    backend.launch(
        "cut_coda_windows",
        _SUBSTACKS,
        traces=currents,
        fits=fits,
        starts=backend.upload(np.array([-70, 40], np.int32)),
        taper=backend.upload(np.hanning(_WIDTH).astype(np.float32)),
        windows=2,
        width=_WIDTH,
        cuts=cuts,
        **shape,
    )
    found = backend.download(fits)
    return {"stretch": found[:, 0], "fits": found, "windows": backend.download(cuts)}
