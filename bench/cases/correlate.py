"""The whole command on 20 simulated days of three-component counts at 1 Hz: indexing, response
removal, running-mean normalisation, whitening, windows of 3600 s, lags to 1000 s, nine components.

NoisePy 0.9.93 correlates one day with the same settings into its NumPy store. Its imports, its
reading of the StationXML and its later stacking and rotation are not counted. For 306 stations its
time is a·stations + b·pairs, through its times at 24 and 120 stations. It needs `python3.10`, or
that interpreter's path in `SEISGPU_BENCH_PYTHON310`. Agreement is for one day of ZZ at 8 to 30 s.
"""

from pathlib import Path

from bench.arrays import simulated_archive, study_archive
from bench.correlation import SAME_WORK, likeness, noisepy_day_seconds, time_correlate, time_noisepy
from bench.harness import Row, Usage

DAYS = 20


def compare(work: str, ours: Usage, peer_s: float, times: int, limit_gb: int, alike: str) -> Row:
    ratio = peer_s * DAYS / ours.seconds
    return Row(
        work,
        f"{ours.seconds:.1f} s, or {ours.seconds / DAYS:.2f} s a day",
        f"NoisePy: {peer_s:.0f} s a day",
        f"{ratio:.0f} times, in {ours.peak_gb:.1f} GB",
        f"{times} times, under {limit_gb} GB",
        ratio >= times and ours.peak_gb < limit_gb,
        alike,
    )


def run(scratch: Path) -> list[Row]:
    archive, out = simulated_archive(48, DAYS), scratch / "ccf.h5"
    peer_s, traces = time_noisepy(archive, 48, scratch)
    runs = [time_correlate(archive, out, *SAME_WORK) for _ in range(2)]
    small, alike = min(runs, key=lambda one: one.seconds), likeness(archive, traces, scratch)
    large = time_correlate(study_archive(), out, *SAME_WORK, "--stack", "tfpws")
    scaled_s = noisepy_day_seconds(306, scratch)
    return [
        compare("48 stations", small, peer_s, 60, 2, alike),
        compare("306 stations, with tf-PWS", large, scaled_s, 300, 12, "as above"),
    ]
