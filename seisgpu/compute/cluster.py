"""Independent tasks, run on this machine's threads or on the workers of a Dask scheduler."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Protocol, TypeVar

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import check_choice, choose_backend
from seisgpu.compute.memory import free_host_bytes
from seisgpu.compute.processes import Offload
from seisgpu.compute.threads import mark_worker_thread
from seisgpu.compute.workspace import keep_workspace

Task = TypeVar("Task")
Result = TypeVar("Result")

TASKS_IN_FLIGHT_PER_SLOT = 3
_running = threading.local()


class Runner(Protocol):
    """Where tasks run."""

    slots: int  # tasks that run at once
    slots_per_process: int  # of those, how many share one memory budget
    device: str  # "cpu" or "gpu"
    is_local: bool  # whether tasks share this process's memory

    def free_bytes(self) -> int:
        """Memory that one process's tasks can take between them, on the host and the device."""

    def map(
        self,
        work: Callable[[Task, Backend], Result],
        tasks: Iterable[Task],
        at_once: int = 0,
        processes: bool = False,
    ) -> Iterator[tuple[Task, Result]]:
        """Each task with `work(task, backend)`, in the order that they finish.

        `at_once`, if given, caps how many run together in one process. `processes` lets local
        threads hand tasks to worker processes, which pays for long jobs with much Python in them.
        """


def stop_if_abandoned() -> None:
    """Long tasks call this now and then, so that an error or Ctrl-C need not wait for them."""
    abandoned = getattr(_running, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


class LocalRunner:
    """A task for each thread of the CPU, or one at a time on a GPU."""

    is_local = True

    def __init__(self, backend: Backend) -> None:
        self.backend, self.device = backend, backend.name
        self.slots = self.slots_per_process = backend.threads if backend.name == "cpu" else 1

    def free_bytes(self) -> int:
        return usable_bytes(self.backend)

    def map(
        self,
        work: Callable[[Task, Backend], Result],
        tasks: Iterable[Task],
        at_once: int = 0,
        processes: bool = False,
    ) -> Iterator[tuple[Task, Result]]:
        waiting, threads = iter(tasks), min(self.slots, at_once or self.slots)
        first = list(islice(waiting, TASKS_IN_FLIGHT_PER_SLOT * threads))
        if threads == 1 or len(first) == 1:  # a lone task may use every thread itself
            for batch in (first, waiting):
                yield from ((task, work(task, self.backend)) for task in batch)
            return
        abandoned = threading.Event()

        def start_thread() -> None:
            mark_worker_thread()
            keep_workspace()
            _running.abandoned = abandoned

        pool = ThreadPoolExecutor(threads, initializer=start_thread)
        offload = Offload((threads - 1) * processes)

        def submit(task: Task) -> Future[Result]:
            return pool.submit(offload.call, work, task, self.backend)

        try:
            running = {submit(task): task for task in first}
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    for task in islice(waiting, 1):
                        running[submit(task)] = task
                    yield running.pop(future), future.result()
        finally:
            abandoned.set()
            offload.close()
            pool.shutdown(cancel_futures=True)


def usable_bytes(backend: Backend) -> int:
    return min(backend.free_bytes(), free_host_bytes())


@contextmanager
def task_runner(
    scheduler: str | None,
    backend: str,
    threads: int | None,
    *,
    stage: str | None = None,
    core_seconds: float = math.inf,
) -> Iterator[Runner]:
    """The runner for `--scheduler` (an address or scheduler file), `--backend` and `--threads`.

    `stage` and `core_seconds` are what `auto` goes by, as in `choose_backend`.
    """
    if scheduler is None:
        yield LocalRunner(choose_backend(backend, threads, stage=stage, core_seconds=core_seconds))
        return
    from seisgpu.compute.scheduler import DaskRunner, connect

    check_choice(backend, threads)
    with connect(os.fspath(scheduler)) as client:
        yield DaskRunner(client, backend, stage)
