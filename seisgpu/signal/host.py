"""Records are cleaned on the thread that reads them, whichever back end takes them afterwards."""

from functools import cache

from seisgpu.compute.backend import Backend
from seisgpu.compute.cpu import CpuBackend


@cache
def host() -> Backend:
    return CpuBackend(threads=1)
