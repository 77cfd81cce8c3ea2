"""Receiver functions of random 32-layer crusts on one core: Gaussian 2.5, -5 to 35 s at 5 Hz.

seispy's Numba propagator is timed after compiling, on 200 of the models, with the shortest
transform that holds the window. Its spectral ratio is taken directly, with no deconvolution.
"""

import subprocess
from pathlib import Path

import numpy as np

import seisgpu
from bench.harness import Row, best_seconds, peer_python

MODELS, PEER_MODELS, LAYERS = 20_000, 200, 32
SLOWNESS_S_KM, GAUSS, TARGET = 0.06, 2.5, 30
PEER = Path(__file__).parents[1] / "peers" / "seispy_synthetics.py"


def random_models() -> np.ndarray:
    rng = np.random.default_rng(0)
    crust = np.linspace(3.0, 3.9, LAYERS - 8)
    vs = np.append(crust, np.full(8, 4.5)) + rng.uniform(-0.1, 0.1, (MODELS, LAYERS))
    thickness_km = rng.uniform(1, 2, vs.shape)
    return np.stack([thickness_km, 1.75 * vs, vs, 0.77 + 0.56 * vs], axis=-1)


def run(scratch: Path) -> list[Row]:
    models = random_models()
    chosen = {"gauss": GAUSS, "window": (-5, 35), "rate": 5, "backend": "cpu", "threads": 1}
    ours = seisgpu.synthetics(models[:PEER_MODELS], SLOWNESS_S_KM, **chosen)
    seconds = best_seconds(lambda: seisgpu.synthetics(models, SLOWNESS_S_KM, **chosen)) / MODELS

    job, result = scratch / "job.npz", scratch / "result.npz"
    rays = {"slowness": SLOWNESS_S_KM, "gauss": GAUSS, "time_s": ours.time_s, "length": 256}
    np.savez(job, models=models[:PEER_MODELS], **rays)
    python = peer_python("seispy", ["python-seispy"])
    subprocess.run(["env", "OPENBLAS_NUM_THREADS=1", python, PEER, job, result], check=True)
    peer = np.load(result)
    peer_seconds = peer["seconds"] / PEER_MODELS
    difference = np.abs(ours.radial[:, 0] - peer["traces"]).max() / ours.radial.max()
    return [
        Row(
            "One receiver function",
            f"{1e6 * seconds:.1f} µs",
            f"seispy: {1e6 * peer_seconds:.0f} µs",
            f"{peer_seconds / seconds:.0f} times",
            f"{TARGET} times",
            peer_seconds >= TARGET * seconds,
            f"within {difference:.2%} of the peak",
        )
    ]
