"""The CPU back end: vector kernels, FFTW and threads."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from seisgpu.compute import fftw
from seisgpu.compute.backend import Backend, Item, Result
from seisgpu.compute.memory import free_host_bytes
from seisgpu.compute.registry import extension, kernels_by_instruction_set
from seisgpu.compute.threads import on_worker_thread, thread_map
from seisgpu.errors import BackendError

_CACHE_BYTES = 4 << 20
_PIECES_PER_THREAD = 4

# Having freed a block this large, glibc reuses smaller ones and stops asking for new pages.
np.empty(16 << 20, np.uint8)


class CpuBackend(Backend):
    name = "cpu"
    xp = np

    def __init__(self, threads: int, instruction_set: str | None = None) -> None:
        available = kernels_by_instruction_set()
        self.threads = threads
        self.instruction_set = (
            instruction_set or os.environ.get("SEISGPU_ISA") or next(iter(available))
        )
        if self.instruction_set not in available:
            raise BackendError(
                f"This processor cannot run '{self.instruction_set}'. "
                f"Set SEISGPU_ISA to one of {', '.join(available)}, or unset it."
            )
        self.lanes = max(kernel.width for kernel in available[self.instruction_set].values())

    def describe(self) -> str:
        return f"{self.instruction_set}, {self.threads} thread{'s' * (self.threads > 1)}"

    def free_bytes(self) -> int:
        return free_host_bytes()

    def launch(self, kernel: str, count: int, /, **arguments: Any) -> None:
        entry = kernels_by_instruction_set()[self.instruction_set][kernel]
        checked = tuple(entry.bind(arguments, np.ndarray))
        run = extension().run
        if count <= entry.width or self.threads == 1 or on_worker_thread():
            run(entry.handle, 0, count, count, checked)
            return
        # Pieces start on whole blocks, so the thread count never changes which items share one.
        step = -(-count // (entry.width * self.threads * _PIECES_PER_THREAD)) * entry.width
        self.map(
            lambda first: run(entry.handle, first, min(first + step, count), count, checked),
            range(0, count, step),
        )

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        return thread_map(work, items, self.threads)

    def batch_size(self, bytes_per_item: int, count: int) -> int:
        return max(1, min(count, _CACHE_BYTES // max(1, bytes_per_item)))

    def rfft(self, x: np.ndarray, n: int | None = None) -> np.ndarray:
        return fftw.transform("rfft", x, n or x.shape[-1])

    def irfft(self, x: np.ndarray, n: int) -> np.ndarray:
        return fftw.transform("irfft", x, n)

    def fft(self, x: np.ndarray, n: int | None = None) -> np.ndarray:
        return fftw.transform("fft", x, n or x.shape[-1])

    def ifft(self, x: np.ndarray, n: int | None = None) -> np.ndarray:
        return fftw.transform("ifft", x, n or x.shape[-1])
