"""Worker processes, for work that spends too long in Python for threads to share one GIL."""

import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from importlib import import_module
from typing import Any, Self, TypeVar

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
                if self._pool:
                    self._pool.shutdown(kill_workers=True)

    def call(self, work: Callable[..., Result], *arguments: Any) -> Result:
        self._start(work.__module__)
        if self._pool and self._idle.acquire(blocking=False):
            try:
                future = self._pool.submit(_with_its_log, work, arguments)
                wait([future, self._closed], return_when=FIRST_COMPLETED)
                result, lines = future.result(timeout=0)
            except Exception as error:  # noqa: BLE001
                if self._closed.done():
                    raise CancelledError from None
                log.debug("A worker process failed, and is not used again: %r", error)
            else:
                self._idle.release()
                for level, text in lines:
                    log.log(level, "%s", text)
                return result
        return work(*arguments)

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
