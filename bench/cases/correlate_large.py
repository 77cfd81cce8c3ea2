"""The whole command on the study's 306 stations with tf-PWS, beside the first release (commit
ede82cc, built from the history) in the same run. Other settings are those of `correlate`.

There are 20 simulated days. Agreement is the largest difference in any component of 200 pairs, as
a share of its peak.
"""

from pathlib import Path

import numpy as np

from bench.arrays import study_archive
from bench.correlation import RELEASE, SAME_WORK, release_program, time_correlate
from bench.harness import Row
from seisgpu.io.correlations.store import open_store

DAYS, TIMES, MOST_GB = 20, 1.7, 12


def sample_of(path: Path) -> np.ndarray:
    with open_store(path) as store:
        rows = np.linspace(0, len(store.pairs) - 1, 200).astype(int)
        return np.array(list(store.read(store.components, rows).data.values()))


def run(scratch: Path) -> list[Row]:
    archive, out, flags = study_archive(), scratch / "ccf.h5", (*SAME_WORK, "--stack", "tfpws")
    ours, new = time_correlate(archive, out, *flags), sample_of(out)
    theirs, old = time_correlate(archive, out, *flags, program=release_program()), sample_of(out)
    ratio = theirs.seconds / ours.seconds
    difference = (np.abs(new - old).max(axis=(1, 2)) / np.abs(old).max(axis=(1, 2))).max()
    return [
        Row(
            work=f"306 stations, {DAYS} days, tf-PWS",
            ours=f"{ours.seconds:.1f} s, {ours.peak_gb:.1f} GB",
            peer=f"{RELEASE}: {theirs.seconds:.1f} s, {theirs.peak_gb:.1f} GB",
            result=f"{ratio:.2f} times",
            target=f"{TIMES} times, under {MOST_GB} GB",
            met=ratio >= TIMES and ours.peak_gb < MOST_GB,
            agreement=f"within {difference:.0e}",
        )
    ]
