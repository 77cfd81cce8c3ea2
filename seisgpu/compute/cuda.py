"""The CUDA back end: the same kernels through NVRTC, with cuFFT and CuPy's arrays."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray, Item, Result, Transfer
from seisgpu.compute.cuda_device import first_line
from seisgpu.compute.cuda_sources import COMPILER_OPTIONS, entry_points, joined_source
from seisgpu.compute.cuda_transfers import Transfers
from seisgpu.compute.cufft import Transforms
from seisgpu.compute.registry import Kernel, kernels
from seisgpu.errors import BackendError

# Small blocks spread a few thousand heavy threads over every multiprocessor.
BLOCK_THREADS = 64
SHARED_BYTES = 48 << 10  # what every device gives a block
# A batch leaves room for CuPy's temporaries, cuFFT's work area and the next upload.
_BATCH_SHARE = 1 / 4


class CudaBackend(Backend):
    """Works on CuPy's current device: the first of CUDA_VISIBLE_DEVICES, as dask-cuda arranges.

    `vet` is called with a kernel family's name before its first launch, and may refuse it.
    """

    name = "gpu"

    def __init__(self, cupy: Any, threads: int, vet: Callable[[str], None] | None = None) -> None:
        self.xp = cupy
        self.threads = threads
        self.device_id = cupy.cuda.runtime.getDevice()
        self._total_bytes = cupy.cuda.runtime.memGetInfo()[1]
        self._transfers = Transfers(cupy)
        self.transforms = Transforms(cupy, self._total_bytes)
        self._vet = vet
        self._functions: dict[str, Any] = {}
        self._compiling = threading.Lock()
        self._idle_streams: deque[Any] = deque()

    def describe(self) -> str:
        device = self.xp.cuda.runtime.getDeviceProperties(self.device_id)
        return (
            f"{device['name'].decode()}, sm_{device['major']}{device['minor']}, "
            f"{self._total_bytes / 1e9:.1f} GB"
        )

    def free_bytes(self) -> int:
        pool = self.xp.get_default_memory_pool()
        free = self.xp.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        if limit := pool.get_limit():  # CUPY_GPU_MEMORY_LIMIT
            free = min(free, limit - pool.used_bytes())
        return max(0, int(free))

    def upload(self, host: np.ndarray) -> DeviceArray:
        with self._memory_explained():
            return self._transfers.upload(host)

    def download(self, array: DeviceArray) -> np.ndarray:
        with self._memory_explained():
            return self._transfers.download(array)

    def host_empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        return self._transfers.host_empty(shape, dtype)

    def start_upload(self, host: np.ndarray) -> Transfer:
        with self._memory_explained():
            return self._transfers.start_upload(host)

    def downloader(self, array: DeviceArray) -> Callable[[slice], np.ndarray]:
        with self._memory_explained():
            return self._transfers.downloader(array)

    @contextmanager
    def own_queue(self) -> Iterator[None]:
        # Streams are used again, because the pool keeps freed memory apart for each.
        try:
            stream = self._idle_streams.pop()
        except IndexError:
            stream = self.xp.cuda.Stream(non_blocking=True)
        stream.wait_event(self._transfers.mark(self.xp.cuda.get_current_stream()))
        try:
            with stream, self._memory_explained():
                yield
        finally:
            self._transfers.mark(stream).synchronize()
            self._idle_streams.append(stream)

    def launch(self, kernel: str, count: int, /, **arguments: Any) -> None:
        # CuPy checks no argument, so the CPU twin's signature stands in for the kernel's own.
        entry = kernels()[kernel]
        values = entry.bind(arguments, self.xp.ndarray)
        if count <= 0:
            return
        typed = {
            one.name: one.dtype.type(value) if one.use == "s" else value
            for one, value in zip(entry.parameters, values, strict=True)
        }
        items = BLOCK_THREADS // entry_points(entry.family)[kernel].threads_per_item
        shared_bytes = 4 * items * int(typed.get("shared_floats", 0))
        if shared_bytes > SHARED_BYTES:
            raise BackendError(
                f"{kernel} needs {shared_bytes:,} bytes of shared memory for this job, and a GPU "
                f"gives {SHARED_BYTES:,}. Use --backend cpu."
            )
        self._function(entry)(
            (-(-int(count) // items),),
            (BLOCK_THREADS,),
            (np.int64(count), *typed.values()),
            shared_mem=shared_bytes,
        )

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        with self._memory_explained():
            return [work(item) for item in items]

    def batch_size(self, bytes_per_item: int, count: int) -> int:
        fitting = max(1, int(self.free_bytes() * _BATCH_SHARE / max(1, bytes_per_item)))
        # A power of two stays the same while free memory drifts, so FFT plans are used again.
        return max(1, count) if count <= fitting else 1 << (fitting.bit_length() - 1)

    def rfft(self, x: DeviceArray, n: int | None = None) -> DeviceArray:
        return self._transform("rfft", x, n)

    def irfft(self, x: DeviceArray, n: int) -> DeviceArray:
        return self._transform("irfft", x, n)

    def fft(self, x: DeviceArray, n: int | None = None) -> DeviceArray:
        return self._transform("fft", x, n)

    def ifft(self, x: DeviceArray, n: int | None = None) -> DeviceArray:
        return self._transform("ifft", x, n)

    def _transform(self, kind: str, x: DeviceArray, n: int | None) -> DeviceArray:
        with self._memory_explained():
            return self.transforms(kind, x, int(n or x.shape[-1]))

    def _function(self, entry: Kernel) -> Any:
        with self._compiling:
            if entry.name not in self._functions:
                self._load(entry.family)
        return self._functions[entry.name]

    def _load(self, family: str) -> None:
        if self._vet:
            self._vet(family)
        module = self.xp.RawModule(code=joined_source(family), options=COMPILER_OPTIONS)
        try:
            self._functions |= {name: module.get_function(name) for name in entry_points(family)}
        except self.xp.cuda.compiler.CompileException as error:
            raise BackendError(
                f"The {family} kernels did not compile for this device "
                f"({first_line(error)}). Upgrade CuPy and CUDA, or use --backend cpu."
            ) from None

    @contextmanager
    def _memory_explained(self) -> Iterator[None]:
        try:
            yield
        except self.xp.cuda.memory.OutOfMemoryError as error:
            raise BackendError(
                f"The GPU ran out of memory ({first_line(error).rstrip('.')}). Select less data, "
                "stop other jobs on the device, or use --backend cpu."
            ) from None
