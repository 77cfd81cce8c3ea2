"""Work that a worker process can import, and a way to send it a small job's tasks."""

import os
import signal
from contextlib import contextmanager

from seisgpu.compute import processes
from seisgpu.progress import log


def process_id(warning=None):
    if warning:
        log.warning("%s", warning)
    return os.getpid()


def die_unless_in(parent):
    if os.getpid() != parent:
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


@contextmanager
def all_in_workers(monkeypatch):
    """Make each call that may be offloaded wait for a worker. Yields the names of those sent."""
    sent = set()

    def takes_process(self, work):
        self._start(work.__module__)
        if self._pool:
            sent.add(work.__name__)
        return bool(self._pool)

    def send(self, work, arguments):
        return self._pool.submit(processes._with_its_log, work, arguments).result()[:1]

    with monkeypatch.context() as patch:
        patch.setattr(processes.Offload, "_takes_process", takes_process)
        patch.setattr(processes.Offload, "_send", send)
        yield sent
