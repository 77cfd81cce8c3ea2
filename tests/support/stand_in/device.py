"""The stand-in's memory, transfer counts, streams and events."""

import itertools
import weakref
from dataclasses import dataclass

import numpy as np


class OutOfMemoryError(MemoryError):
    pass


class RaceError(AssertionError):
    """On a device the result would depend on timing."""


def owner_of(values):
    """The array that owns the memory of a view."""
    while isinstance(getattr(values, "base", None), np.ndarray):
        values = values.base
    return values


class PinnedMemory(bytearray):
    pass


@dataclass(eq=False)
class Copy:
    """A copy queued on a side stream, which the host has not yet waited for."""

    stream: "Stream"
    queued_at: int
    target: int  # the id of its owner
    source: weakref.ref
    sent: bytes
    is_awaited: bool = False  # by the default stream


class Device:
    """`uploads`, `downloads` and their bytes count every crossing, even that of one number."""

    def __init__(self, memory_bytes):
        self.memory_bytes = memory_bytes
        self.used_bytes = 0
        self.clock = itertools.count(1)
        self.copies = []
        self.default_stream = Stream(self)
        self._allocated_at = {}
        self.reset_counts()

    def reset_counts(self):
        self.uploads = self.downloads = self.uploaded_bytes = self.downloaded_bytes = 0
        self.launches = []
        self.peak_bytes = self.used_bytes

    def count_upload(self, values):
        self.uploads += 1
        self.uploaded_bytes += values.nbytes

    def count_download(self, values):
        self.downloads += 1
        self.downloaded_bytes += values.nbytes

    def hold(self, values):
        """Charge for an array's memory until its last view has gone."""
        owner = owner_of(values)
        if id(owner) in self._allocated_at:
            return
        if self.used_bytes + owner.nbytes > self.memory_bytes:
            raise OutOfMemoryError(
                f"Out of memory allocating {owner.nbytes:,} bytes "
                f"(allocated so far: {self.used_bytes:,} bytes)."
            )
        self.used_bytes += owner.nbytes
        self.peak_bytes = max(self.peak_bytes, self.used_bytes)
        self._allocated_at[id(owner)] = next(self.clock)
        weakref.finalize(owner, self._release, id(owner), owner.nbytes)

    def _release(self, key, size):
        del self._allocated_at[key]
        self.used_bytes -= size

    def check_arrived(self, values):
        for copy in self.copies:
            if copy.target == id(owner_of(values)) and not copy.is_awaited:
                raise RaceError("an array is used before its upload is known to have ended")

    def queue_copy(self, stream, target, source):
        if not isinstance(owner_of(source).base, PinnedMemory):
            raise RaceError("a copy from pageable memory does not overlap anything")
        owner = id(owner_of(target))
        if stream.follows_default_to < self._allocated_at[owner]:
            raise RaceError("queued kernels may still use the memory that this copy writes")
        at = next(self.clock)
        self.copies.append(Copy(stream, at, owner, weakref.ref(source), source.tobytes()))

    def copies_before(self, stream, time):
        return [copy for copy in self.copies if copy.stream is stream and copy.queued_at < time]

    def finish_copies(self, stream, time):
        for copy in self.copies_before(stream, time):
            self.copies.remove(copy)
            source = copy.source()
            if source is None or source.tobytes() != copy.sent:
                raise RaceError("a pinned buffer was changed or freed during its upload")
            if copy.target not in self._allocated_at and not copy.is_awaited:
                raise RaceError("a device array was freed during its upload")


class Event:
    stream = None
    time = 0

    def synchronize(self):
        if self.stream:
            self.stream.device.finish_copies(self.stream, self.time)


class Stream:
    def __init__(self, device):
        self.device = device
        self.follows_default_to = 0

    def record(self, event=None):
        event = event or Event()
        event.stream, event.time = self, next(self.device.clock)
        return event

    def wait_event(self, event):
        if event.stream is self.device.default_stream:
            self.follows_default_to = max(self.follows_default_to, event.time)
        elif self is self.device.default_stream:
            for copy in self.device.copies_before(event.stream, event.time):
                copy.is_awaited = True

    def synchronize(self):
        self.record().synchronize()
