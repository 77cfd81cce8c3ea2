"""Independent tasks, run on this machine's threads or on the workers of a Dask scheduler."""

import os
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, Protocol, TypeVar

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import choose_backend
from seisgpu.compute.memory import free_host_bytes
from seisgpu.compute.processes import Offload
from seisgpu.compute.threads import mark_worker_thread
from seisgpu.compute.workspace import keep_workspace
from seisgpu.errors import BackendError, InputError
from seisgpu.progress import log
from seisgpu.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 3600
_TASKS_IN_FLIGHT_PER_SLOT = 3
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
        return _free_bytes(self.backend)

    def map(
        self,
        work: Callable[[Task, Backend], Result],
        tasks: Iterable[Task],
        at_once: int = 0,
        processes: bool = False,
    ) -> Iterator[tuple[Task, Result]]:
        waiting, threads = iter(tasks), min(self.slots, at_once or self.slots)
        first = list(islice(waiting, _TASKS_IN_FLIGHT_PER_SLOT * threads))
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


class DaskRunner:
    """A task for each thread of each worker. The scheduler repeats those of a worker that dies."""

    is_local = False

    def __init__(self, client: Any, backend_name: str) -> None:
        self._client, self._backend_name = client, backend_name
        if not client.nthreads():
            log.info("Waiting for the scheduler's first worker.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise BackendError("The scheduler has no worker. Start some, and run again.") from None
        try:
            workers = list(client.run(_describe_worker, backend_name).values())
        except ImportError as error:
            raise BackendError(
                f"A worker cannot run seisgpu ({error}). Install it there."
            ) from None
        if other := {worker["version"] for worker in workers} - {__version__}:
            raise BackendError(f"Workers run seisgpu {min(other)}: install {__version__} there.")
        self.device = "gpu" if any(worker["device"] == "gpu" for worker in workers) else "cpu"
        self.slots = sum(worker["slots"] for worker in workers)
        self.slots_per_process = max(worker["slots"] for worker in workers)
        self._free_bytes = min(worker["free_bytes"] for worker in workers)
        log.info("Back end: %s, %d Dask workers, %d slots.", self.device, len(workers), self.slots)

    def free_bytes(self) -> int:
        return int(self._free_bytes)

    def map(
        self,
        work: Callable[[Task, Backend], Result],
        tasks: Iterable[Task],
        at_once: int = 0,
        processes: bool = False,
    ) -> Iterator[tuple[Task, Result]]:
        from distributed import KilledWorker, as_completed

        waiting, finishing = iter(tasks), as_completed(loop=self._client.loop)
        running: dict[Any, Task] = {}
        try:
            while True:
                # Counted each time, because a batch queue adds workers as the run goes on.
                room = _TASKS_IN_FLIGHT_PER_SLOT * max(1, sum(self._client.nthreads().values()))
                for task in islice(waiting, max(0, room - len(running))):
                    call = _Call(work, task, self._backend_name, at_once)
                    future = self._client.submit(call, key=f"seisgpu-{uuid.uuid4().hex}")
                    running[future] = task
                    finishing.add(future)
                if not running:
                    return
                for future in finishing.next_batch():
                    yield running.pop(future), future.result()
        except KilledWorker:
            raise BackendError(
                "One task outlived several workers, which usually means that they ran out of "
                "memory. Give a smaller --memory, or larger workers, and run again."
            ) from None
        except CancelledError:
            raise BackendError("The scheduler went away. Start it, and run again.") from None
        finally:
            if running and self._client.status == "running":
                self._client.cancel(list(running))


class _Call:
    """A task as one opaque callable, so that Dask does not look inside its arguments."""

    def __init__(self, work: Callable[..., Any], task: Any, backend: str, at_once: int) -> None:
        self.work, self.task, self.backend, self.at_once = work, task, backend, at_once

    def __call__(self) -> Any:
        with _choosing:
            backend = _worker_backend(self.backend)
            gate = _gate(1 if backend.name == "gpu" else self.at_once or 1 << 20)
        with gate:
            return self.work(self.task, backend)


_choosing = threading.Lock()


@cache
def _gate(at_once: int) -> threading.Semaphore:
    return threading.Semaphore(at_once)


@cache
def _worker_backend(name: str) -> Backend:
    """Each worker takes the first GPU that it can see; dask-cuda shows each a different one."""
    backend = choose_backend(name, 1)
    if backend.name == "gpu":
        backend.threads = min(4, os.cpu_count() or 1)
    return backend


def _free_bytes(backend: Backend) -> int:
    return min(backend.free_bytes(), free_host_bytes())


def _describe_worker(backend_name: str, dask_worker: Any) -> dict[str, Any]:
    with _choosing:
        backend = _worker_backend(backend_name)
    free = _free_bytes(backend)
    return {
        "version": __version__,
        "device": backend.name,
        "slots": dask_worker.state.nthreads if backend.name == "cpu" else 1,
        "free_bytes": min(free, dask_worker.memory_manager.memory_limit or free),
    }


@contextmanager
def task_runner(scheduler: str | None, backend: str, threads: int | None) -> Iterator[Runner]:
    """The runner for `--scheduler` (an address or scheduler file), `--backend` and `--threads`."""
    if scheduler is None:
        yield LocalRunner(choose_backend(backend, threads))
        return
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    scheduler = os.fspath(scheduler)
    if not scheduler.strip():
        raise InputError("--scheduler is empty. Give an address such as tcp://host:8786.")
    where = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
    try:
        client = Client(**where, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check --scheduler."
        ) from None
    with client:
        yield DaskRunner(client, backend)
