"""The whole command from 100 Hz Steim-2 counts to correlations at 1 Hz: 8 three-component stations
for 12 days, which are copies of one simulated day. Other settings are those of `correlate`.

NoisePy takes 4 of the stations for one day, and its time is doubled. The floor is libmseed (through
pymseed) decoding every file and doing nothing else, on as many threads as there are cores.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pymseed import MS3TraceList

from bench.correlation import SAME_WORK, fast_archive, likeness, time_correlate, time_noisepy
from bench.harness import Row, best_seconds
from seisgpu.compute.threads import available_cores

STATIONS, DAYS, PEER_STATIONS = 8, 12, 4


def decode_all(paths: list[Path]) -> None:
    def decode(path: Path) -> None:
        assert len(MS3TraceList.from_file(path, unpack_data=True)) == 1

    with ThreadPoolExecutor(available_cores()) as pool:
        list(pool.map(decode, paths))


def run(scratch: Path) -> list[Row]:
    archive = fast_archive(STATIONS, DAYS)
    ours_s = min(time_correlate(archive, scratch / "ccf.h5", *SAME_WORK).seconds for _ in range(2))
    floor_s = best_seconds(lambda: decode_all(list(archive.records.iterdir())), 2)
    sample_s, traces = time_noisepy(archive, PEER_STATIONS, scratch)
    peer_s = sample_s * STATIONS / PEER_STATIONS
    ratio = peer_s * DAYS / ours_s
    return [
        Row(
            "One day",
            f"{ours_s / DAYS:.2f} s",
            f"NoisePy: {peer_s:.0f} s",
            f"{ratio:.0f} times",
            "15 times",
            ratio >= 15,
            likeness(archive, traces, scratch),
        ),
        Row(
            f"{3 * STATIONS * DAYS} files",
            f"{ours_s:.1f} s",
            f"decoding alone: {floor_s:.1f} s",
            f"{ours_s / floor_s:.2f} of its time",
            "2 at most",
            ours_s <= 2 * floor_s,
            "",
        ),
    ]
