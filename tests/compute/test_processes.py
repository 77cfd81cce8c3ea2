"""Worker processes give what threads give, fail safely, and never outlive their run."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from seisgpu.compute.processes import Offload
from seisgpu.compute.workspace import Workspace, keep_workspace
from tests.support import offloaded


def once_in_a_worker(offload):
    deadline = time.monotonic() + 60
    while (worker := offload.call(offloaded.process_id)) == os.getpid():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return worker


def has_ended(pid):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


def test_a_workers_warning_and_its_error_reach_the_caller(caplog):
    with Offload(1) as offload:
        worker = once_in_a_worker(offload)
        assert offload.call(offloaded.process_id, "100% odd") == worker
        assert caplog.messages == ["100% odd"]
        with pytest.raises(FileNotFoundError):
            offload.call(os.stat, "no such file")
    assert has_ended(worker)


def test_the_call_of_a_killed_worker_is_repeated_here():
    with Offload(1) as offload:
        once_in_a_worker(offload)
        assert offload.call(offloaded.die_unless_in, os.getpid()) == "done"
        assert offload.call(offloaded.process_id) == os.getpid()


def test_closing_does_not_wait_for_a_long_call():
    with Offload(1) as offload:
        once_in_a_worker(offload)
        threading.Timer(0.5, offload.close).start()
        with pytest.raises(CancelledError):
            offload.call(time.sleep, 600)


def test_a_system_without_processes_uses_the_thread(monkeypatch):
    monkeypatch.delattr("loky.ProcessPoolExecutor")
    with Offload(3) as offload:
        assert offload.call(offloaded.process_id) == os.getpid()


def test_workers_end_when_their_parent_is_killed():
    program = (
        "import os, time; from seisgpu.compute.processes import process_pool;"
        "pool = process_pool(1); print(pool.submit(os.getpid).result(), flush=True);"
        "pool.submit(time.sleep, 600).result()"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        worker = int(parent.stdout.readline())
        parent.send_signal(signal.SIGKILL)
    assert has_ended(worker)


def test_a_workspace_gives_separate_aligned_arrays_and_is_reused_only_where_kept():
    def two_tasks():
        room = Workspace(4 * (7 + 15))
        first, second = room.floats(7), room.floats(15)
        assert first.ctypes.data % 64 == second.ctypes.data % 64 == 0
        assert not np.shares_memory(first, second)
        return np.shares_memory(first, Workspace(28).floats(7))

    assert not two_tasks()
    with ThreadPoolExecutor(1, initializer=keep_workspace) as pool:
        assert pool.submit(two_tasks).result()
