"""The CPU and CUDA back ends. Only this package imports CuPy, pyFFTW or the compiled kernels."""

from seisgpu.compute.backend import Backend, DeviceArray
from seisgpu.compute.choice import choose_backend
from seisgpu.compute.registry import constants

__all__ = ["Backend", "DeviceArray", "choose_backend", "constants"]
