"""A kernel of a PTX module, ready to launch on native/machine.cpp."""

import ctypes
import math
import re

import numpy as np

from tests.support.emulator import ptx
from tests.support.emulator.native import machine

_SHARED_BYTES, _BLOCK_THREADS = 48 << 10, 1024
_SHARED = re.compile(r"^\s*(?:\.\w+\s+)*?\.shared\s+(\.align[^;]*);", re.MULTILINE)
_TABLE = re.compile(
    r"^(?:\.\w+\s+)?\.(?:global|const)\s+(\.align[^;=]*)(?:=\s*([^;]*))?;", re.MULTILINE
)

# The next three are as in native/warp.hpp, memory.hpp and machine.cpp.
_FIELDS = ("flow", "space", "rounding", "guard", "is_negated", "target", "meeting", "values")
_INSTRUCTION = np.dtype(
    [("operation", "u8"), ("offset", "i8"), *((x, "i4") for x in _FIELDS), ("operands", "i4", 6)]
)
_COUNTS = ("warp_instructions", "thread_instructions", "longest_warp", "requests", "sectors")


class _Launch(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("code", "initial", "is_local")),
        *((x, ctypes.c_uint32) for x in ("registers", "frame_bytes", "shared_bytes", "races")),
        *((name, ctypes.c_uint32 * 3) for name in ("grid", "block")),
        *((name, ctypes.c_uint64) for name in _COUNTS),
        ("fault", ctypes.c_char_p),
        *((name, ctypes.c_uint32) for name in ("fault_at", "fault_thread")),
    )


class KernelFault(AssertionError):
    """On a device this launch would fail, or give a result that cannot be trusted."""


class Program:
    """`allocate(size)` gives device memory, for the module's tables."""

    def __init__(self, module, name, allocate):
        self.name = name
        functions = ptx.functions_of(module)
        limit = re.search(r"\.maxntid\s+([\d, ]+)", functions[name]["limits"])
        self._most_threads = math.prod(map(int, limit[1].split(","))) if limit else _BLOCK_THREADS
        declared = (functions[name]["parameters"] or "").split(",")
        self._parameters = {
            name: ctypes.create_string_buffer(size)
            for name, size in map(ptx.variable, filter(str.strip, declared))
        }
        addresses = {name: ctypes.addressof(room) for name, room in self._parameters.items()}
        addresses |= self._place_shared(module, functions) | _place_tables(module, allocate)
        decoded = ptx.Decoder(functions, name, addresses, machine().shared_window())
        self._texts = [one.text for one in decoded.code]
        self._frame_bytes = decoded.frame_bytes
        self._code = np.array(list(map(_encoded, decoded.code)), _INSTRUCTION)
        self._initial = np.zeros(len(decoded.registers), np.uint64)
        for register, value in (decoded.constants | decoded.local_offsets).items():
            self._initial[register] = value
        self._is_local = np.isin(np.arange(len(self._initial)), list(decoded.local_offsets))

    def _place_shared(self, module, functions):
        """Static arrays one after another, and then the one whose size the launch gives."""
        bodies = [
            x["body"] for name, x in functions.items() if name == self.name or ".func" in x[0]
        ]
        sizes = dict(map(ptx.variable, _SHARED.findall(module)))
        offsets, self._static_shared = {}, 0
        for name in sorted(sizes, key=lambda name: not sizes[name]):
            if any(name in body for body in bodies):
                offsets[name] = ptx.padded(self._static_shared)
                self._static_shared = offsets[name] + sizes[name]
        return offsets

    def run(self, grid, block, shared_bytes, parameters, checks_races):
        """The counts of a launch. `parameters` is the address of CUDA's array of pointers."""
        shared_bytes += self._static_shared
        if not (0 < math.prod(block) <= self._most_threads and shared_bytes <= _SHARED_BYTES):
            raise KernelFault(
                f"{self.name}: too large a block: {block} threads, {shared_bytes} shared bytes"
            )
        if not (0 < grid[0] < 2**31 and all(0 < size < 2**16 for size in grid[1:])):
            raise KernelFault(f"{self.name}: no device takes a grid of {grid}")
        pointers = (ctypes.c_void_p * len(self._parameters)).from_address(parameters)
        for room, pointer in zip(self._parameters.values(), pointers, strict=True):
            ctypes.memmove(room, pointer, len(room))
        tables = (table.ctypes.data for table in (self._code, self._initial, self._is_local))
        sizes = (len(self._initial), self._frame_bytes, shared_bytes)
        launch = _Launch(*tables, *sizes, checks_races, grid, block)
        machine().run(ctypes.byref(launch))
        if launch.fault:
            raise KernelFault(
                f"{self.name}: {launch.fault.decode()} in thread {launch.fault_thread}, "
                f"at `{' '.join(self._texts[launch.fault_at].split())}`"
            )
        return {name: getattr(launch, name) for name in _COUNTS}


def _place_tables(module, allocate):
    addresses = {}
    for declaration, values in _TABLE.findall(module):
        name, size = ptx.variable(declaration)
        bits = int(re.search(r"\.[subf](\d+)", declaration)[1])
        numbers = [
            int(word[2:], 16) if word[:2] in ("0f", "0d") else int(word) % 2**bits
            for word in re.findall(r"(?<![\w$])-?\d\w*", values)
        ]
        addresses[name] = allocate(size)
        contents = np.array(numbers, f"u{bits // 8}").tobytes().ljust(size, b"\0")
        ctypes.memmove(addresses[name], contents, size)
    return addresses


def _encoded(one):
    operation = machine().operation_named(one.operation.encode()) or 0
    if one.flow == ptx.Flow.COMPUTE and not operation:
        one.flow = ptx.Flow.TRAP  # a fault only if a thread gets here
    fields = (getattr(one, name) for name in _FIELDS)
    return operation, one.offset, *fields, (one.operands + [0] * 6)[:6]
