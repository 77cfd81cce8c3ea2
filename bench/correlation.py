"""What the cases of `correlate` share: its command, the peers', and archives of their own."""

import io
import os
import shutil
import subprocess
import tarfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from obspy.signal.filter import bandpass

import seisgpu
from bench.arrays import RAYLEIGH, cached_archive, study_archive
from bench.harness import CACHE, SEISGPU, Usage, peer_python, run_command
from seisgpu.io.correlations.store import open_store
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo.noise import NoiseArchive, write_noise_archive

SAME_WORK = ("--window", 3600, "--max-lag", 1000)
RELEASE = "ede82cc"
_PEERS = Path(__file__).parent / "peers"
_RECORD_BYTES, _DAY_OF_YEAR = 4096, 11  # the day is the twelfth 16-bit word of a record


def time_correlate(
    archive: NoiseArchive, out: Path, *flags: object, program: Sequence[object] = SEISGPU
) -> Usage:
    """A first run, with no index yet, on files that the system has in its cache."""
    out.unlink(missing_ok=True)
    shutil.rmtree(index := out.with_name("index"), ignore_errors=True)
    for path in archive.records.rglob("*.mseed"):
        path.read_bytes()
    given = [archive.records, "--stations", archive.stations, "--out", out, "--backend", "cpu"]
    return run_command(["env", f"SEISGPU_CACHE={index}", *program, "correlate", *given, *flags])


def release_program() -> list[object]:
    """The first release, built from the history, or as it lies built in `SEISGPU_BENCH_RELEASE`."""
    if built := os.environ.get("SEISGPU_BENCH_RELEASE"):
        return [f"PYTHONPATH={built}", SEISGPU[0], "-P", *SEISGPU[1:]]
    if not (source := CACHE / f"source-{RELEASE}").exists():
        packed = subprocess.check_output(["git", "archive", RELEASE], cwd=_PEERS.parents[1])
        with tarfile.open(fileobj=io.BytesIO(packed)) as files:
            files.extractall(source, filter="data")
    return ["PYTHONPATH=", peer_python(RELEASE, [str(source)]), "-P", *SEISGPU[1:]]


def time_noisepy(archive: NoiseArchive, stations: int, scratch: Path) -> tuple[float, np.ndarray]:
    """Seconds for the first day, and ZZ from the first station to the next three."""
    base = os.environ.get("SEISGPU_BENCH_PYTHON310", "python3.10")
    python = peer_python("noisepy", ["noisepy-seis==0.9.93"], base)
    return _time_peer(python, "noisepy", archive, stations, scratch)


def time_seismic(archive: NoiseArchive, stations: int, scratch: Path) -> tuple[float, np.ndarray]:
    """As `time_noisepy`, on one core."""
    python = peer_python("seismic", ["seismic==0.7.2", "mpich"])
    return _time_peer(python, "seismic", archive, stations, scratch)


def _time_peer(
    python: Path, name: str, archive: NoiseArchive, stations: int, scratch: Path
) -> tuple[float, np.ndarray]:
    out, result = scratch / name, scratch / f"{name}.npz"
    job = [archive.records, archive.stations, str(stations), out, result]
    script = _PEERS / f"{name}_correlate.py"
    subprocess.run([python, script, *job], check=True, stderr=subprocess.DEVNULL)
    shutil.rmtree(out)
    with np.load(result) as peer:
        return float(peer["seconds"]), peer["traces"]


def noisepy_day_seconds(stations: int, scratch: Path) -> float:
    """Scaled as a·stations + b·pairs. With fewer stations, the machine's jitter would decide b."""
    counts = (24, 120)
    seconds = [time_noisepy(study_archive(), n, scratch)[0] for n in counts]
    *timed, wanted = ((n, n * (n - 1) // 2) for n in (*counts, stations))
    return float(np.linalg.solve(timed, seconds) @ wanted)


def likeness(archive: NoiseArchive, theirs: np.ndarray, scratch: Path, late: int = 1) -> str:
    """Of two programs' stacks of one day at 8 to 30 s. NoisePy's lags are one sample `late`."""
    files, out = sorted(archive.records.glob("*.S00[0-3].*.2020.001.mseed")), scratch / "day.h5"
    out.unlink(missing_ok=True)
    seisgpu.correlate(files, out, stations=archive.stations, window=3600, max_lag=1000)
    with open_store(out) as store:
        ours = store.read(["ZZ"], [0, 1, 2]).data["ZZ"]
    both = (
        bandpass(x, 1 / 30, 1 / 8, 1, zerophase=True)
        for x in (ours, np.roll(theirs, -late, axis=1))
    )
    return f"r = {np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(*both, strict=True)]):.2f}"


def repeat_first_day(source: NoiseArchive, folder: Path, days: int) -> None:
    """Copies under later dates cost as much to correlate as new days, and less to make."""
    (folder / "records").mkdir(parents=True, exist_ok=True)
    (folder / "stations.xml").write_bytes(source.stations.read_bytes())
    for path in sorted(source.records.glob("*.001.mseed")):
        records = np.fromfile(path, ">u2").reshape(-1, _RECORD_BYTES // 2)
        for day in range(1, days + 1):
            records[:, _DAY_OF_YEAR] = day
            records.tofile(folder / "records" / path.name.replace(".001.", f".{day:03d}."))


def fast_archive(stations: int, days: int) -> NoiseArchive:
    """At 100 Hz, with white noise of 30 counts so that it packs no tighter than real records."""

    class Noisy(NoiseField):
        def day(self, index, gain=None):
            draws = np.random.default_rng(index)
            for motion in super().day(index, gain):
                yield motion + 30 * draws.standard_normal(motion.shape, np.float32)

    def write(folder: Path) -> None:
        field = Noisy(scattered_stations(stations, 300), RAYLEIGH, rate_hz=100)
        repeat_first_day(write_noise_archive(field, folder, 1), folder, days)

    return cached_archive(f"fast-{stations}-{days}", write)
