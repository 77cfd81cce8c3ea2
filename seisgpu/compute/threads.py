"""Host threads, for work that releases the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()
# The limits on BLAS that are in force, each of which can restore the one before it.
_blas_limits: list[Any] = []
_blas_lock = threading.Lock()


def available_cores() -> int:
    """The cores that this process may use, which a batch scheduler may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    """Limit BLAS's threads. The limit is the whole process's, so calls that overlap share it."""
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        _blas_limits.append(threadpool_limits(threads))
    try:
        yield
    finally:
        with _blas_lock:
            # Undone in the reverse order of their making, whichever call it is that ends.
            _blas_limits.pop().restore_original_limits()


def on_worker_thread() -> bool:
    return getattr(_this_thread, "is_worker", False)


def mark_worker_thread() -> None:
    """Keep the calling thread's own parallel work on that thread."""
    _this_thread.is_worker = True


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, initializer=mark_worker_thread)


# A forked child inherits the pools but not their threads.
os.register_at_fork(after_in_child=_pool.cache_clear)


def thread_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`work` on each item, results in order. A nested call runs on its caller's thread."""
    items = list(items)
    if threads == 1 or len(items) < 2 or on_worker_thread():
        return [work(item) for item in items]
    futures = [_pool(threads).submit(work, item) for item in items]
    try:
        return [future.result() for future in futures]
    finally:
        # After an error or Ctrl-C, no thread may go on writing to arrays that are about to go.
        wait([future for future in futures if not future.cancel()])
