"""`seisgpu.arrays.correlate` on all pairs of 500 channels, each of 60 s at 250 Hz, to lags of 2 s.

All three run on one thread, on the same float32 array. SciPy's `correlate` is called for each
pair. DASCore transforms the channels once, and then takes one source channel a call. Both compute
every lag, since neither can do less. They are timed on the pairs of four source channels, and
scaled to the 124,750 that we compute.
"""

import subprocess
import time
from pathlib import Path

import numpy as np
from scipy import signal

from bench.harness import Row, best_seconds, peer_python
from seisgpu import arrays

CHANNELS, SECONDS, RATE_HZ, MAX_LAG_S, SOURCES, TARGET = 500, 60, 250, 2, 4, 30
_DASCORE = Path(__file__).parents[1] / "peers" / "dascore_correlate.py"


def scipy_loop(x: np.ndarray, reach: int) -> tuple[np.ndarray, float]:
    """Correlations (source, channel, lag), and the seconds that each took."""
    lags, began = slice(x.shape[1] - 1 - reach, x.shape[1] + reach), time.perf_counter()
    found = [
        [signal.correlate(row, source, method="fft")[lags].copy() for row in x]
        for source in x[:SOURCES]
    ]
    return np.array(found), (time.perf_counter() - began) / (SOURCES * len(x))


def dascore(x: np.ndarray, reach: int, scratch: Path) -> tuple[np.ndarray, float]:
    np.savez(scratch / "job.npz", x=x, rate_hz=RATE_HZ, reach=reach, sources=SOURCES)
    python = peer_python("dascore", ["dascore"])
    subprocess.run([python, _DASCORE, scratch / "job.npz", scratch / "done.npz"], check=True)
    with np.load(scratch / "done.npz") as done:
        return done["found"], float(done["seconds"]) / (SOURCES * len(x))


def run(scratch: Path) -> list[Row]:
    rng, reach = np.random.default_rng(0), MAX_LAG_S * RATE_HZ
    x = rng.standard_normal((CHANNELS, SECONDS * RATE_HZ), np.float32)
    x += [np.roll(x[0], channel // 2) for channel in range(CHANNELS)]
    first, second = np.triu_indices(CHANNELS, 1)
    shared = first < SOURCES
    ours = arrays.correlate(x, RATE_HZ, MAX_LAG_S)[shared]
    seconds = best_seconds(lambda: arrays.correlate(x, RATE_HZ, MAX_LAG_S, threads=1), 2)
    peers = [("SciPy", scipy_loop(x, reach), TARGET), ("DASCore", dascore(x, reach, scratch), 1)]
    rows = []
    for name, (found, pair_s), target in peers:
        peer_s = pair_s * len(first)
        error = np.abs(found[first[shared], second[shared]] - ours).max() / np.abs(ours).max()
        rows.append(
            Row(
                work=f"{len(first):,} pairs",
                ours=f"{seconds:.2f} s",
                peer=f"{name}: {peer_s:.0f} s, scaled",
                result=f"{peer_s / seconds:.0f} times",
                target=f"{target} times" if target > 1 else "ahead",
                met=peer_s >= target * seconds,
                agreement=f"within {error:.0e} of the peak",
            )
        )
    return rows
