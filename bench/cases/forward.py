"""`seisgpu.forward` on one core: flat 32-layer models at 18 periods, each from a cold start.

seisgpu gives phase velocity, group velocity and Z/H; disba, timed on 500 of the models after
compiling, gives phase velocity alone.
"""

from pathlib import Path

import numpy as np

import seisgpu
from bench.harness import Row, best_seconds
from bench.peers import disba_curves
from tests.support.earths import stacked

MODELS, PEER_MODELS, TARGET = 20_000, 500, 100
PERIODS_S = np.arange(6.0, 41, 2)


def random_models() -> np.ndarray:
    rng = np.random.default_rng(0)
    trend = np.concatenate([[1.8, 2.5], np.linspace(3.2, 3.9, 16), np.linspace(4.3, 4.6, 14)])
    vs = trend * rng.uniform(0.96, 1.04, (MODELS, len(trend)))
    thickness_km = np.repeat([1, 2.2, 12], [2, 16, 14]) * rng.uniform(0.7, 1.3, vs.shape)
    return stacked(thickness_km, vs, 1.76)


def run(scratch: Path) -> list[Row]:
    models = random_models()

    def solve():
        return seisgpu.forward(models, PERIODS_S, spherical=False, backend="cpu", threads=1)

    seconds = best_seconds(solve) / MODELS
    peer, peer_seconds = disba_curves.timed(
        disba_curves.phase_km_s, models[:PEER_MODELS], PERIODS_S
    )
    difference = np.abs(solve().phase[:PEER_MODELS] - peer).max()
    return [
        Row(
            "One model",
            f"{1e6 * seconds:.1f} µs",
            f"disba: {1e6 * peer_seconds:.0f} µs",
            f"{peer_seconds / seconds:.0f} times",
            f"{TARGET} times",
            peer_seconds >= TARGET * seconds,
            f"phase velocity within {difference:.0e} km/s",
        )
    ]
