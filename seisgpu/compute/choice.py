"""Which back end a stage gets, and why."""

import math
from functools import cache, partial
from numbers import Integral
from typing import Any

from seisgpu.compute import cuda_device
from seisgpu.compute.backend import Backend
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.speeds import STAGES, expected_times
from seisgpu.compute.threads import available_cores
from seisgpu.errors import BackendError, InputError
from seisgpu.progress import log

MAX_THREADS = 1024


def choose_backend(
    name: str = "auto",
    threads: int | None = None,
    *,
    stage: str | None = None,
    core_seconds: float = math.inf,
) -> Backend:
    """The back end for `--backend` and `--threads`. The choice is logged, with its reason.

    `auto` considers the GPU only for a `stage` of `speeds.STAGES`, and takes it if it should end
    sooner a job that one CPU core would do in about `core_seconds`.
    """
    threads = check_choice(name, threads)
    backend: Backend = CpuBackend(threads)
    why = ""
    if name == "gpu":
        try:
            backend, why = _checked_device(threads, stage), ", which passed its test jobs"
        except BackendError as error:
            raise BackendError(f"Cannot use --backend gpu: {error}. Use --backend cpu.") from None
    elif name == "auto":
        try:
            cuda_device.require_driver()
            takes_gpu, reason = _gpu_is_sooner(stage, core_seconds, threads)
            backend = _checked_device(threads, stage) if takes_gpu else backend
        except BackendError as error:
            reason = str(error)
        why = f", because {reason}"
    log.info("Back end: %s (%s)%s.", backend.name, backend.describe(), why)
    return backend


def check_choice(name: str, threads: int | None) -> int:
    """Refuse a wrong `--backend` or `--threads`, and give the number of threads."""
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f"--backend cannot be {name!r}: choose auto, cpu or gpu.")
    if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= MAX_THREADS):
        raise InputError(f"--threads cannot be {threads!r}: give 1 to {MAX_THREADS}.")
    return int(threads or available_cores())


def _gpu_is_sooner(stage: str | None, core_seconds: float, threads: int) -> tuple[bool, str]:
    if stage not in STAGES:
        return False, "this stage has too little work for a GPU"
    times = expected_times(stage, core_seconds, threads)
    return times.gpu_s < times.cpu_s, str(times)


def _checked_device(threads: int, stage: str | None) -> Backend:
    """The GPU, once it has passed the stage's test jobs. Other families are tried at first use."""
    cupy = cuda_device.find_cupy()
    from seisgpu.compute.cuda import CudaBackend

    try:
        backend = CudaBackend(cupy, threads, vet=partial(_vet, cupy))
        jobs = ("libraries", *(STAGES[stage].families if stage in STAGES else ()))
        fault = next(filter(None, (_fault(cupy, backend.device_id, job) for job in jobs)), "")
    except Exception as error:  # noqa: BLE001
        fault = _failure(error)
    if fault:
        log.warning("The GPU is not used: run `seisgpu doctor` for a report.")
        raise BackendError(fault)
    return backend


def _vet(cupy: Any, family: str) -> None:
    try:
        fault = _fault(cupy, cupy.cuda.runtime.getDevice(), family)
    except Exception as error:  # noqa: BLE001
        fault = _failure(error)
    if fault:
        raise BackendError(f"Cannot go on, because {fault}. Use --backend cpu.")


def _failure(error: Exception) -> str:
    """CUDA's libraries raise errors of many kinds, some of them a plain `Exception`."""
    return f"the GPU failed a test job ({cuda_device.first_line(error).rstrip('.')})"


@cache
def _fault(cupy: Any, device_id: int, job: str) -> str:
    """Why the device cannot be trusted, or nothing. A process runs each job once on a device."""
    from seisgpu.compute.agreement import compare
    from seisgpu.compute.cuda import CudaBackend

    worst = compare(CudaBackend(cupy, 1), CpuBackend(1), [job])[0]
    return "" if worst.is_small else f"the GPU disagrees with the CPU: {worst}"
