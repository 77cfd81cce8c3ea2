"""What every benchmark shares: timing, peak memory, peers' environments and the result row."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SEISGPU = (sys.executable, "-m", "seisgpu")
CACHE = Path(os.environ.get("SEISGPU_BENCH_CACHE", Path.home() / ".cache" / "seisgpu-bench"))
REAL_DATA = Path(os.environ.get("SEISGPU_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Row:
    """One line of docs/benchmarks.md. Every field but `met` is shown as it is."""

    work: str
    ours: str
    peer: str
    result: str  # the ratio or the measured quantity that the target is about
    target: str
    met: bool
    agreement: str  # how the two results compare


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of a few calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_command(command: Sequence[object]) -> Usage:
    """Wall time and peak resident memory of a whole command, with its start-up and its workers."""
    # A child starts with its parent's peak memory, so a small launcher stands in between.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [sys.executable, "-c", launcher, *map(str, command)]
    cpu_only = os.environ | {"CUDA_VISIBLE_DEVICES": ""}  # the GPU has a case of its own
    together = 0
    with psutil.Popen(words, stdout=subprocess.PIPE, env=cpu_only) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process.children(recursive=True)
                together = max(together, sum(one.memory_info().rss for one in family))
            time.sleep(0.25)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, words[3:])
        seconds, peak = process.stdout.read().split()
    alone = int(peak) * (1 if sys.platform == "darwin" else 1024)
    return Usage(float(seconds), max(alone, together) / 1e9)


def peer_python(name: str, requirements: Sequence[str], python: str = sys.executable) -> Path:
    """The interpreter of a peer's own environment, which is made on first use."""
    home = CACHE / f"env-{name}"
    interpreter, ready = home / "bin" / "python", home / "ready"
    if not ready.exists():
        subprocess.run([python, "-m", "venv", "--clear", home], check=True)
        subprocess.run([interpreter, "-m", "pip", "install", "--quiet", *requirements], check=True)
        ready.touch()
    return interpreter
