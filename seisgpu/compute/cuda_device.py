"""Finding CuPy and a device."""

import ctypes
import os
from importlib.util import find_spec
from typing import Any

from seisgpu.errors import BackendError

_INSTALL = "install 'cupy-cuda12x[ctk]' or 'cupy-cuda13x[ctk]' to match the driver"


def find_cupy() -> Any:
    """CuPy, once it is known to see a device. The error's text says what is missing."""
    # Importing CuPy takes most of a second, so the cheap questions come first.
    require_driver()
    if not find_spec("cupy"):
        raise BackendError(f"CuPy is not installed; {_INSTALL}")
    try:
        import cupy
    except Exception as error:  # noqa: BLE001
        raise BackendError(f"CuPy did not load ({first_line(error)}); {_INSTALL}") from None
    try:
        count, detail = cupy.cuda.runtime.getDeviceCount(), "the driver lists none"
    except Exception as error:  # noqa: BLE001
        count, detail = 0, first_line(error)
    if count == 0:
        if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
            detail += f"; CUDA_VISIBLE_DEVICES is '{visible}'"
        raise BackendError(f"no CUDA device was found ({detail})")
    return cupy


def require_driver() -> None:
    if not _has_driver():
        raise BackendError("no CUDA device was found, as there is no NVIDIA driver")


def first_line(error: BaseException) -> str:
    lines = (line.strip(" =") for line in str(error).splitlines())
    return next((line for line in lines if line), type(error).__name__)


def _has_driver() -> bool:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True
