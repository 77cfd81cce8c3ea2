"""A few Metropolis steps on a Gaussian, and the likelihood of one layer over a half-space."""

from typing import Any

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.scratch import scratch_rows

TOLERANCE = 1e-3

_CHAINS, _DIMS = 96, 2
_SCRATCH_ROWS = 512  # more than the kernels need
_GAUSSIAN = 1


def run(backend: Backend) -> dict[str, np.ndarray]:
    gaussian = _upload(backend, [0, 0.5, 0.5, 50, 0, 10, 50])
    results = {"steps": _advance(backend, "sample_mixture", 4, gaussian, 1)[..., :_DIMS]}
    predicted = backend.xp.zeros((_CHAINS, 2, 2, 3), np.float32)
    trace = _advance(backend, "sample_profiles", 0, *_posterior(backend), predicted)
    results["log-likelihood"] = trace[..., _DIMS]
    results["predictions"] = backend.download(predicted)
    return results


def _upload(backend: Backend, values: Any, dtype: type = np.float32) -> Any:
    return backend.upload(np.array(values, dtype))


def _advance(backend: Backend, kernel: str, steps: int, *target: Any) -> np.ndarray:
    """The trace on (chain, step, dimension and then log-likelihood).

    Steps are short and start mid-cube. A proposal outside it would draw random numbers for all
    the lanes of a block, and the chains would then depend on the lane width.
    """
    rng = np.random.default_rng(0)
    trace = backend.xp.empty((_CHAINS, steps + 1, _DIMS + 1), np.float32)
    backend.launch(
        kernel,
        _CHAINS,
        *(_DIMS, _CHAINS, _GAUSSIAN, _upload(backend, [steps, 1, 1, 0])),
        *(_upload(backend, [[0.01, 0], [0.003, 0.01]]), 2),
        _upload(backend, rng.integers(1, 2**32, (4, _CHAINS)), np.uint32),
        _upload(backend, rng.uniform(0.47, 0.53, (_CHAINS, _DIMS))),
        *(trace, steps + 1, backend.xp.empty(_CHAINS, np.float32)),
        *(*target, scratch_rows(backend, _CHAINS, _SCRATCH_ROWS)),
    )
    return backend.download(trace)


def _posterior(backend: Backend) -> list[Any]:
    """The tables of kernels/posterior.hpp, for a crust of unknown thickness and Vs."""
    shape = [_DIMS, 2, 0, 0, 1, 2, _SCRATCH_ROWS, 0]
    crust = [[1, 0, 0], [0, 1, 0], [0, 0, 1.75], [0, 0, 0]]
    mantle = [[0, 0, 0], [0, 0, 4.5], [0, 0, 1.8], [0, 0, 0]]
    affine = [*crust, *mantle, [0, 0, 0]]
    laws = [[[0] * 6, [0, 0, 0, 0, 0.32, 0.77]]] * 2
    bounds = [[20, 3], [30, 1]]
    slots = [[2 * np.pi / period_s, 0, 1e-5, 3.5, -0.1, 3, 2.5, 0.5] for period_s in (10, 30)]
    # No group velocity: the sampler's quick derivative magnifies rounding to about the tolerance.
    data = [[slot + inverse_sigmas for slot in slots] for inverse_sigmas in ([1, 0, 1], [1, 0, 0])]
    weights = np.tile([1, 1, 100], (2, 3, 1))
    # Two stacks of one component, which is made from two frequencies. Vs is their stretch.
    receivers = [
        2,
        2,
        1,
        0.1,
        0.02,
        1,
        2,
        1,
        1,
        *(1, 0, 1, 1),
        1,
        *(0.05, 0.5, -1),
        *(0.07, 0.5, 1),
    ]
    tables = (affine, laws, [0, 0, 0], bounds, data, weights, receivers)
    return [_upload(backend, shape, np.int32), *(_upload(backend, table) for table in tables)]
