"""Copies between the host and the device, through pinned memory and beside the kernels.

A copy from ordinary, pageable memory overlaps nothing, and moves at about half the speed.
"""

import math
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from seisgpu.compute.backend import DeviceArray, Transfer

# CuPy's pool never gives pinned memory back, so larger arrays cross in pieces of this size.
PIECE_BYTES = 64 << 20

_pinned: dict[int, int] = {}  # the start and the end of each page-locked range


def _is_pinned(host: np.ndarray) -> bool:
    at = host.ctypes.data
    return (
        host.flags.c_contiguous
        and host.dtype.isnative
        and any(start <= at <= end - host.nbytes for start, end in _pinned.copy().items())
    )


class _Copy(Transfer):
    """Holds both ends, so that neither pool lends them out while the copy runs."""

    def __init__(self, cupy: Any, source: Any, target: Any, arrived: Any) -> None:
        super().__init__(target)
        self._cupy, self._source, self._arrived = cupy, source, arrived

    def queued(self) -> DeviceArray:
        if (arrived := self._arrived) is not None:
            self._cupy.cuda.get_current_stream().wait_event(arrived)
        return super().queued()

    def result(self) -> Any:
        if (arrived := self._arrived) is not None:
            arrived.synchronize()
            self._source = self._arrived = None
        return super().result()

    def __del__(self) -> None:
        self.result()


class Transfers:
    """A stream for each direction, since a device can copy both ways at once."""

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        # A blocking stream would take turns with the default one, on which the kernels run.
        self._up, self._down = (cupy.cuda.Stream(non_blocking=True) for _ in range(2))

    def host_empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        block = np.frombuffer(self._cupy.cuda.alloc_pinned_memory(max(1, size)), np.uint8, size)
        start = block.ctypes.data
        _pinned[start] = start + size
        weakref.finalize(block, _pinned.pop, start, None)
        return block.view(dtype).reshape(shape)

    def mark(self, stream: Any) -> Any:
        """An event after what `stream` holds. A thread that waits for it sleeps."""
        return stream.record(self._cupy.cuda.Event(block=True, disable_timing=True))

    def upload(self, host: np.ndarray) -> DeviceArray:
        if _is_pinned(host) or host.nbytes > PIECE_BYTES:
            return self.start_upload(host).result()
        # CuPy stages this in pinned memory, and queues it with the kernels.
        return self._cupy.asarray(np.ascontiguousarray(host))

    def start_upload(self, host: np.ndarray) -> Transfer:
        target = self._cupy.empty(host.shape, host.dtype.newbyteorder("="))
        if host.nbytes <= PIECE_BYTES or _is_pinned(host):
            return self._send(host, target)
        for part, room in _pieces(np.ascontiguousarray(host), target):
            self._send(part, room).result()
        return Transfer(target)

    def _send(self, host: np.ndarray, target: DeviceArray) -> Transfer:
        if not host.size:
            return Transfer(target)
        staged = host
        if not _is_pinned(host):
            staged = self.host_empty(host.shape, target.dtype)
            staged[...] = host
        # The pool may have handed out memory that kernels still in the queue are using.
        self._up.wait_event(self.mark(self._cupy.cuda.get_current_stream()))
        target.set(staged, stream=self._up)
        return _Copy(self._cupy, staged, target, self.mark(self._up))

    def download(self, array: DeviceArray) -> np.ndarray:
        """On the caller's own stream, so that it waits for no other thread's kernels."""
        stream, array = self._cupy.cuda.get_current_stream(), self._contiguous(array)
        if array.nbytes <= PIECE_BYTES:
            return self._fetch(array, stream)
        host = np.empty(array.shape, array.dtype)
        for part, room in _pieces(array, host):
            room[...] = self.download(part)
        return host

    def downloader(self, array: DeviceArray) -> Callable[[slice], np.ndarray]:
        array = self._contiguous(array)
        made = self.mark(self._cupy.cuda.get_current_stream())

        def fetch(some: slice) -> np.ndarray:
            self._down.wait_event(made)
            return self._fetch(array[some], self._down)

        return fetch

    def _fetch(self, array: DeviceArray, stream: Any) -> np.ndarray:
        host = self.host_empty(array.shape, array.dtype)
        if array.size:
            array.get(stream=stream, out=host, blocking=False)
        return _Copy(self._cupy, array, host, self.mark(stream)).result()

    def _contiguous(self, array: DeviceArray) -> DeviceArray:
        return array if array.flags.c_contiguous else self._cupy.ascontiguousarray(array)


def _pieces(source: Any, target: Any) -> Iterator[tuple[Any, Any]]:
    source, target, step = source.reshape(-1), target.reshape(-1), PIECE_BYTES // source.itemsize
    return ((source[at : at + step], target[at : at + step]) for at in range(0, source.size, step))
