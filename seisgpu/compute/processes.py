"""Worker processes, for work that spends too long in Python for threads to share one GIL."""

import gc
import logging
import math
import mmap
import os
import signal
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from typing import Any, Self, TypeVar

import numpy as np

from seisgpu.compute.threads import mark_worker_thread
from seisgpu.progress import log
from seisgpu.startup import hide_dask

Result = TypeVar("Result")

WORKER_BYTES = 150e6  # an interpreter with its libraries
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_WATCH_EVERY_S = 0.1


def process_pool(count: int) -> Any:
    """An executor whose workers end with this process, however it ends."""
    # The standard library's pool would run a user's script again.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        count, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends the workers
    hide_dask()
    gc.set_threshold(200_000)  # at the default, collecting takes a tenth of the time

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Offload:
    """Lets threads hand their calls to up to `count` processes, which start at the first call.

    A call runs on its own thread when no process is ready and idle. One that fails in a process is
    repeated on its thread, where a true error is raised as usual, so calls must bear repeating.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None
        self._idle, self._starting = threading.Semaphore(0), threading.Lock()
        self._closed = Future[None]()
        self._blocks: list[_SharedBlock] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """End the processes now. Calls that wait for them raise CancelledError."""
        with self._starting:
            if not self._closed.done():
                self._closed.set_result(None)
                self._count = 0
                self._blocks.clear()
                if self._pool:
                    self._pool.shutdown(kill_workers=True)

    def call(self, work: Callable[..., Result], *arguments: Any) -> Result:
        if self._takes_process(work) and (sent := self._send(work, arguments)):
            return sent[0]
        return work(*arguments)

    def fill(
        self, work: Callable[..., Result], targets: Sequence[np.ndarray], *arguments: Any
    ) -> Result:
        """`work(targets, *arguments)`, which writes every element of these float32 arrays.

        A process writes to shared memory in their place, so no large array goes down a pipe.
        """
        if hasattr(os, "memfd_create") and self._takes_process(work):
            shapes = [target.shape for target in targets]
            with self._shared_block(4 * sum(target.size for target in targets)) as (name, block):
                if sent := self._send(_fill_shared, (work, name, shapes, arguments)):
                    for target, filled in zip(targets, _carve(block, shapes), strict=True):
                        target[...] = filled
                    return sent[0]
        return work(targets, *arguments)

    def _takes_process(self, work: Callable[..., Any]) -> bool:
        self._start(work.__module__)
        return bool(self._pool) and self._idle.acquire(blocking=False)

    def _send(self, work: Callable[..., Result], arguments: Any) -> tuple[Result] | None:
        """The result from the process that this thread has taken, unless it fails."""
        try:
            future = self._pool.submit(_with_its_log, work, arguments)
            wait([future, self._closed], return_when=FIRST_COMPLETED)
            result, lines = future.result(timeout=0)
        except Exception as error:  # noqa: BLE001
            if self._closed.done():
                raise CancelledError from None
            log.debug("A worker process failed, and is not used again: %r", error)
            return None
        self._idle.release()
        for level, text in lines:
            log.log(level, "%s", text)
        return (result,)

    @contextmanager
    def _shared_block(self, size: int) -> Iterator[tuple[tuple[str, int], mmap.mmap]]:
        """Memory with no name on any disk, so that a killed run leaves nothing of it."""
        with self._starting:
            shared = self._blocks.pop() if self._blocks else None
        if shared is None or len(shared.block) < size:
            shared = _SharedBlock(size)
        yield shared.name, shared.block
        self._blocks.append(shared)

    def _start(self, module: str) -> None:
        with self._starting:
            count, self._count = self._count, 0
            try:
                for _ in range(count):
                    self._pool = self._pool or process_pool(count)
                    loading = self._pool.submit(_load, module)
                    loading.add_done_callback(lambda _: self._idle.release())
            except Exception as error:  # noqa: BLE001
                log.debug("This system starts no worker processes: %r", error)


class _SharedBlock:
    def __init__(self, size: int) -> None:
        descriptor = os.memfd_create("seisgpu")
        weakref.finalize(self, os.close, descriptor)
        os.ftruncate(descriptor, max(1, size))
        self.block = mmap.mmap(descriptor, 0)
        self.name = f"/proc/{os.getpid()}/fd/{descriptor}", os.fstat(descriptor).st_ino


@lru_cache(maxsize=256)
def _mapped(path: str, inode: int) -> mmap.mmap:
    """Descriptors are used again, so the inode tells one block from the next."""
    with open(path, "r+b") as file:
        return mmap.mmap(file.fileno(), 0)


def _carve(block: mmap.mmap, shapes: list[tuple[int, ...]]) -> Iterator[np.ndarray]:
    start = 0
    for shape in shapes:
        yield np.ndarray(shape, np.float32, block, start)
        start += 4 * math.prod(shape)


def _fill_shared(
    work: Callable[..., Result], name: tuple[str, int], shapes: Any, arguments: Any
) -> Result:
    return work(list(_carve(_mapped(*name), shapes)), *arguments)


def _load(module: str) -> None:
    import_module(module)


def _with_its_log(work: Callable[..., Result], arguments: Any) -> tuple[Result, list[Any]]:
    lines = []

    def keep(entry: logging.LogRecord) -> bool:
        lines.append((entry.levelno, entry.getMessage()))
        return False

    mark_worker_thread()
    log.setLevel(logging.INFO)
    log.addFilter(keep)
    try:
        return work(*arguments), lines
    finally:
        log.removeFilter(keep)
