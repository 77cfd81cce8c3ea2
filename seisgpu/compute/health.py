"""What this installation can compute on, and whether its back ends agree."""

import platform
import re
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from seisgpu.compute import cuda_device
from seisgpu.compute.agreement import Difference, compare, job_names
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.cuda import CudaBackend
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.compute.speeds import STAGES, expected_times
from seisgpu.errors import BackendError
from seisgpu.version import __version__

_NEEDED = ("numpy", "scipy", "pyfftw", "obspy", "pymseed", "h5py", "pandas", "xarray", "pyproj")
_OPTIONAL = ("cupy-cuda12x", "cupy-cuda13x", "cupy", "distributed")
_TIMING_HEADER = ("Stage", "Job", "CPU, s", "GPU, s", "CPU / GPU")


@dataclass(frozen=True)
class Finding:
    """`status` is 'ok', 'absent' for something optional, or 'failed'."""

    subject: str
    status: str
    detail: str


@dataclass(frozen=True)
class Timing:
    """Wall times of a whole stage. With no GPU, `gpu_s` is None."""

    stage: str
    job: str
    cpu_s: float
    gpu_s: float | None

    def cells(self) -> tuple[str, ...]:
        if self.gpu_s is None:
            return self.stage, self.job, f"{self.cpu_s:.2f}", "", ""
        times = (f"{self.cpu_s:.2f}", f"{self.gpu_s:.2f}", f"{self.cpu_s / self.gpu_s:.1f}")
        return self.stage, self.job, *times


@dataclass(frozen=True)
class Health:
    """The findings on an installation. Printing it gives the report."""

    findings: tuple[Finding, ...]
    timings: tuple[Timing, ...] = ()

    @property
    def ok(self) -> bool:
        return all(finding.status != "failed" for finding in self.findings)

    def __str__(self) -> str:
        width = max(len(finding.subject) for finding in self.findings)
        lines = [f"{one.subject:{width}}  {one.status:6}  {one.detail}" for one in self.findings]
        if self.timings:  # in Markdown, to paste into a message
            rows = [_TIMING_HEADER, ("---",) * 5, *(one.cells() for one in self.timings)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", *(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)]
        return "\n".join(lines)


def examine(threads: int) -> Health:
    system = f"{__version__}, Python {platform.python_version()}, {platform.platform(terse=True)}"
    findings = [Finding("seisgpu", "ok", system), *_libraries()]
    try:
        cpu = CpuBackend(threads)
    except BackendError as error:
        return Health((*findings, Finding("cpu", "failed", str(error))))
    gpu = _device(cpu)
    findings += [*_instruction_sets(cpu), gpu]
    findings.append(Finding("test jobs", "ok", ", ".join(job_names())))
    return Health((*findings, explain_auto(gpu, threads)))


def explain_auto(gpu: Finding, threads: int) -> Finding:
    """What `auto` does: for each stage, the shortest job that goes to the GPU."""
    shortest_s = {}
    for stage in STAGES if gpu.status == "ok" else ():
        lengths = (expected_times(stage, 2.0**power, threads) for power in range(24))
        if times := next((one for one in lengths if one.gpu_s < one.cpu_s), None):
            shortest_s[stage] = times.cpu_s
    jobs = ", ".join(f"{stage} from about {s:.0f} s of cpu" for stage, s in shortest_s.items())
    detail = f"takes the gpu for {jobs}; otherwise the cpu" if jobs else "takes the cpu"
    return Finding("--backend auto", "ok", detail)


def _libraries() -> list[Finding]:
    installed = {}
    for name in (*_NEEDED, *_OPTIONAL):
        try:
            installed[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    findings = [
        Finding(name, "failed", "not installed; install seisgpu again")
        for name in _NEEDED
        if name not in installed
    ]
    findings += [Finding(name, "ok", version) for name, version in installed.items()]
    return [*findings, _blas()]


def _blas() -> Finding:
    import scipy

    blas = scipy.show_config(mode="dicts")["Build Dependencies"]["blas"]
    return Finding("BLAS", "ok", re.sub(r" unknown$", "", f"{blas['name']} {blas.get('version')}"))


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.machine()


def _instruction_sets(cpu: CpuBackend) -> list[Finding]:
    findings = [Finding("cpu", "ok", f"{cpu.describe()}; {_processor()}")]
    for name in kernels_by_instruction_set():
        if name != cpu.instruction_set:
            differences = compare(CpuBackend(cpu.threads, name), cpu)
            findings.append(_verdict(f"cpu {name}", "", differences, cpu))
    return findings


def _device(cpu: CpuBackend) -> Finding:
    try:
        cupy = cuda_device.find_cupy()
    except BackendError as error:
        return Finding("gpu", "absent", str(error))
    try:
        gpu = CudaBackend(cupy, cpu.threads)
        return _verdict("gpu", f"{gpu.describe()}; ", compare(gpu, cpu), cpu)
    except Exception as error:  # noqa: BLE001
        return Finding("gpu", "failed", f"a test job did not run: {str(error).strip()}")


def _verdict(subject: str, lead: str, differences: list[Difference], cpu: CpuBackend) -> Finding:
    if not differences[0].is_small:
        detail = f"disagrees with cpu {cpu.instruction_set}: {differences[0]}"
        return Finding(subject, "failed", lead + detail)
    largest = max(one.size for one in differences)
    detail = f"agrees with cpu {cpu.instruction_set} to {largest:.0e} of the peak"
    return Finding(subject, "ok", lead + detail)
