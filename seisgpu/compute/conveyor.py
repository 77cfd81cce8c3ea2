"""Reading and writing that go on beside the work of a back end."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray
from seisgpu.compute.threads import mark_worker_thread

BATCHES_AHEAD = 2  # of uploads, being read while the device works on an earlier one
_MOST_WRITERS = 8
_CPU_HELPERS = 2  # threads of each kind, which mostly wait for the disk
_PIECE_BYTES = 8 << 20  # of rows that a writer holds: pinning memory costs more than filling it


class Load(NamedTuple):
    """A float32 batch to upload. Each piece is called with the host array, and fills its part."""

    shape: tuple[int, ...]
    pieces: Sequence[Callable[[np.ndarray], Any]]


class Conveyor:
    """Threads that fill pinned buffers for the device, and take finished ones from it.

    Downloads under way hold no more than `download_bytes`, or one that is larger. On the CPU a
    task does its own reading and writing, in turn, unless that `waits` for a disk.
    """

    def __init__(self, backend: Backend, download_bytes: int = 0, *, waits: bool = False) -> None:
        self._backend, self._download_bytes = backend, download_bytes
        self._is_in_turn = backend.name == "cpu" and not waits
        threads = _CPU_HELPERS if backend.name == "cpu" else backend.threads
        self._readers = ThreadPoolExecutor(threads, initializer=mark_worker_thread)
        self._writers = ThreadPoolExecutor(min(threads, _MOST_WRITERS))
        self._writing: deque[tuple[Future[None], int]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        try:
            if error is None:
                self.finish_writing()
        finally:
            for threads in (self._readers, self._writers):
                threads.shutdown(cancel_futures=True)

    def uploads(
        self, loads: Iterable[Load], room: np.ndarray | None = None
    ) -> Iterator[tuple[DeviceArray, list[Any]]]:
        """Each batch on the device, with what its pieces returned. It lasts until the next.

        Given `room`, a flat array, the CPU reads in turn, and into that if it is large enough.
        """
        if self._is_in_turn or room is not None:
            for shape, pieces in loads:
                if room is None or len(room) < math.prod(shape):
                    room = np.empty(math.prod(shape), np.float32)
                host = room[: math.prod(shape)].reshape(shape)
                yield host, [fill(host) for fill in pieces]
            return
        waiting, reading = iter(loads), deque[tuple[Future[np.ndarray], list[Future[Any]]]]()
        while True:
            while len(reading) <= BATCHES_AHEAD and (load := next(waiting, None)):
                buffer = self._readers.submit(self._backend.host_empty, load.shape, np.float32)
                futures = [self._readers.submit(_fill, piece, buffer) for piece in load.pieces]
                reading.append((buffer, futures))
            if not reading:
                return
            buffer, futures = reading.popleft()
            results = [future.result() for future in futures]
            transfer = self._backend.start_upload(buffer.result())
            yield transfer.queued(), results
            transfer.result()

    def download(self, arrays: Sequence[DeviceArray], write: Callable[..., None]) -> None:
        """Have `write` called with the arrays on the host. They must not change meanwhile."""
        if self._is_in_turn:
            write(*arrays)
            return
        self._wait_for_room(size := sum(array.nbytes for array in arrays))
        fetches = [self._backend.downloader(array) for array in arrays]
        future = self._writers.submit(lambda: write(*(fetch(slice(None)) for fetch in fetches)))
        self._writing.append((future, size))

    def download_rows(
        self, array: DeviceArray, write: Callable[[slice, np.ndarray], None], first: int = 0
    ) -> None:
        """As `download`, in stretches of rows. `write` is told which, counted from `first`."""
        if self._is_in_turn:
            write(slice(first, first + len(array)), array)
            return
        self._wait_for_room(array.nbytes)
        fetch = self._backend.downloader(array)

        def write_piece(start: int, end: int) -> None:
            write(slice(first + start, first + end), fetch(slice(start, end)))

        size = max(1, _PIECE_BYTES * len(array) // max(1, array.nbytes))
        for start in range(0, len(array), size):
            end = min(start + size, len(array))
            # The array is held until its last stretch is written.
            held = array.nbytes if end == len(array) else 0
            self._writing.append((self._writers.submit(write_piece, start, end), held))

    def finish_writing(self) -> None:
        while self._writing:
            self._writing.popleft()[0].result()

    def _wait_for_room(self, size: int) -> None:
        while self._writing and (
            self._writing[0][0].done()
            or size + sum(held for _, held in self._writing) > self._download_bytes
        ):
            self._writing.popleft()[0].result()


def _fill(piece: Callable[[np.ndarray], Any], buffer: Future[np.ndarray]) -> Any:
    return piece(buffer.result())
