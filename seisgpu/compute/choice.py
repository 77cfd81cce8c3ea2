"""Which back end a stage gets."""

from functools import cache
from numbers import Integral
from typing import Any

from seisgpu.compute import cuda_device
from seisgpu.compute.backend import Backend
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.threads import available_cores
from seisgpu.errors import BackendError, InputError
from seisgpu.progress import log

MAX_THREADS = 1024


def choose_backend(name: str = "auto", threads: int | None = None) -> Backend:
    """The back end for `--backend` and `--threads`. The choice is logged."""
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f"--backend cannot be {name!r}: choose auto, cpu or gpu.")
    if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= MAX_THREADS):
        raise InputError(f"--threads cannot be {threads!r}: give 1 to {MAX_THREADS}.")
    threads = int(threads or available_cores())
    backend: Backend = CpuBackend(threads)
    why = ""
    if name != "cpu":
        try:
            backend = _checked_device(threads)
            why = ", which agrees with the CPU on a test job"
        except BackendError as error:
            if name == "gpu":
                raise BackendError(
                    f"Cannot use --backend gpu: {error}. Use --backend cpu."
                ) from None
            why = f", because {error}"
    log.info("Back end: %s (%s)%s.", backend.name, backend.describe(), why)
    return backend


def _checked_device(threads: int) -> Backend:
    cupy = cuda_device.find_cupy()
    from seisgpu.compute.cuda import CudaBackend

    try:
        backend = CudaBackend(cupy, threads)
        fault = _disagreement(cupy, backend.device_id)
    except cuda_device.faults(cupy) as error:
        fault = f"the GPU failed a test job ({cuda_device.first_line(error).rstrip('.')})"
    if fault:
        log.warning("The GPU is not used: run `seisgpu doctor` for a report.")
        raise BackendError(fault)
    return backend


@cache
def _disagreement(cupy: Any, device_id: int) -> str:
    """Why the device cannot be trusted, or nothing. A process asks once for each device."""
    from seisgpu.compute.agreement import compare
    from seisgpu.compute.cuda import CudaBackend

    worst = compare(CudaBackend(cupy, 1), CpuBackend(1))[0]
    return "" if worst.is_small else f"the GPU disagrees with the CPU: {worst}"
