"""Moveout: stretching traces so that every conversion arrives as it would at one slowness."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

# IASP91 as linear pieces: depth in km, Vp and Vs in km/s.
_IASP91 = np.array(
    [
        (0, 5.8, 3.36),
        (20, 5.8, 3.36),
        (20, 6.5, 3.75),
        (35, 6.5, 3.75),
        (35, 8.04, 4.47),
        (120, 8.05, 4.5),
        (210, 8.3, 4.52),
        (410, 9.03, 4.87),
        (410, 9.36, 5.07),
        (660, 10.2, 5.6),
        (660, 10.79, 5.95),
        (800, 11.12, 6.23),
        (1000, 11.46, 6.38),
    ]
)


def iasp91(depth_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vp and Vs, which stay as they are below 1,000 km."""
    depths_km, vp, vs = _IASP91.T
    return np.interp(depth_km, depths_km, vp), np.interp(depth_km, depths_km, vs)


_STEP_KM = 5.0
_DEPTH_KM = np.arange(_STEP_KM / 2, 800, _STEP_KM)
_VP, _VS = iasp91(_DEPTH_KM)


@lru_cache(maxsize=1024)
def _ps_delays_s(slowness_s_km: float) -> np.ndarray:
    """Delays of conversions at rising depths, ending with one far beyond any trace."""
    p2 = slowness_s_km**2
    steps = np.sqrt(np.maximum(_VS**-2 - p2, 1e-6)) - np.sqrt(np.maximum(_VP**-2 - p2, 0))
    return np.cumsum(np.concatenate([[0], steps, 1e4 * steps[-1:]]) * _STEP_KM)


def move_out(
    traces: np.ndarray, time_s: np.ndarray, from_s_km: ArrayLike, to_s_km: ArrayLike
) -> np.ndarray:
    """Traces (trace, sample) of one slowness each, as they would be at another."""
    moved = np.empty_like(traces)
    sources, targets = (np.broadcast_to(x, len(traces)) for x in (from_s_km, to_s_km))
    for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
        late_s = np.interp(time_s, _ps_delays_s(target), _ps_delays_s(source))
        moved[row] = np.interp(np.where(time_s > 0, late_s, time_s), time_s, traces[row], right=0)
    return moved
