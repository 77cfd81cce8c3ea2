"""Tasks on the workers of a Dask scheduler."""

import errno
import os
import queue
import re
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import choose_backend
from seisgpu.compute.cluster import TASKS_IN_FLIGHT_PER_SLOT, Result, Task, usable_bytes
from seisgpu.compute.threads import available_cores
from seisgpu.errors import BackendError, InputError
from seisgpu.progress import log
from seisgpu.version import __version__

_CONNECT_TIMEOUT_S = 10
_FILE_TIMEOUT_S = 30  # a batch job often starts its scheduler and its client together
_WORKER_TIMEOUT_S = 3600
_LOOK_EVERY_S = 1.0
_RESULT_TIMEOUT_S = 10.0
_RETRY_AFTER_S = (0.5, 2.0, 10.0)  # a network file system fails now and then, and recovers
_LASTING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_WORKER = "The last worker is gone. Waiting for another."
_NO_SCHEDULER = "The scheduler went away. Start it, and run again."


def connect(scheduler: str) -> Any:
    """A client of the scheduler at this address, or in this file."""
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    if not scheduler.strip():
        raise InputError("--scheduler is empty. Give an address such as tcp://host:8786.")
    is_address = not os.path.isfile(scheduler) and re.search(r"://|:\d+$", scheduler)
    if not is_address:
        _wait_for_file(Path(scheduler))
    where = {"address" if is_address else "scheduler_file": scheduler}
    try:
        return Client(**where, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check --scheduler."
        ) from None


def _wait_for_file(path: Path) -> None:
    may_come = path.parent.is_dir() and not path.is_dir()
    deadline = time.monotonic() + _FILE_TIMEOUT_S * may_come
    if may_come and not path.exists():
        log.info("Waiting up to %d s for the scheduler file %s.", _FILE_TIMEOUT_S, path)
    while not (path.is_file() and path.stat().st_size):
        if time.monotonic() >= deadline:
            raise InputError(
                f"No scheduler has written the file {path}. Start one with --scheduler-file, or "
                "give --scheduler an address such as tcp://host:8786."
            )
        time.sleep(0.1)


class DaskRunner:
    """A task for each thread of each worker. The scheduler repeats those of a worker that dies."""

    is_local = False

    def __init__(self, client: Any, backend_name: str, stage: str | None) -> None:
        self._client, self._choice = client, (backend_name, stage)
        self._threads("Waiting for the scheduler's first worker.")
        workers = list(client.run(_Checked(_describe_worker, self._choice).portable()).values())
        workers = [_accepted(worker) for worker in workers]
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
        from distributed import KilledWorker

        waiting, finished = iter(tasks), queue.SimpleQueue[Any]()
        running: dict[Any, tuple[Task, int]] = {}

        def submit(task: Task, failures: int) -> None:
            call = _Checked(_run_task, (self._choice, at_once, work, task)).portable()
            future = self._client.submit(call, key=f"seisgpu-{uuid.uuid4().hex}")
            running[future] = task, failures
            future.add_done_callback(finished.put)

        try:
            while True:
                # Counted each time, because a batch queue adds workers as the run goes on.
                threads = self._threads(_NO_WORKER)
                room = max(0, TASKS_IN_FLIGHT_PER_SLOT * threads - len(running))
                for task in islice(waiting, room):
                    submit(task, 0)
                if not running:
                    return
                for future in _some_of(finished):
                    task, failures = running.pop(future)
                    try:
                        result = self._result(future)
                    except OSError as error:
                        if error.errno in _LASTING_FAULTS or failures == len(_RETRY_AFTER_S):
                            raise
                        log.warning("A task failed (%s), and is tried again.", error)
                        time.sleep(_RETRY_AFTER_S[failures])
                        submit(task, failures + 1)
                    else:
                        yield task, _accepted(result)
        except KilledWorker:
            raise BackendError(
                "One task outlived several workers, which usually means that they ran out of "
                "memory. Give a smaller --memory, or larger workers, and run again."
            ) from None
        except CancelledError:
            raise BackendError(_NO_SCHEDULER) from None
        finally:
            if running and self._client.status == "running":
                self._client.cancel(list(running))

    def _result(self, future: Any) -> Any:
        """A worker may go before it hands a result over, and then there may be none to redo it."""

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        while future.status != "error":
            with suppress(TimeoutError):
                return self._client.sync(fetch, callback_timeout=_RESULT_TIMEOUT_S)
            self._threads(_NO_WORKER)
        return future.result()

    def _threads(self, notice: str) -> int:
        """Of all workers together. If there is none, the user is told, and one is waited for."""
        deadline = None
        while True:
            try:
                if threads := sum(self._client.nthreads().values()):
                    return int(threads)
            except (OSError, AttributeError, RuntimeError):  # as the client closes
                raise BackendError(_NO_SCHEDULER) from None
            if deadline is None:
                log.warning("%s", notice)
                deadline = time.monotonic() + _WORKER_TIMEOUT_S
            if time.monotonic() > deadline:
                raise BackendError("The scheduler has no worker. Start some, and run again.")
            time.sleep(_LOOK_EVERY_S / 4)


def _some_of(finished: queue.SimpleQueue[Any]) -> Iterator[Any]:
    try:
        yield finished.get(timeout=_LOOK_EVERY_S)
        while True:
            yield finished.get_nowait()
    except queue.Empty:
        return


class _Checked(NamedTuple):
    """A call that a worker makes only if it has this version of seisgpu."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def portable(self) -> Callable[..., tuple[str, Any]]:
        """The check travels by value, since another version's own code may make none.

        Dask does not look inside the arguments either. `Client.run` adds its worker to them.
        """
        from distributed.protocol.pickle import dumps

        payload, wanted = dumps(tuple(self)), __version__

        def call(dask_worker: Any = None) -> tuple[str, Any]:
            import pickle
            import socket

            try:
                from seisgpu.version import __version__ as found
            except ImportError as error:
                return f"A worker on {socket.gethostname()} cannot run seisgpu ({error})", None
            if found != wanted:
                return f"A worker on {socket.gethostname()} runs seisgpu {found}", None
            function, arguments = pickle.loads(payload)
            return "", function(*arguments, *[dask_worker] * (dask_worker is not None))

        return call


def _accepted(answer: tuple[str, Any]) -> Any:
    refusal, result = answer
    if refusal:
        raise BackendError(f"{refusal}. Install seisgpu {__version__} there, and run again.")
    return result


_choosing = threading.Lock()


def _run_task(
    choice: tuple[str, str | None], at_once: int, work: Callable[..., Result], task: Any
) -> Result:
    with _choosing:
        backend = _worker_backend(*choice)
        gate = _gate(1 if backend.name == "gpu" else at_once or 1 << 20)
    with gate:
        return work(task, backend)


@cache
def _gate(at_once: int) -> threading.Semaphore:
    return threading.Semaphore(at_once)


@cache
def _worker_backend(name: str, stage: str | None) -> Backend:
    """Each worker takes the first GPU that it can see; dask-cuda shows each a different one, and
    gives it the cores that lie nearest.
    """
    backend = choose_backend(name, 1, stage=stage)
    if backend.name == "gpu":
        backend.threads = available_cores()
    return backend


def _describe_worker(backend_name: str, stage: str | None, worker: Any) -> dict[str, Any]:
    with _choosing:
        backend = _worker_backend(backend_name, stage)
    free = usable_bytes(backend)
    return {
        "device": backend.name,
        "slots": worker.state.nthreads if backend.name == "cpu" else 1,
        "free_bytes": min(free, worker.memory_manager.memory_limit or free),
    }
