"""The tf-PWS of 42 sub-stacks of 2001 samples at 4 to 80 s, on one core: 500 pairs here, and 2 in
stackmaster 1.2.0. Each sub-stack is a dispersed arrival under noise of half its height.

stackmaster scales each phasor by its phase angle, so its stack is not the published one. Both are
therefore compared with the arrival.
"""

import subprocess
from pathlib import Path

import numpy as np

from bench.arrays import RAYLEIGH
from bench.harness import Row, best_seconds, peer_python
from seisgpu.compute import choose_backend
from seisgpu.noise import stacking
from seisgpu.noise.recipe import band_response

PAIRS, PEER_PAIRS, SUBSTACKS, LAGS, BAND_S, TARGET = 500, 2, 42, 2001, (4.0, 80.0), 300
PEER = Path(__file__).parents[1] / "peers" / "stackmaster_tfpws.py"


def simulate() -> tuple[np.ndarray, np.ndarray]:
    hz = np.fft.rfftfreq(2048)
    cycles = hz * (400 / RAYLEIGH.phase_at(1 / hz.clip(1e-3)) + LAGS // 2)
    arrival = np.fft.irfft(band_response(hz, (6, 40), 1) * np.exp(-2j * np.pi * cycles))[:LAGS]
    arrival = np.float32(arrival / np.abs(arrival).max())
    draws = np.random.default_rng(0).standard_normal((PAIRS, SUBSTACKS, 2048), np.float32)
    noise = np.fft.irfft(np.fft.rfft(draws) * band_response(hz, BAND_S, 1))[..., :LAGS]
    return arrival, arrival + noise * np.float32(0.5 / noise.std())


def run(scratch: Path) -> list[Row]:
    (arrival, substacks), backend = simulate(), choose_backend("cpu", 1)

    def stack(pairs: np.ndarray) -> np.ndarray:
        weights = np.ones(pairs.shape[:2])
        return stacking.stack(backend, "tfpws", pairs, weights, rate_hz=1.0, band_s=BAND_S)

    ours_s = best_seconds(lambda: stack(substacks)) / PAIRS
    np.save(job := scratch / "job.npy", substacks[:PEER_PAIRS])
    python = peer_python("stackmaster", ["stackmaster==1.2.0"])
    subprocess.run([python, PEER, job, scratch / "result.npz"], check=True)
    peer = np.load(scratch / "result.npz")
    peer_s = peer["seconds"] / PEER_PAIRS
    ours, theirs = (
        np.corrcoef(traces[0], arrival)[0, 1] for traces in (stack(substacks[:1]), peer["traces"])
    )
    return [
        Row(
            "One pair",
            f"{1e3 * ours_s:.1f} ms",
            f"stackmaster: {peer_s:.1f} s",
            f"{peer_s / ours_s:.0f} times",
            f"{TARGET} times",
            peer_s >= TARGET * ours_s,
            f"r with the arrival: {ours:.3f}, and stackmaster's {theirs:.3f}",
        )
    ]
