"""Uploads that overlap the work on earlier batches."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute.backend import DeviceArray


class _Transfer(NamedTuple):
    target: DeviceArray
    staging: np.ndarray  # pinned; held so that the pool cannot lend it out during the copy
    arrived: Any  # an event on the copy stream


def overlapped_uploads(cupy: Any, batches: Iterable[np.ndarray]) -> Iterator[DeviceArray]:
    """Each batch on the device, yielded once the copy of the next has been queued.

    The caller may keep the yielded arrays, and `batches` may refill one host buffer.
    """
    # A blocking stream would take turns with the default one, on which the kernels run.
    copies = cupy.cuda.Stream(non_blocking=True)
    travelling: deque[_Transfer] = deque()
    try:
        for batch in batches:
            travelling.append(_start(cupy, copies, batch))
            if len(travelling) > 1:
                yield _finish(travelling)
        if travelling:
            yield _finish(travelling)
    finally:
        # If the caller stops early, neither end of a copy may be freed while it runs.
        copies.synchronize()


def _start(cupy: Any, copies: Any, batch: np.ndarray) -> _Transfer:
    dtype = batch.dtype.newbyteorder("=")
    pinned = cupy.cuda.alloc_pinned_memory(max(1, batch.nbytes))
    staging = np.ndarray(batch.shape, dtype, buffer=pinned)
    staging[...] = batch
    target = cupy.empty(batch.shape, dtype)
    # The pool may have handed out memory that kernels still in the queue are using.
    copies.wait_event(cupy.cuda.get_current_stream().record(cupy.cuda.Event(disable_timing=True)))
    if batch.size:
        target.set(staging, stream=copies)
    return _Transfer(target, staging, copies.record(cupy.cuda.Event(disable_timing=True)))


def _finish(travelling: deque[_Transfer]) -> DeviceArray:
    """Waiting on the host frees the staging buffer, and keeps the host from running far ahead."""
    travelling[0].arrived.synchronize()
    return travelling.popleft().target
