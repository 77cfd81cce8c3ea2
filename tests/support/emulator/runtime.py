"""Send CuPy's calls to the CUDA runtime and driver to an emulated device.

CuPy makes those calls through two Cython modules. Its other modules copy their C functions'
addresses as they load, so the addresses are replaced before `cupy` itself is imported.
"""

import atexit
import ctypes
import mmap
import re

from tests.support.emulator.native import machine

_CUDA_VERSION, _OUT_OF_MEMORY = 12090, 2
_MAJOR, _MINOR = 8, 0
# By cudaDeviceAttr: an A100's compute capability, multiprocessors, and limits of a launch.
_ATTRIBUTES = {75: _MAJOR, 76: _MINOR, 16: 108, 1: 1024, 10: 32, 8: 48 << 10, 5: 2**31 - 1}
_HOST, _DEVICE = 1, 2  # of cudaMemoryType


def connect(device):
    from cupy_backends.cuda.api import driver, runtime

    def new_handle(*_):
        return next(device.handles)

    def succeed(*_):
        return 0

    def allocate(size):
        if device.used_bytes + size > device.memory_bytes:
            raise runtime.CUDARuntimeError(_OUT_OF_MEMORY)
        return device.allocate(size)

    host_blocks = {}

    def allocate_pinned(size, flags):
        block = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | mmap.MAP_POPULATE)
        start = ctypes.addressof(ctypes.c_char.from_buffer(block))
        host_blocks[start], device.pinned[start] = block, size
        return start

    def free_pinned(start):
        del device.pinned[start], host_blocks[start]

    def copy(target, source, size, *_):
        device.copy(target, source, size)

    def fill(start, value, size, *_):
        device.fill(start, value, size)

    def launch(function, x, y, z, width, height, depth, shared_bytes, stream, parameters, extra):
        device.launch(function, (x, y, z), (width, height, depth), shared_bytes, parameters)

    # Work ends before its call returns, so streams and events have nothing to do.
    idle = """setDevice _ensure_context deviceSynchronize streamDestroy streamWaitEvent
        streamSynchronize streamQuery streamIsCapturing streamGetFlags eventDestroy eventRecord
        eventQuery eventSynchronize getDevice"""
    creating = """streamCreate streamCreateWithFlags streamCreateWithPriority eventCreate
        eventCreateWithFlags"""
    _replace(
        runtime,
        **dict.fromkeys(idle.split(), succeed),
        **dict.fromkeys(creating.split(), new_handle),
        getDeviceCount=lambda: 1,
        driverGetVersion=lambda: _CUDA_VERSION,
        runtimeGetVersion=lambda: _CUDA_VERSION,
        deviceGetAttribute=lambda attribute, _: _ATTRIBUTES.get(attribute, 0),
        getDeviceProperties=lambda _: {"name": b"PTX emulator", "major": _MAJOR, "minor": _MINOR},
        memGetInfo=lambda: (device.memory_bytes - device.used_bytes, device.memory_bytes),
        pointerGetMemoryType=lambda at: (
            _DEVICE if device.holds(at) else _HOST * device.is_pinned(at)
        ),
        malloc=allocate,
        free=device.free,
        hostAlloc=allocate_pinned,
        freeHost=free_pinned,
        memcpy=copy,
        memcpyAsync=copy,
        memset=fill,
        memsetAsync=fill,
    )
    _replace(
        driver,
        ctxGetCurrent=lambda: 1,
        ctxGetDevice=succeed,
        moduleLoadData=device.load_module,
        moduleGetFunction=device.find_function,
        moduleUnload=succeed,
        launchKernel=launch,
    )
    atexit.register(machine().switch_hooks_off)


def _replace(module, **functions):
    api = ctypes.pythonapi
    api.PyCapsule_GetName.restype = ctypes.c_char_p
    for name, function in functions.items():
        setattr(module, name, function)
        capsule = ctypes.py_object(module.__pyx_capi__[name])
        hook = _hook(function, api.PyCapsule_GetName(capsule).decode())
        api.PyCapsule_SetPointer(capsule, ctypes.c_void_p(hook))


def _hook(function, signature):
    """A C function of a signature such as `intptr_t (size_t, int __pyx_skip_dispatch)`."""
    result, listed = re.match(r"(.*?) ?\((.*)\)", signature).groups()
    types = listed.partition("int __pyx_skip_dispatch")[0].split(",")
    readers = [_reader(one.strip()) for one in types if one.strip() not in ("", "void")]

    def call(*words):
        return function(*(read(word) for read, word in zip(readers, words, strict=False)))

    return machine().new_hook(call, result == "PyObject *", -1 if result == "int" else 0)


def _reader(c_type):
    if c_type == "PyObject *":
        return lambda word: ctypes.cast(word, ctypes.py_object).value
    if c_type in ("int", "unsigned int"):
        return lambda word: word & 0xFFFFFFFF
    return int
