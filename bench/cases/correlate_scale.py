"""How the whole command grows, with no `--memory` given.

The days are copies of one day of the 48 stations of `correlate`, with tf-PWS. The nodes are
simulated, 20 km across, and record 4 hours at 5 Hz; all their pairs are correlated at 0.8 to 5 s,
in windows of 240 s, to lags of 40 s.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import hilbert

from bench.arrays import cached_archive, simulated_archive
from bench.correlation import SAME_WORK, repeat_first_day, time_correlate
from bench.harness import Row
from seisgpu.io.correlations.store import open_store
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.noise import NoiseArchive, write_noise_archive

DAYS, NODES, SPEED_KM_S = 10, 2000, 1.5
MEMORY_SLACK = 1.05  # the index of the files grows with them


def days_archive(days: int) -> NoiseArchive:
    write = partial(repeat_first_day, simulated_archive(48, 20), days=days)
    return cached_archive(f"repeated-48-{days}", write)


def nodal_archive() -> NoiseArchive:
    wave = Wave(np.geomspace(0.4, 10, 20), np.full(20, SPEED_KM_S))
    places = scattered_stations(NODES, 20)
    field = NoiseField(places, wave, None, "Z", 5, band_s=(0.8, 5), duration_s=4 * 3600)
    return cached_archive(f"nodes-{NODES}", lambda folder: write_noise_archive(field, folder, 1))


def more_days(out: Path) -> Row:
    flags, runs, totals = (*SAME_WORK, "--stack", "tfpws"), [], []
    for days in (DAYS, 10 * DAYS):
        runs.append(time_correlate(days_archive(days), out, *flags))
        with open_store(out) as store:
            totals.append(store.read(["ZZ"], linear=True).data["ZZ"])
    few, many = runs
    return Row(
        f"{10 * DAYS} days",
        f"{many.seconds:.0f} s, {many.peak_gb:.2f} GB",
        f"{DAYS} days: {few.seconds:.1f} s, {few.peak_gb:.2f} GB",
        f"{many.seconds / few.seconds:.1f} times the time, "
        f"{many.peak_gb / few.peak_gb:.2f} times the memory",
        f"10 times and {MEMORY_SLACK} times at most",
        many.seconds <= 10 * few.seconds and many.peak_gb <= MEMORY_SLACK * few.peak_gb,
        f"equal to {np.abs(totals[1] - totals[0]).max() / totals[0].max():.0e} of the peak",
    )


def more_stations(out: Path) -> Row:
    flags = "--rate", 5, "--band", "0.8,5", "--window", 240, "--max-lag", 40
    usage = time_correlate(nodal_archive(), out, *flags)
    with open_store(out) as store:
        count, far = len(store.pairs), store.pairs.index[store.pairs["distance_km"] > 8]
        stacks = store.read(["ZZ"], far[::1000])
    arrival_s = np.abs(hilbert(stacks.folded("ZZ"))).argmax(axis=1) * stacks.delta_s
    error_s = np.median(np.abs(arrival_s - stacks.pairs["distance_km"] / SPEED_KM_S))
    return Row(
        f"{NODES:,} nodes, {count:,} pairs",
        f"{usage.seconds:.0f} s",
        "",
        f"{usage.peak_gb:.1f} GB",
        "8 GB at most",
        usage.peak_gb <= 8,
        f"arrivals a median {error_s:.2f} s from the true time",
    )


def run(scratch: Path) -> list[Row]:
    return [more_days(scratch / "ccf.h5"), more_stations(scratch / "ccf.h5")]
