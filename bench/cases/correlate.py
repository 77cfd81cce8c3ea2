"""The whole command on 48 stations and 20 simulated days of three-component counts at 1 Hz:
indexing, response removal, running-mean normalisation, whitening, windows of 3600 s, lags to
1000 s, nine components. Ours is the better of two runs, start-up included.

The peers correlate one day with the same settings, and **their times are scaled** to 20. Their
imports, their reading of the StationXML and their later stacking and rotation are not counted.
NoisePy 0.9.93 takes all 48 stations, into its NumPy store. It needs `python3.10`, or that
interpreter's path in `SEISGPU_BENCH_PYTHON310`. SeisMIC 0.7.2 takes 4 and 8 stations as one MPI
rank; its time for 48 is a·stations + b·pairs through those two, and it is credited with perfect
scaling over the cores. Agreement is for one day of ZZ at 8 to 30 s.
"""

from pathlib import Path

import numpy as np

from bench.arrays import simulated_archive
from bench.correlation import SAME_WORK, likeness, time_correlate, time_noisepy, time_seismic
from bench.harness import Row
from seisgpu.compute.threads import available_cores

STATIONS, DAYS, SEISMIC_STATIONS = 48, 20, (4, 8)
TIMES_NOISEPY, MOST_GB = 100, 2


def run(scratch: Path) -> list[Row]:
    archive, out = simulated_archive(STATIONS, DAYS), scratch / "ccf.h5"
    runs = [time_correlate(archive, out, *SAME_WORK) for _ in range(2)]
    ours = min(runs, key=lambda one: one.seconds)
    noisepy_s, noisepy_traces = time_noisepy(archive, STATIONS, scratch)
    seconds, traces = zip(
        *(time_seismic(archive, n, scratch) for n in SEISMIC_STATIONS), strict=True
    )
    *timed, wanted = ((n, n * (n - 1) // 2) for n in (*SEISMIC_STATIONS, STATIONS))
    seismic_s = float(np.linalg.solve(timed, seconds) @ wanted) / available_cores()

    def row(peer: str, day_s: float, least: int, agreement: str) -> Row:
        ratio = day_s * DAYS / ours.seconds
        return Row(
            work=f"{STATIONS} stations, {DAYS} days",
            ours=f"{ours.seconds:.1f} s, {ours.peak_gb:.1f} GB",
            peer=f"{peer}: {day_s:.0f} s a day",
            result=f"{ratio:.0f} times",
            target=f"{least} times, under {MOST_GB} GB" if least else "",
            met=ratio >= least and ours.peak_gb < MOST_GB,
            agreement=agreement,
        )

    return [
        row("NoisePy", noisepy_s, TIMES_NOISEPY, likeness(archive, noisepy_traces, scratch)),
        row("SeisMIC", seismic_s, 0, likeness(archive, traces[0], scratch, late=0)),
    ]
