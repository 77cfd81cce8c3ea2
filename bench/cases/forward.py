"""`seisgpu.forward` on one core: flat 32-layer models at 18 periods, each from a cold start.

seisgpu gives phase velocity, group velocity and Z/H; disba, timed on 500 of the models after
compiling, gives phase velocity alone. "One call" is the whole Python call for one model, as emcee
makes it. Modes 0 to 4 are of 4,000 rough 12-layer crusts, 400 for each wave and mode, at seven
periods of 1 to 20 s, with disba at a root step of 0.0005 km/s. Roots within 0.001 km/s of the
half-space's Vs count as past the cut-off on both sides, since a scan finds false ones there.
"""

from functools import partial
from pathlib import Path

import numpy as np

import seisgpu
from bench.harness import Row, best_seconds
from bench.peers import disba_curves
from tests.support.earths import rough_crusts, stacked
from tests.support.elements import slowest_mode

MODELS, PEER_MODELS, TARGET = 20_000, 500, 100
PERIODS_S = np.arange(6.0, 41, 2)


def random_models() -> np.ndarray:
    rng = np.random.default_rng(0)
    trend = np.concatenate([[1.8, 2.5], np.linspace(3.2, 3.9, 16), np.linspace(4.3, 4.6, 14)])
    vs = trend * rng.uniform(0.96, 1.04, (MODELS, len(trend)))
    thickness_km = np.repeat([1, 2.2, 12], [2, 16, 14]) * rng.uniform(0.7, 1.3, vs.shape)
    return stacked(thickness_km, vs, 1.76)


def batch() -> Row:
    models = random_models()

    def solve():
        return seisgpu.forward(models, PERIODS_S, spherical=False, backend="cpu", threads=1)

    seconds = best_seconds(solve) / MODELS
    peer, peer_seconds = disba_curves.timed(
        disba_curves.phase_km_s, models[:PEER_MODELS], PERIODS_S
    )
    difference = np.abs(solve().phase[:PEER_MODELS] - peer).max()
    return Row(
        "One model of a batch",
        f"{1e6 * seconds:.1f} µs",
        f"disba: {1e6 * peer_seconds:.0f} µs",
        f"{peer_seconds / seconds:.0f} times",
        f"{TARGET} times",
        peer_seconds >= TARGET * seconds,
        f"phase velocity within {difference:.0e} km/s",
    )


def one_call(layers: int) -> Row:
    def ours(model: np.ndarray, period_s: np.ndarray) -> np.ndarray:
        return seisgpu.forward(model, period_s, spherical=False).phase[0]

    models = rough_crusts(np.random.default_rng(1), PEER_MODELS, layers)
    found, seconds = disba_curves.timed(ours, models, PERIODS_S)
    peer, peer_seconds = disba_curves.timed(disba_curves.phase_km_s, models, PERIODS_S)
    return Row(
        f"One call, {layers} layers",
        f"{1e6 * seconds:.0f} µs",
        f"disba: {1e6 * peer_seconds:.0f} µs",
        f"{peer_seconds / seconds:.1f} times",
        "5 times",
        peer_seconds >= 5 * seconds,
        f"phase velocity within {np.abs(found - peer).max():.0e} km/s",
    )


def modes(wave: str, count: int = 400) -> Row:
    period_s, seconds, peer_seconds, differences = np.array([1.0, 2, 3, 5, 8, 12, 20]), 0, 0, []
    upheld = []
    for mode in range(5):
        models = rough_crusts(np.random.default_rng([len(wave), mode]), count)
        solve = partial(seisgpu.forward, models, period_s, wave, False, "cpu", 1, mode=mode)
        curve = partial(disba_curves.overtone_km_s, wave=wave, mode=mode)
        peer, each = disba_curves.timed(curve, models, period_s)
        seconds, peer_seconds = seconds + best_seconds(solve) / count, peer_seconds + each
        ceiling = models[:, -1:, 2] - 1e-3
        ours = solve().phase
        differences.append(np.abs(np.fmin(ours, ceiling) - np.fmin(peer, ceiling)))
        for model, period in np.argwhere(differences[-1] > 5e-4):
            phase = ours[model, period]
            k = 2 * np.pi / (period_s[period] * phase)
            upheld.append(
                phase > 0 and abs(slowest_mode(models[model], k, wave, mode)[0] - phase) < 5e-4
            )
    near = np.array(differences)[np.array(differences) <= 5e-4]
    return Row(
        f"{wave.title()} modes 0 to 4",
        f"{1e6 * seconds:.0f} µs",
        f"disba: {1e3 * peer_seconds:.0f} ms",
        f"{peer_seconds / seconds:.0f} times",
        "50 times",
        peer_seconds >= 50 * seconds,
        f"{len(near):,} within {near.max():.0e} km/s; {len(upheld)} differ, "
        f"and spectral elements side with us on {sum(upheld)}",
    )


def run(scratch: Path) -> list[Row]:
    return [batch(), one_call(32), one_call(10), one_call(5), modes("rayleigh"), modes("love")]
