"""The emulated device: its memory, its launches, and the counts of what it was asked to do."""

import ctypes
import itertools
import math
import mmap
import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass

from seisgpu.compute.registry import extension, kernels
from tests.support.emulator.native import machine
from tests.support.emulator.program import KernelFault, Program

_ADDRESS_SPACE = 1 << 42
_MAP_NORESERVE = 0x4000
_GAP_BYTES = 1 << 16  # after each allocation, so that an overrun does not land in the next


@dataclass
class KernelCounts:
    """Sums over a kernel's launches. Only PTX that has run adds to those after `widest`."""

    launches: int = 0
    threads: int = 0
    widest: int = 0  # the threads of the largest launch
    warp_instructions: int = 0
    thread_instructions: int = 0
    longest_warp: int = 0  # the instructions of each launch's longest warp: those in sequence
    requests: int = 0  # to global memory, by a warp
    sectors: int = 0  # of 32 bytes, that those requests touch


class Device:
    """`mode` says what a launch does.

    - "ptx" runs the kernel's PTX, with every check.
    - "twin" runs the CPU twin of each of our kernels: right results at full size, unchecked.
    - "free" does nothing, and downloads give zeros, so that only the host's work is left.
    """

    def __init__(self):
        self.mode, self.memory_bytes, self.used_bytes = "ptx", 8 * 10**9, 0
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE
        self._arena = mmap.mmap(-1, _ADDRESS_SPACE, flags)
        self._base = ctypes.addressof(ctypes.c_char.from_buffer(self._arena))
        self._top, self._sizes = _GAP_BYTES, {}
        self.pinned = {}  # the size of each page-locked range of the host, by its start
        self.handles = itertools.count(16)
        self._modules, self._functions, self._programs = {}, {}, {}
        self._lock = threading.RLock()
        self.reset_counts()

    def reset_counts(self):
        self.kernels = defaultdict(KernelCounts)
        self.copied_bytes = Counter()  # by direction, and "pinned" or "pageable"
        self.largest_pageable_bytes = 0
        self.plans = Counter()  # how often each (length, type, rows) was planned
        self.transformed_bytes = 0
        self.peak_bytes = self.used_bytes
        self.own_seconds = Counter()  # the CPU time spent on being a device, by thread
        self.faults = []

    @contextmanager
    def working(self):
        """Around what a device would do, or a run after the first would not, to time it."""
        with self._lock:
            began = time.thread_time()
            try:
                yield
            except KernelFault as fault:
                self.faults.append(fault)  # in case the product catches it and falls back
                raise
            finally:
                self.own_seconds[threading.get_ident()] += time.thread_time() - began

    def allocate(self, size):
        """Memory full of NaN. An address is never used twice, so a use after free is an overrun."""
        with self.working():
            start, size = self._base + self._top, max(1, size)
            self._top += -(-size // _GAP_BYTES) * _GAP_BYTES + _GAP_BYTES
            self._sizes[start] = size
            self.used_bytes += size
            self.peak_bytes = max(self.peak_bytes, self.used_bytes)
            machine().allow(start, size)
            if self.mode != "free":
                ctypes.memset(start, 0xFF, size)
            return start

    def free(self, start):
        with self.working():
            size = self._sizes.pop(start)
            self.used_bytes -= size
            machine().forbid(start, size)
            self._arena.madvise(mmap.MADV_DONTNEED, start - self._base, size)

    def holds(self, address):
        return 0 <= address - self._base < _ADDRESS_SPACE

    def is_pinned(self, address):
        return any(0 <= address - start < size for start, size in self.pinned.copy().items())

    def copy(self, target, source, size):
        with self.working():
            if not (self.holds(target) and self.holds(source)):
                way, host = ("up", source) if self.holds(target) else ("down", target)
                is_pinned = self.is_pinned(host)
                self.copied_bytes[way, "pinned" if is_pinned else "pageable"] += size
                if not is_pinned:
                    self.largest_pageable_bytes = max(self.largest_pageable_bytes, size)
            if self.mode != "free":
                ctypes.memmove(target, source, size)
            elif not self.holds(target):
                ctypes.memset(target, 0, size)

    def fill(self, start, value, size):
        if self.mode != "free":
            with self.working():
                ctypes.memset(start, value, size)

    def load_module(self, image):
        self._modules[handle := next(self.handles)] = bytes(image).rstrip(b"\0").decode()
        return handle

    def find_function(self, module, name):
        self._functions[handle := next(self.handles)] = (self._modules[module], name)
        return handle

    def launch(self, function, grid, block, shared_bytes, parameters):
        module, name = key = self._functions[function]
        with self.working():
            counts, threads = self.kernels[name], math.prod(grid) * math.prod(block)
            counts.launches += 1
            counts.threads += threads
            counts.widest = max(counts.widest, threads)
            if self.mode == "twin" and name in kernels():
                _run_twin(kernels()[name], parameters)
            elif self.mode != "free":
                if key not in self._programs:
                    self._programs[key] = Program(module, name, self.allocate)
                # CuPy's reductions count on a warp's lanes keeping step, which looks like a race.
                checks_races = not name.startswith("cupy")
                found = self._programs[key].run(grid, block, shared_bytes, parameters, checks_races)
                for quantity, amount in found.items():
                    setattr(counts, quantity, getattr(counts, quantity) + amount)


def _run_twin(twin, parameters):
    first, *pointers = (ctypes.c_void_p * (1 + len(twin.parameters))).from_address(parameters)
    scalars = {"f": ctypes.c_float, "d": ctypes.c_double, "i": ctypes.c_int, "I": ctypes.c_uint}
    values = []
    for (_, use, dtype), pointer in zip(twin.parameters, pointers, strict=True):
        kind = scalars.get(dtype.char, ctypes.c_longlong) if use == "s" else ctypes.c_longlong
        value = kind.from_address(pointer).value
        values.append(value if use == "s" else (ctypes.c_char * 1).from_address(value or pointer))
    count = ctypes.c_longlong.from_address(first).value
    extension().run(twin.handle, 0, count, count, tuple(values))
