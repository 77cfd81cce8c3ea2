"""The stand-in's memory, transfer counts, streams and events."""

import itertools
import threading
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


@dataclass(eq=False)
class Copy:
    """A copy queued on a side stream, which the host has not yet waited for."""

    stream: "Stream"
    queued_at: int
    on_device: int  # the id of the owner of its end there
    source: weakref.ref
    sent: bytes
    landing: tuple | None = None  # a download's host array, and what it gets when it ends
    is_awaited: bool = False  # by the default stream


class Device:
    """`uploads`, `downloads` and their bytes count every crossing, even that of one number."""

    def __init__(self, memory_bytes):
        self.memory_bytes = memory_bytes
        self.used_bytes = 0
        self.clock = itertools.count(1)
        self.copies = []
        self.pinned = {}  # the start and the end of each page-locked range
        self.lock = threading.RLock()
        self.default_stream = Stream(self)
        self._allocated_at = {}
        self.reset_counts()

    def reset_counts(self):
        self.uploads = self.downloads = self.uploaded_bytes = self.downloaded_bytes = 0
        self.launches = []
        self.plans = 0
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
        with self.lock:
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
        with self.lock:
            del self._allocated_at[key]
            self.used_bytes -= size

    def new_pinned(self, size):
        memory = np.full(size, 255, np.uint8)
        self.pinned[memory.ctypes.data] = memory.ctypes.data + size
        weakref.finalize(memory, self.pinned.pop, memory.ctypes.data)
        return memory.data

    def check_arrived(self, values):
        for copy in self.copies[:]:
            is_upload = copy.landing is None and not copy.is_awaited
            if is_upload and copy.on_device == id(owner_of(values)):
                raise RaceError("an array is used before its upload is known to have ended")

    def queue_copy(self, stream, on_device, on_host, is_upload):
        at = on_host.ctypes.data
        if not any(start <= at < end for start, end in self.pinned.copy().items()):
            raise RaceError("a copy from or to pageable memory does not overlap anything")
        owner = id(owner_of(on_device))
        if stream.follows_default_to < self._allocated_at[owner]:
            raise RaceError("queued kernels may still use the memory of this copy")
        source = on_host if is_upload else on_device
        copy = Copy(stream, next(self.clock), owner, weakref.ref(source), source.tobytes())
        if not is_upload:
            copy.landing = (on_host, on_device.copy())
            on_host.reshape(-1).view(np.uint8)[:] = 255
        self.copies.append(copy)

    def copies_before(self, stream, time):
        return [one for one in self.copies[:] if one.stream is stream and one.queued_at < time]

    def finish_copies(self, stream, time):
        with self.lock:
            for copy in self.copies_before(stream, time):
                self.copies.remove(copy)
                source = copy.source()
                if source is None or source.tobytes() != copy.sent:
                    raise RaceError("the source of a copy was changed or freed on its way")
                if copy.on_device not in self._allocated_at and not copy.is_awaited:
                    raise RaceError("a device array was freed during its upload")
                if copy.landing:
                    np.copyto(*copy.landing)


class Event:
    stream = None
    time = 0

    def synchronize(self):
        if self.stream:
            self.stream.device.finish_copies(self.stream, self.time)


class Stream:
    """Kernels end at once, so all the streams that they run on count as the default one."""

    ptr = 0

    def __init__(self, device):
        self.device = device
        self.follows_default_to = 0

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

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
