"""The study's `correlate` (306 stations, nine components, tf-PWS, lags to 900 s) against its floor,
on **5 and 15 days in place of 209**, each a copy of one simulated day. The archive is indexed
beforehand, as a study's `scan` does.

The floor is libmseed's decoding, BLAS's `cherk` and FFTW's transforms, each timed on a sample on
one core and divided among the cores. The whole study is **extrapolated**, along the line through
the two runs; the case `study` measures it.
"""

import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import seisgpu
from bench.correlation import copied_study
from bench.harness import Row
from bench.yardsticks import correlate_floor_s
from seisgpu.compute.threads import available_cores
from seisgpu.io.archive import open_archive

STATIONS, DAYS, STUDY_DAYS, MAX_LAG_S, TIMES = 306, (5, 15), 209, 900, 2.5


def run(scratch: Path) -> list[Row]:
    ours_s, floor_s, out = [], [], scratch / "ccf.h5"
    for days in DAYS:
        archive = copied_study(days)
        open_archive(archive.records, archive.stations)
        given = {"stations": archive.stations, "max_lag": MAX_LAG_S, "backend": "cpu"}
        start = time.perf_counter()
        seisgpu.correlate(archive.records, out, stack="tfpws", **given)
        ours_s.append(time.perf_counter() - start)
        out.unlink()
        with threadpool_limits(1):
            files = sorted(archive.records.iterdir())
            floor_s.append(correlate_floor_s(files, STATIONS, days, MAX_LAG_S) / available_cores())
    with threadpool_limits(1):
        study_files = (files * STUDY_DAYS)[: 3 * STATIONS * STUDY_DAYS]
        floor_s.append(
            correlate_floor_s(study_files, STATIONS, STUDY_DAYS, MAX_LAG_S) / available_cores()
        )
    ours_s.append(float(np.polyval(np.polyfit(DAYS, ours_s, 1), STUDY_DAYS)))
    works = [*(f"{days} days" for days in DAYS), f"{STUDY_DAYS} days, extrapolated"]
    return [
        Row(
            work=work,
            ours=f"{ours:.0f} s",
            peer=f"floor: {floor:.0f} s",
            result=f"{ours / floor:.1f} times the floor",
            target=f"{TIMES} at most" * (work == works[-1]),
            met=work != works[-1] or ours <= TIMES * floor,
            agreement="",
        )
        for work, ours, floor in zip(works, ours_s, floor_s, strict=True)
    ]
