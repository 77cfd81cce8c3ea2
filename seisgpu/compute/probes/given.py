"""A few Metropolis steps whose rises in log-probability are given."""

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.probes.sampler import CHAINS, DIMS, advance

TOLERANCE = 1e-4


def run(backend: Backend) -> dict[str, np.ndarray]:
    proposals = backend.xp.zeros((CHAINS, DIMS), np.float32)
    trace = advance(backend, "sample_given", 0, {"rises": [0.5] * CHAINS, "proposals": proposals})
    return {"steps": trace, "proposals": backend.download(proposals)}
