"""Random traces of two stations, migrated through a small 3-D model and stacked at two nodes."""

import numpy as np

from seisgpu.compute import constants
from seisgpu.compute.backend import Backend

TOLERANCE = 1e-3

_TRACES, _SAMPLES, _DEPTHS, _NODES, _RESAMPLES = 12, 60, 32, 2, 5


def run(backend: Backend) -> dict[str, np.ndarray]:
    kernel, random = constants("ccp"), np.random.default_rng(0)

    def floats(values: object) -> object:
        return backend.upload(np.array(values, np.float32))

    def whole(values: object) -> object:
        return backend.upload(np.array(values, np.int32))

    traces = np.tile([0.06, 5, 10, 1, 0.3, 1.8, 0.5, 0.5, 0.02, -0.01], (_TRACES, 1))
    traces[:, kernel.TraceField.TRACE_SLOWNESS] = np.linspace(0.04, 0.08, _TRACES)
    migrated = backend.xp.empty((_DEPTHS // kernel.DEPTH_RUN, _TRACES, 2, kernel.DEPTH_RUN), "f4")
    farthest = backend.xp.empty(migrated.shape[:2], np.float32)
    backend.launch(
        "ccp_migrate",
        _TRACES,
        samples=floats(
            np.sin(np.arange(_SAMPLES) / 2) + random.normal(0, 0.1, (_TRACES, _SAMPLES))
        ),
        starts=backend.upload(_SAMPLES * np.arange(_TRACES + 1, dtype=np.longlong)),
        traces=floats(traces),
        stations=whole(np.arange(_TRACES) * 2 // _TRACES),
        model=floats(random.uniform(0.95, 1.05, (2, 2, _DEPTHS + 1, 3)) * [0.16, 0.28, 0.9]),
        rows=2,
        columns=2,
        levels=_DEPTHS + 1,
        sediment=floats([[0.1, 0.2, 0.5], [0, 0, 0]]),
        sediment_levels=1,
        step_km=1.0,
        depths=_DEPTHS,
        is_s=0,
        migrated=migrated,
        farthest_km=farthest,
    )
    means = backend.xp.empty((_NODES, _RESAMPLES, _DEPTHS), np.float32)
    sigma, hits, support = (backend.xp.empty((_NODES, _DEPTHS), np.float32) for _ in range(3))
    azimuth = np.linspace(0, 6, _TRACES)
    backend.launch(
        "ccp_stack",
        _NODES * _DEPTHS,
        migrated=migrated,
        trace_count=_TRACES,
        depths=_DEPTHS,
        headings=floats(np.column_stack([np.sin(azimuth), np.cos(azimuth)])),
        lots=whole(random.integers(kernel.LOTS, size=_TRACES)),
        station_starts=whole([0, _TRACES // 2, _TRACES]),
        view_starts=whole([0, 2, 3]),
        view_stations=whole([0, 1, 1]),
        views=floats([[3, 1, 0, 1], [-4, 2, 0, 1], [1, 6, 0.6, 0.8]]),
        farthest_km=floats(np.full((2, len(migrated)), 20)),
        radius_km=floats(np.linspace(20, 30, _DEPTHS)),
        half_width_km=2.0,
        taper=1,
        draws=floats(random.integers(1, 4, (_RESAMPLES, kernel.LOTS))),
        resamples=_RESAMPLES,
        means=means,
        sigma=sigma,
        hits=hits,
        support=support,
    )
    peaks = backend.xp.empty((_NODES, _RESAMPLES), np.float32)
    backend.launch(
        "ccp_peaks",
        _NODES * _RESAMPLES,
        means=means,
        depths=_DEPTHS,
        resamples=_RESAMPLES,
        windows=whole([[2, 10], [2, 10]]),
        peaks=peaks,
    )
    results = {
        "migrated": migrated,
        "farthest": farthest,
        "means": means,
        "sigma": sigma,
        "hits": hits,
        "support": support,
        "peaks": peaks,
    }
    return {name: backend.download(values) for name, values in results.items()}
