"""Reading and writing that go on beside a GPU's work. On the CPU a task does its own, in turn."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray, Transfer
from seisgpu.compute.threads import mark_worker_thread

BATCHES_AHEAD = 2  # of uploads, being read while the device works on an earlier one
_MOST_WRITERS = 8


class Load(NamedTuple):
    """A float32 batch to upload. Each piece is called with the host array, and fills its part."""

    shape: tuple[int, ...]
    pieces: Sequence[Callable[[np.ndarray], Any]]


class Conveyor:
    """Threads that fill pinned buffers for the device, and take finished ones from it.

    Downloads hold no more than `download_bytes` of pinned memory, or one that is larger.
    """

    def __init__(self, backend: Backend, download_bytes: int = 0) -> None:
        self._backend, self._download_bytes = backend, download_bytes
        self._readers = ThreadPoolExecutor(backend.threads, initializer=mark_worker_thread)
        self._writers = ThreadPoolExecutor(min(backend.threads, _MOST_WRITERS))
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

        The CPU puts every batch in `room`, a flat array, if it is large enough.
        """
        if self._backend.name == "cpu":
            for shape, pieces in loads:
                if room is None or len(room) < math.prod(shape):
                    room = np.empty(math.prod(shape), np.float32)
                host = room[: math.prod(shape)].reshape(shape)
                yield host, [fill(host) for fill in pieces]
            return
        waiting, reading = iter(loads), deque[tuple[np.ndarray, list[Future[Any]]]]()
        while True:
            while len(reading) <= BATCHES_AHEAD and (load := next(waiting, None)):
                host = self._backend.host_empty(load.shape, np.float32)
                reading.append((host, [self._readers.submit(fill, host) for fill in load.pieces]))
            if not reading:
                return
            host, futures = reading.popleft()
            results = [future.result() for future in futures]
            transfer = self._backend.start_upload(host)
            yield transfer.queued(), results
            transfer.result()

    def download(self, arrays: Sequence[DeviceArray], write: Callable[..., None]) -> None:
        """Have `write` called with the arrays on the host. They must not change meanwhile."""
        if self._backend.name == "cpu":
            write(*arrays)
            return
        size = sum(array.nbytes for array in arrays)
        while self._writing and (
            self._writing[0][0].done()
            or size + sum(held for _, held in self._writing) > self._download_bytes
        ):
            self._writing.popleft()[0].result()
        transfers = [self._backend.start_download(array) for array in arrays]
        self._writing.append((self._writers.submit(_write_on_arrival, transfers, write), size))

    def finish_writing(self) -> None:
        while self._writing:
            self._writing.popleft()[0].result()


def _write_on_arrival(transfers: list[Transfer], write: Callable[..., None]) -> None:
    write(*(transfer.result() for transfer in transfers))
