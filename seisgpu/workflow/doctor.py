"""`doctor`: the back ends found, their agreement, and with `bench` their speed."""

import logging
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute import choose_backend, speeds
from seisgpu.compute.health import Health, Timing, examine, explain_auto
from seisgpu.progress import log

# Each job takes a few seconds on the CPU, however many its threads, up to these sizes.
_STATIONS, _MOST_STATIONS, _DAYS = 40, 200, 4
_SITES, _MOST_SITES, _SITE_MODELS = 48, 306, 10_000
_MODELS, _MOST_MODELS = 500_000, 3_000_000
_PERIODS_S = np.arange(6.0, 41, 2)
_LAYERS = [[2, 4, 2.2, 2.3], [15, 6, 3.5, 2.7], [18, 6.7, 3.8, 2.9], [0, 8.1, 4.5, 3.3]]


def doctor(*, bench: bool = False, threads: int | None = None) -> Health:
    """Run small test jobs on each instruction set and on the GPU, and compare the results.

    The result prints as a report. Its `ok` is false if a back end fails or disagrees, or a library
    is missing; having no GPU is no fault. Its `findings` have a `subject`, `status` and `detail`.

    `bench` also times three stages on each back end, for about a minute. The report gains their
    `timings`, and `backend="auto"` goes by them on this machine from then on.
    """
    with _quietly():
        threads = choose_backend("cpu", threads).threads
    health = examine(threads)
    if not (bench and health.ok):
        return health
    gpu = next(one for one in health.findings if one.subject == "gpu")
    with tempfile.TemporaryDirectory() as scratch:
        jobs = (make(Path(scratch), threads) for make in (_correlate, _invert, _forward))
        timings = tuple(_timed(job, threads, gpu.status == "ok") for job in jobs)
    if gpu.status == "ok":
        measured = {
            x.stage: speeds.Measured(threads, x.cpu_s / x.gpu_s) for x in timings if x.gpu_s
        }
        speeds.remember(measured, gpu.detail)
        log.info("--backend auto now goes by these times, kept in %s.", speeds.speeds_file())
    findings = (*health.findings[:-1], explain_auto(gpu, threads))
    return replace(health, findings=findings, timings=timings)


class _Trial(NamedTuple):
    stage: str
    size: str
    run: Callable[..., Any]  # takes `is_trial`, for a small part of it, and `backend` and `threads`


def _timed(job: _Trial, threads: int, has_gpu: bool) -> Timing:
    def seconds(backend: str) -> float:
        log.info("Timing %s on the %s.", job.stage, backend)
        with _quietly():
            job.run(is_trial=True, backend=backend, threads=threads)  # imports and compiles
            began = time.perf_counter()
            job.run(is_trial=False, backend=backend, threads=threads)
            return time.perf_counter() - began

    return Timing(job.stage, job.size, seconds("cpu"), seconds("gpu") if has_gpu else None)


@contextmanager
def _quietly() -> Iterator[None]:
    """The stages' notes and warnings would be about made-up data."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _correlate(scratch: Path, threads: int) -> _Trial:
    from seisgpu.io.archive.writer import VelocityResponse, write_miniseed, write_stationxml
    from seisgpu.simulate.noise import scattered_stations
    from seisgpu.workflow.correlate import correlate

    count = min(_MOST_STATIONS, round(_STATIONS * math.sqrt(threads)))
    stations, rng = scattered_stations(count, 500), np.random.default_rng(0)
    sensor = VelocityResponse([-0.037 + 0.037j, -0.037 - 0.037j], 1e9)
    write_stationxml(scratch / "stations.xml", stations, "ZNE", 1.0, [sensor] * count)
    names = list(stations["network"] + "." + stations["station"])
    for channel in (f"{name}..LH{component}" for name in names for component in "ZNE"):
        counts = rng.normal(0, 500, _DAYS * 86400).astype(np.int32)
        path = scratch / "records" / f"{channel}.mseed"
        write_miniseed(path, channel, datetime(2020, 1, 1, tzinfo=UTC), 1.0, counts)

    def run(is_trial: bool, **where: Any) -> None:
        (out := scratch / "ccf.h5").unlink(missing_ok=True)
        where |= {"select": names[:2] if is_trial else names, "stack": "tfpws", "substack_days": 1}
        correlate(scratch / "records", out, stations=scratch / "stations.xml", **where)

    return _Trial("correlate", f"{count} stations, {_DAYS} days, tf-PWS", run)


def _crusts(count: int) -> np.ndarray:
    scales = np.random.default_rng(0).uniform(0.97, 1.03, (count, len(_LAYERS), 1))
    return (scales * _LAYERS).astype(np.float32)


def _invert(scratch: Path, threads: int) -> _Trial:
    import pandas as pd

    from seisgpu.workflow.forward import forward
    from seisgpu.workflow.invert import invert

    sites = min(_MOST_SITES, _SITES * threads)
    samples = _SITE_MODELS * max(1, _SITES * threads // sites)
    with _quietly():
        phase_km_s = forward(_crusts(sites), _PERIODS_S, backend="cpu").phase.ravel()
    names = np.repeat([f"s{site}" for site in range(sites)], len(_PERIODS_S))
    curves = pd.DataFrame({"site": names, "period_s": np.tile(_PERIODS_S, sites)})
    curves = curves.assign(phase_km_s=phase_km_s, phase_sigma=0.02)

    def run(is_trial: bool, **where: Any) -> None:
        chosen = curves[: len(_PERIODS_S)] if is_trial else curves
        invert(chosen, samples=_SITE_MODELS if is_trial else samples, target_rhat=1, **where)

    return _Trial("invert", f"{sites} sites of {samples:,} models", run)


def _forward(scratch: Path, threads: int) -> _Trial:
    from seisgpu.workflow.forward import forward

    models = _crusts(min(_MOST_MODELS, _MODELS * threads))

    def run(is_trial: bool, **where: Any) -> None:
        forward(models[:64] if is_trial else models, _PERIODS_S, **where)

    return _Trial("forward", f"{len(models):,} models, {len(_PERIODS_S)} periods", run)
