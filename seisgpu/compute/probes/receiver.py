"""Both time-domain deconvolutions and the H-kappa stack, on random traces."""

import numpy as np

from seisgpu.compute.backend import Backend

TOLERANCE = 1e-4

_TRACES, _SAMPLES, _ORDERS, _NODES = 4, 128, 16, 70


def run(backend: Backend) -> dict[str, np.ndarray]:
    source, response = np.random.default_rng(0).standard_normal((2, _TRACES, _SAMPLES), np.float32)
    return {
        "spikes": _spikes(backend, response),
        "lattice residual": _residual(backend, source, response),
        "H-kappa stack": _stack(backend, response),
    }


def _spikes(backend: Backend, cross: np.ndarray) -> np.ndarray:
    own = np.exp(-((np.arange(-_SAMPLES, _SAMPLES, dtype=np.float32) / 2) ** 2))
    spikes = backend.xp.zeros(cross.shape, np.float32)
    backend.launch(
        "iterative_spikes",
        _TRACES,
        cross=backend.upload(cross.copy()),
        own=backend.upload(own),
        responses=_TRACES,
        lags=_SAMPLES,
        most_spikes=8,
        least_gain=0,
        spikes=spikes,
    )
    return backend.download(spikes)


def _residual(backend: Backend, source: np.ndarray, response: np.ndarray) -> np.ndarray:
    backward = np.pad(source, ((0, 0), (_ORDERS, 0)))
    residual = backend.upload(response.copy())
    backend.launch(
        "burg_lattice",
        _TRACES,
        forward=backend.upload(source.copy()),
        backward=backend.upload(backward),
        residual=residual,
        samples=_SAMPLES,
        orders=_ORDERS,
    )
    return backend.download(residual)


def _stack(backend: Backend, traces: np.ndarray) -> np.ndarray:
    sums = backend.xp.empty((_TRACES // 2, _NODES), np.float32)
    backend.launch(
        "hk_sums",
        _NODES,
        thickness=backend.upload(np.linspace(20, 50, _NODES, dtype=np.float32)),
        s_slowness2=backend.upload(np.linspace(0.2, 0.4, _NODES, dtype=np.float32)),
        traces=backend.upload(traces),
        trace_count=_TRACES,
        samples=_SAMPLES,
        rays=backend.upload(np.tile(np.array([0.01, 0.3, 5, 5, 5], np.float32), _TRACES)),
        ps_weight=0.7,
        ppps_weight=0.2,
        ppss_weight=0.1,
        group=2,
        sums=sums,
    )
    return backend.download(sums)
