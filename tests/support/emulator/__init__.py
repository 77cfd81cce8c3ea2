"""A CUDA device in software, on which the real CuPy runs the PTX that NVRTC really produces.

    with emulated_gpu() as device:
        seisgpu.correlate(records, backend="gpu")

A race, an overrun or a misaligned access raises `KernelFault`. docs/gpu.md says what it can and
cannot show. It leans on CuPy's internals, so the `emulator` extra pins CuPy's version.
"""

import os
import sys
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import metadata
from unittest import mock

from seisgpu.compute import choice, cuda_device
from tests.support.emulator import libraries, runtime
from tests.support.emulator.device import Device
from tests.support.emulator.native import CACHE
from tests.support.emulator.program import KernelFault

__all__ = ["KernelFault", "emulated_gpu", "why_unavailable"]

_CUPY = ("cupy-cuda12x", "14.3.")


def why_unavailable():
    try:
        is_installed = metadata.version(_CUPY[0]).startswith(_CUPY[1])
    except metadata.PackageNotFoundError:
        is_installed = False
    if not is_installed:
        return "the emulator needs Linux and `pip install '.[emulator]'`"
    if "cupy" in sys.modules and not _connected.cache_info().currsize:
        return "this process has imported CuPy for a real device"
    return ""


@cache
def _connected():
    """The device that CuPy uses from now until the process ends."""
    if reason := why_unavailable():
        raise RuntimeError(reason)
    device = Device()
    # With no accelerator, CuPy uses kernels of its own in place of CUB's and nvmath's.
    options = {"CUPY_COMPILE_WITH_PTX": "1", "CUPY_ACCELERATORS": ""}
    os.environ |= options | {"CUPY_CACHE_DIR": str(CACHE / "ptx")}
    runtime.connect(device)
    libraries.connect_cufft(device)
    import cupy

    libraries.connect_cublas(device)
    libraries.connect_sorts(device, cupy.cuda.thrust)
    compiler = cupy.cuda.compiler
    compiler._compile_with_cache_cuda = device.working()(compiler._compile_with_cache_cuda)
    return device


@contextmanager
def emulated_gpu(mode="ptx", memory_bytes=8 * 10**9, first_use_check=True):
    """Make `--backend gpu` find the emulated `Device`, in one of its modes, with fresh counts."""
    device = _connected()
    import cupy

    device.mode, device.memory_bytes = mode, memory_bytes
    pool = cupy.get_default_memory_pool()
    # Without the pool, every array has bounds of its own.
    cupy.cuda.set_allocator(None if mode == "ptx" else pool.malloc)
    device.reset_counts()
    with ExitStack() as stack:
        stack.callback(pool.free_all_blocks)
        stack.enter_context(mock.patch.object(cuda_device, "_has_driver", lambda: True))
        if mode == "free" or not first_use_check:
            stack.enter_context(mock.patch.object(choice, "_fault", lambda *job: ""))
        yield device
    if device.faults:
        raise device.faults[0]
