"""The whole command on 48 stations and 20 simulated days of three-component counts at 1 Hz:
indexing, response removal, running-mean normalisation, whitening, windows of 3600 s, lags to
1000 s, nine components. Ours is the better of two runs, start-up included.

NoisePy 0.9.93 correlates one day with the same settings into its NumPy store, and **its time is
scaled** to 20. Its imports, its reading of the StationXML and its later stacking and rotation are
not counted. It needs `python3.10`, or that interpreter's path in `SEISGPU_BENCH_PYTHON310`.
Agreement is for one day of ZZ at 8 to 30 s.
"""

from pathlib import Path

from bench.arrays import simulated_archive
from bench.correlation import SAME_WORK, likeness, time_correlate, time_noisepy
from bench.harness import Row

STATIONS, DAYS, TIMES, MOST_GB = 48, 20, 100, 2


def run(scratch: Path) -> list[Row]:
    archive, out = simulated_archive(STATIONS, DAYS), scratch / "ccf.h5"
    runs = [time_correlate(archive, out, *SAME_WORK) for _ in range(2)]
    ours = min(runs, key=lambda one: one.seconds)
    day_s, traces = time_noisepy(archive, STATIONS, scratch)
    ratio = day_s * DAYS / ours.seconds
    return [
        Row(
            work=f"{STATIONS} stations, {DAYS} days",
            ours=f"{ours.seconds:.1f} s, {ours.peak_gb:.1f} GB",
            peer=f"NoisePy: {day_s:.0f} s a day",
            result=f"{ratio:.0f} times",
            target=f"{TIMES} times, under {MOST_GB} GB",
            met=ratio >= TIMES and ours.peak_gb < MOST_GB,
            agreement=likeness(archive, traces, scratch),
        )
    ]
