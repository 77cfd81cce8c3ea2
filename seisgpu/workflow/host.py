"""`--backend` and `--threads` for the stages that have no GPU path."""

from seisgpu.compute import choose_backend
from seisgpu.progress import log


def host_threads(backend: str, threads: int | None) -> int:
    """Check both flags as any stage does, and return how many CPU threads to use."""
    chosen = choose_backend("cpu" if backend == "auto" else backend, threads)
    if backend == "gpu":
        log.info("This stage runs on the CPU whatever the back end.")
    return chosen.threads
