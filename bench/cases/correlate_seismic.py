"""The work of `correlate` on 6 of its stations, beside SeisMIC 0.7.2.

SeisMIC correlates one day as one MPI rank. **Its time is scaled** to 20 days, and it is credited
with perfect scaling over the cores. Its imports and its reading of the StationXML are not counted.
Agreement is for one day of ZZ at 8 to 30 s.
"""

from pathlib import Path

from bench.arrays import simulated_archive
from bench.correlation import SAME_WORK, likeness, time_correlate, time_seismic
from bench.harness import Row
from seisgpu.compute.threads import available_cores

STATIONS, DAYS = 6, 20


def run(scratch: Path) -> list[Row]:
    archive = simulated_archive(48, DAYS)
    ours = time_correlate(
        archive, scratch / "ccf.h5", *SAME_WORK, "--select", f"S00[0-{STATIONS - 1}]"
    )
    one_core_s, traces = time_seismic(archive, STATIONS, scratch)
    day_s = one_core_s / available_cores()
    return [
        Row(
            work=f"{STATIONS} stations, {DAYS} days",
            ours=f"{ours.seconds:.1f} s",
            peer=f"SeisMIC: {day_s:.0f} s a day",
            result=f"{day_s * DAYS / ours.seconds:.0f} times",
            target="",
            met=True,
            agreement=likeness(archive, traces, scratch, late=0),
        )
    ]
