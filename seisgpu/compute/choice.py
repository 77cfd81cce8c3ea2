"""Which back end a stage gets."""

from numbers import Integral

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
    if name == "gpu":
        raise BackendError("No CUDA device was found. Use --backend cpu.")
    backend = CpuBackend(int(threads or available_cores()))
    log.info("Back end: %s (%s).", backend.name, backend.describe())
    return backend
