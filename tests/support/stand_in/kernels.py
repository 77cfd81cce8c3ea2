"""`RawModule` for the stand-in: CUDA source built by the host's C++ compiler."""

import ctypes
import hashlib
import os
import re
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import cupy
import numpy as np

from seisgpu.compute.registry import kernels_by_instruction_set
from tests.support.stand_in.array import Array, unwrap

_CACHE = Path(__file__).parents[3] / ".pytest_cache" / "stand_in"
_PRELUDE = Path(__file__).with_name("cuda_on_cpu.hpp")
_ENTRY = re.compile(r'extern\s+"C"\s+__global__\s+void\s+(?:__launch_bounds__\(.*?\)\s*)?(\w+)')
_FLAGS = ["-std=c++17", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-math-errno"]
# A device fuses multiplications and additions too.
_FLAGS += ["-ffp-contract=fast", *["-mfma"] * ("avx2" in kernels_by_instruction_set())]
_ONE_GRID_AT_A_TIME = threading.Lock()


def entry_names(code):
    return _ENTRY.findall(code)


@cache
def _library(code):
    entries = "".join(f"STAND_IN_ENTRY({name})\n" for name in entry_names(code))
    text = f"{_PRELUDE.read_text()}\n{code}\n{entries}"
    command = [os.environ.get("CXX", "c++"), *_FLAGS, "-x", "c++", "-"]
    digest = hashlib.sha256(repr((command, sys.platform, text)).encode()).hexdigest()
    path = _CACHE / f"{digest[:24]}.so"
    if not path.exists():
        _CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        built = subprocess.run(
            [*command, "-o", partial], input=text, text=True, capture_output=True
        )
        if built.returncode:
            raise cupy.cuda.compiler.CompileException(built.stderr, code, "stand-in", (), "nvrtc")
        partial.replace(path)
    return ctypes.CDLL(str(path))


class RawModule:
    def __init__(self, device, code, *, options=()):
        if not isinstance(options, tuple):
            raise TypeError("options must be a tuple")
        if re.search(r"^\s*#\s*include", code, re.MULTILINE):
            raise ValueError("NVRTC has no standard headers, and CuPy's cache ignores other ones")
        self.device, self.code = device, code

    def get_function(self, name):
        if name not in entry_names(self.code):
            raise RuntimeError(f"CUDA_ERROR_NOT_FOUND: there is no entry point {name}")
        return RawKernel(self.device, _library(self.code), name)


class RawKernel:
    """`parameters` are as in `registry.Kernel`, but read from the .cu entry point itself."""

    def __init__(self, device, library, name):
        self.device, self.name = device, name
        self._launch = library[f"launch_{name}"]
        text = ctypes.create_string_buffer(1024)
        library[f"describe_{name}"](text)
        codes = text.value.decode()
        self.parameters = tuple(zip(codes[::2], map(np.dtype, codes[1::2]), strict=True))

    def __call__(self, grid, block, args):
        (blocks,), (threads,) = grid, block
        if not (0 < blocks < 2**31 and 0 < threads <= 1024):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: the grid or the block is out of range")
        if len(args) != len(self.parameters):
            raise TypeError(f"{self.name} takes {len(self.parameters)} arguments")
        slots = b"".join(self._slot(position, value) for position, value in enumerate(args))
        self.device.launches.append(self.name)
        with _ONE_GRID_AT_A_TIME:
            self._launch(blocks, threads, slots)

    def _slot(self, position, value):
        use, dtype = self.parameters[position]
        if use == "s":
            # CuPy passes a Python number as 64 bits, whatever the kernel expects.
            scalar = np.array(value)[()] if type(value) in (int, float) else value
            if isinstance(scalar, np.generic) and scalar.dtype == dtype:
                return scalar.tobytes().ljust(8, b"\0")
        elif isinstance(value, Array) and value.dtype == dtype and value.flags.c_contiguous:
            return np.uint64(unwrap(value).ctypes.data).tobytes()
        kind = "scalar" if use == "s" else "contiguous device array"
        raise TypeError(f"argument {position} of {self.name} must be a {dtype} {kind}")
