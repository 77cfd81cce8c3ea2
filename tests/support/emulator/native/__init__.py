"""The emulator's C++, built on first use with the system's compiler."""

import ctypes
import hashlib
import os
import platform
import subprocess
import sysconfig
from functools import cache
from pathlib import Path

from seisgpu.compute.registry import kernels_by_instruction_set

_HERE = Path(__file__).parent
# For the libraries here and for the PTX that CuPy compiles. Names in it follow their contents.
CACHE = Path(os.environ.get("SEISGPU_EMULATOR_CACHE", _HERE.parents[3] / "build" / "emulator"))


def _built(source, *flags):
    command = [os.environ.get("CXX", "c++"), "-std=c++20", "-shared", "-fPIC", *flags, source]
    texts = [path.read_bytes() for path in sorted(_HERE.glob("*pp"))]
    digest = hashlib.sha256(repr((command, platform.machine(), texts)).encode()).hexdigest()
    library = CACHE / f"{Path(source).stem}-{digest[:16]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}.partial")
        subprocess.run([*command, "-o", partial.resolve()], cwd=_HERE, check=True)
        partial.replace(library)
    return str(library.resolve())


@cache
def machine():
    """machine.cpp. Its calls keep the GIL, so one kernel runs at a time."""
    flags = ["-O1", "-ftree-vectorize", "-fwrapv", "-fno-math-errno", "-ffp-contract=off"]
    flags += ["-frounding-math", "-fno-strict-aliasing", f"-I{sysconfig.get_path('include')}"]
    flags += ["-mavx2", "-mfma"] * ("avx2" in kernels_by_instruction_set())
    library = ctypes.PyDLL(_built("machine.cpp", *flags))
    for function in (library.operation_named, library.shared_window, library.new_hook):
        function.restype = ctypes.c_void_p
    library.allow.argtypes = library.forbid.argtypes = [ctypes.c_uint64] * 2
    library.new_hook.argtypes = [ctypes.py_object, ctypes.c_bool, ctypes.c_longlong]
    return library


@cache
def cufft():
    """cufft.cpp, under cuFFT's own name, so that the loader gives it to CuPy."""
    flags = ("-Wl,-soname,libcufft.so.11", "-Wl,--version-script=cufft.map")
    return ctypes.CDLL(_built("cufft.cpp", *flags), ctypes.RTLD_GLOBAL)
