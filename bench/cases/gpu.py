"""The GPU back end beside the CPU's, on the same calls in one process, after a warm-up call."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import seisgpu
from bench.arrays import simulated_archive
from bench.cases.forward import PERIODS_S, random_models
from bench.harness import Row, best_seconds
from seisgpu.compute import choose_backend
from seisgpu.errors import BackendError
from seisgpu.io.correlations.store import open_store
from tests.support.sites import PRIOR, curves_of, draw_crust

STATIONS, DAYS, MODELS, SITES, SAMPLES = 48, 20, 20_000, 306, 20_000


def compare(work: str, call: Callable[[str], np.ndarray], device: str) -> Row:
    on_gpu, on_cpu = call("gpu"), call("cpu")
    gpu_s, cpu_s = best_seconds(lambda: call("gpu"), 1), best_seconds(lambda: call("cpu"), 1)
    difference = np.nanmax(np.abs(on_gpu - on_cpu)) / np.nanmax(np.abs(on_cpu))
    timings = f"{device}: {gpu_s:.2f} s", f"CPU: {cpu_s:.2f} s", f"{cpu_s / gpu_s:.1f} times"
    return Row(work, *timings, "", True, f"within {difference:.0e} of the largest value")


def run(scratch: Path) -> list[Row]:
    """No rows without a device."""
    try:
        backend = choose_backend("gpu")
    except BackendError:
        return []
    archive, models = simulated_archive(STATIONS, DAYS), random_models()[:MODELS]
    rng = np.random.default_rng(0)
    layers = [draw_crust(rng).layers() for _ in range(SITES)]
    curves = curves_of(layers, PERIODS_S, {"phase": 0.015, "zh": 0.02}, rng)

    def correlate(name: str) -> np.ndarray:
        (out := scratch / "ccf.h5").unlink(missing_ok=True)
        seisgpu.correlate(archive.records, out, stations=archive.stations, backend=name)
        with open_store(out) as store:
            return store.read(["ZZ"], [0]).data["ZZ"]

    def invert(name: str) -> np.ndarray:
        profiles = seisgpu.invert(curves, backend=name, samples=SAMPLES, target_rhat=1, **PRIOR)
        return profiles["vs_mean"].mean("site").to_numpy()

    calls = {
        f"`correlate`, {STATIONS} stations for {DAYS} days": correlate,
        f"`forward`, {len(models):,} models": (
            lambda name: seisgpu.forward(models, PERIODS_S, backend=name).phase
        ),
        f"`invert`, {SITES} sites of {SAMPLES:,} models": invert,
    }
    return [compare(work, call, backend.describe()) for work, call in calls.items()]
