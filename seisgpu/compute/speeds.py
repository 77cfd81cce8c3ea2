"""How long a stage should take on each back end, which is what `--backend auto` goes by.

The figures are estimates until `seisgpu doctor --bench` has timed this machine. docs/gpu.md gives
their source.
"""

import json
import math
import os
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

FORMAT = "speeds 1"
# Importing CuPy, making a context and running the test jobs, with the kernels already compiled.
START_S = 3.0


class TimedStage(NamedTuple):
    """Shares are of the time that one CPU core takes for the whole job."""

    families: tuple[str, ...]  # of kernels, to try before the stage takes a device
    host_share: float  # work that stays on the host, spread over its cores
    serial_share: float  # work that no number of cores shortens: the device's, or one thread's


# The other stages launch a few hundred threads at a time, or spend their time reading.
STAGES = {
    "correlate": TimedStage(
        ("spectra", "products", "stacking"), host_share=0.19, serial_share=0.03
    ),
    "invert": TimedStage(("sampler",), host_share=0.19, serial_share=0.02),
    "forward": TimedStage(("forward",), host_share=0, serial_share=0.1),
    "dvv": TimedStage(("coda",), host_share=0.3, serial_share=0.3),
}


class Times(NamedTuple):
    cpu_s: float
    gpu_s: float
    is_measured: bool
    is_sized: bool  # if not, the times are those of some long job, and only their ratio counts

    def __str__(self) -> str:
        source = "by `doctor --bench`" if self.is_measured else "by estimate"
        if self.is_sized:
            return (
                f"{source} this job takes {self.cpu_s:,.0f} s on the CPU's threads "
                f"and {self.gpu_s:,.0f} s on the GPU"
            )
        return f"{source} the GPU has {self.cpu_s / self.gpu_s:.1f} times the speed of the CPU"


def expected_times(stage: str, core_seconds: float, threads: int) -> Times:
    """Wall times of a job that one CPU core does in `core_seconds`, which may be infinite."""
    is_sized = math.isfinite(core_seconds)
    work_s = core_seconds if is_sized else 1e6
    shares, measured = STAGES[stage], _measured().get(stage)
    host_share = shares.host_share / threads
    if not measured:
        gpu_share = max(host_share, shares.serial_share)
    elif threads < measured.threads:
        gpu_share = max(host_share, 1 / (measured.speed_up * measured.threads))
    else:
        gpu_share = 1 / (measured.speed_up * measured.threads)
    return Times(work_s / threads, START_S + work_s * gpu_share, bool(measured), is_sized)


class Measured(NamedTuple):
    threads: int
    speed_up: float  # the CPU's time over the GPU's, both with that many threads


def speeds_file() -> Path:
    """One for each host, since the nodes of a cluster share a home folder."""
    shared = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("SEISGPU_CACHE") or Path(shared, "seisgpu"))
    return folder / f"speeds-{platform.node() or 'host'}.json"


def remember(stages: Mapping[str, Measured], device: str) -> None:
    record = {"seisgpu_format": FORMAT, "device": device}
    text = json.dumps(record | {"stages": {name: one._asdict() for name, one in stages.items()}})
    path = speeds_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def _measured() -> dict[str, Measured]:
    """A missing or damaged record is as good as none."""
    try:
        record = json.loads(speeds_file().read_text(encoding="utf-8"))
        stages = {name: Measured(**one) for name, one in record["stages"].items()}
        is_sound = all(0 < value < math.inf for one in stages.values() for value in one)
        return stages if is_sound and record["seisgpu_format"] == FORMAT else {}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
