"""What the GPU path asks of the host and of a device, counted on the emulator. No GPU is timed.

The real CuPy runs the real host code, and the CPU time that the emulator spends on being a device
is taken off. For `correlate`, on the study's 306 stations with nine components and tf-PWS, launches
do nothing. For `invert`, at its default settings, each kernel's CPU twin runs in its place, and the
CPU back end's total is taken as that run's whole time; its threads are those of the widest launch
on 306 sites. Sectors and instructions are counted by running the PTX itself on a small job;
for `invert`, on plain steps of chains that have reached the posterior. Walks on the surrogate add
to that count.
"""

import argparse
import gc
import resource
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import seisgpu
from bench.arrays import study_archive
from bench.harness import Row
from seisgpu.compute import choose_backend
from seisgpu.compute.registry import kernels
from seisgpu.inversion.mcmc.batches import start_chains
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.mcmc.sampler import advance
from seisgpu.inversion.models.prior import build_prior
from seisgpu.inversion.models.zones import structure_for
from seisgpu.inversion.settings import InvertSettings
from seisgpu.study.presets import PRESETS
from seisgpu.workflow.invert.sites import read_sites
from tests.support.emulator import emulated_gpu, why_unavailable
from tests.support.emulator.device import Device, KernelCounts
from tests.support.sites import curves_of, draw_crust

STATIONS, DAYS, SITES = 306, 10, 8
SMALL_STATIONS, SMALL_SAMPLES, COUNTED_SITES = 4, 1000, 6
PERIODS_S = np.arange(6.0, 41, 2)
MAIN_SHARE, HOST_SHARE, BUS_RATIO, PAGEABLE_MB = 0.05, 0.3, 1.25, 1
THREADS, SECTORS, INSTRUCTIONS = 100_000, 8, 20_000


class Seconds(NamedTuple):
    main: float
    total: float  # of every thread and worker process


def cpu_seconds(work: Callable[[], object]) -> Seconds:
    def now() -> np.ndarray:
        ended = resource.getrusage(resource.RUSAGE_CHILDREN)
        living = sum(sum(one.cpu_times()[:2]) for one in psutil.Process().children(recursive=True))
        return np.array([time.thread_time(), time.process_time() + sum(ended[:2]) + living])

    gc.collect()
    gc.freeze()  # or the work would pay for sweeping the emulator's decoded kernels
    began = now()
    work()
    return Seconds(*(now() - began))


def host_seconds(whole: Seconds, device: Device) -> Seconds:
    own = device.own_seconds
    return Seconds(whole.main - own[threading.get_ident()], whole.total - own.total())


def own_kernels(device: Device) -> dict[str, KernelCounts]:
    return {name: counts for name, counts in device.kernels.items() if name in kernels()}


def share_row(work: str, seconds: float, cpu_s: float, most: float | None) -> Row:
    target, met = (f"{most:.0%} at most", seconds <= most * cpu_s) if most else ("", True)
    peer = f"CPU back end: {cpu_s:.1f} s"
    return Row(work, f"{seconds:.1f} s", peer, f"{seconds / cpu_s:.1%}", target, met, "")


def threads_row(stage: str, launched: dict[str, KernelCounts]) -> Row:
    means = {name: counts.threads // counts.launches for name, counts in launched.items()}
    name = min(means, key=means.__getitem__)
    work, target = f"`{stage}`: threads in a mean launch, least of any kernel", f"{THREADS:,}"
    return Row(work, f"`{name}`", "", f"{means[name]:,}", target, means[name] >= THREADS, "")


def sectors_row(stage: str, launched: dict[str, KernelCounts]) -> Row:
    means = {name: counts.sectors / counts.requests for name, counts in launched.items()}
    name = max(means, key=means.__getitem__)
    work, target = f"`{stage}`: sectors a request, most of any kernel", f"{SECTORS} at most"
    return Row(work, f"`{name}`", "", f"{means[name]:.1f}", target, means[name] <= SECTORS, "")


def correlate_rows(scratch: Path) -> list[Row]:
    archive = study_archive()

    (records := scratch / "records").mkdir()
    for path in archive.records.iterdir():
        if int(path.suffixes[-2][1:]) <= DAYS:
            (records / path.name).symlink_to(path)

    def correlate(backend: str, **settings: object) -> int:
        (out := scratch / "ccf.h5").unlink(missing_ok=True)
        given = {"stations": archive.stations, "stack": "tfpws", **settings}
        seisgpu.correlate(records, out, backend=backend, **given)
        return out.stat().st_size

    few = {"select": [f"XX.S{k:03}" for k in range(SMALL_STATIONS)], "end": "2020-01-03"}
    with emulated_gpu(first_use_check=False) as device:
        correlate("gpu", **few)
        sectors = sectors_row("correlate", own_kernels(device))
    sizes = []
    cpu_s = cpu_seconds(lambda: sizes.append(correlate("cpu"))).total
    with emulated_gpu("free", memory_bytes=40 * 10**9) as device:
        host = host_seconds(cpu_seconds(lambda: sizes.append(correlate("gpu"))), device)
    needed, copied = STATIONS * 3 * DAYS * 86400 * 4 + sizes[0], device.copied_bytes.total()
    pageable_mb, rebuilt = (
        device.largest_pageable_bytes / 1e6,
        device.plans.total() - len(device.plans),
    )
    return [
        share_row(f"`correlate`, {DAYS} days: main thread", host.main, cpu_s, MAIN_SHARE),
        share_row("`correlate`: all host work", host.total, cpu_s, HOST_SHARE),
        Row(
            work="`correlate`: bytes over the bus",
            ours=f"{copied / 1e9:.2f} GB",
            peer=f"samples and store: {needed / 1e9:.2f} GB",
            result=f"{copied / needed:.2f} times",
            target=f"{BUS_RATIO} times at most",
            met=copied <= BUS_RATIO * needed,
            agreement=f"a store of {sizes[1] / sizes[0]:.2f} times the CPU's size",
        ),
        Row(
            work="`correlate`: largest pageable copy",
            ours="",
            peer="",
            result=f"{pageable_mb:.2g} MB",
            target=f"{PAGEABLE_MB} MB at most",
            met=pageable_mb <= PAGEABLE_MB,
            agreement="",
        ),
        Row(
            work="`correlate`: FFT plans built again",
            ours=f"{len(device.plans)} shapes",
            peer="",
            result=str(rebuilt),
            target="none",
            met=not rebuilt,
            agreement="",
        ),
        threads_row("correlate", own_kernels(device)),
        sectors,
    ]


def sampler_counts(curves: pd.DataFrame, keywords: dict) -> tuple[float, Row]:
    """Instructions in sequence for one model, and sectors, of chains that the CPU has warmed up."""
    settings = InvertSettings.parse(keywords | {"surrogate": False, "chains": 16})
    sites, cpu = read_sites([curves], None, settings), choose_backend("cpu")
    prior = build_prior(structure_for(sites, settings), sites, settings)
    run, posterior = (
        start_chains(prior, 0, sites[0], settings),
        Posterior(sites, prior, settings, cpu),
    )
    while run.settling:
        advance(posterior, {0: run}, settings, cpu)
    before = run.evaluated
    short = settings.model_copy(update={"samples": before + SMALL_SAMPLES})
    with emulated_gpu(first_use_check=False) as device:
        gpu = choose_backend("gpu")
        advance(Posterior(sites, prior, short, gpu), {0: run}, short, gpu)
        longest, sectors = device.kernels["sample_profiles"].longest_warp, own_kernels(device)
    return longest * settings.chains / (run.evaluated - before), sectors_row("invert", sectors)


def instructions_row(model: str, counts: Sequence[float], most: int | None) -> Row:
    count, spread = np.mean(counts), f"{min(counts):,.0f} to {max(counts):,.0f} by site"
    target, met = (f"{most:,} at most", count <= most) if most else ("", True)
    work = f"`invert`: warp instructions in sequence for one model: {model}"
    return Row(work, spread, "", f"{count:,.0f}", target, bool(met), "")


def invert_rows(scratch: Path) -> list[Row]:
    rng = np.random.default_rng(0)
    layers = [draw_crust(rng).layers() for _ in range(STATIONS)]
    curves = curves_of(layers, PERIODS_S, {"phase": 0.015, "zh": 0.02}, rng)
    some = [site for _, site in curves[: COUNTED_SITES * len(PERIODS_S)].groupby("site")]
    preset = PRESETS["noise-ellipticity"].tables["invert"] | {"moho": 35}
    of_study = [x.assign(zh=x["zh"].where(x["period_s"].between(10, 24))) for x in some]
    in_study = [sampler_counts(site, preset)[0] for site in of_study]
    by_default, (sectors, *_) = zip(*(sampler_counts(site, {}) for site in some), strict=True)
    twin = partial(emulated_gpu, "twin", memory_bytes=40 * 10**9, first_use_check=False)
    with twin() as device:
        seisgpu.invert(curves, samples=500, backend="gpu", target_rhat=1)
        threads = device.kernels["sample_profiles"].widest
    with twin() as device:
        some = curves[: SITES * len(PERIODS_S)]
        whole = cpu_seconds(lambda: seisgpu.invert(some, backend="gpu"))
        host = host_seconds(whole, device)
    return [
        share_row(f"`invert`, {SITES} sites: main thread", host.main, whole.total, MAIN_SHARE),
        share_row("`invert`: all host work", host.total, whole.total, HOST_SHARE),
        Row(
            work=f"`invert`: threads in a launch, {STATIONS} sites",
            ours="`sample_profiles`",
            peer="",
            result=f"{threads:,}",
            target=f"{THREADS:,}",
            met=threads >= THREADS,
            agreement="",
        ),
        sectors,
        instructions_row("the study's model", in_study, INSTRUCTIONS),
        instructions_row("the default model, with Z/H at every period", by_default, None),
    ]


def run(scratch: Path) -> list[Row]:
    """No rows without the emulator."""
    return [] if why_unavailable() else correlate_rows(scratch) + invert_rows(scratch)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print one stage's rows, at any size.")
    parser.add_argument("stage", choices=["correlate", "invert"])
    for name, size in {"days": DAYS, "sites": SITES}.items():
        parser.add_argument(f"--{name}", type=int, default=size)
    asked = parser.parse_args()
    DAYS, SITES = asked.days, asked.sites
    with tempfile.TemporaryDirectory() as folder:
        for row in {"correlate": correlate_rows, "invert": invert_rows}[asked.stage](Path(folder)):
            print(row.work, row.ours, row.peer, row.result, "" if row.met else "MISSED", sep=" | ")
