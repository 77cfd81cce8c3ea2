"""Where a user's arrays are, and whether they and the numbers that go with them can be used."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from seisgpu.compute import Backend, DeviceArray, choose_backend, cuda_device
from seisgpu.compute.choice import check_choice
from seisgpu.compute.cpu import CpuBackend
from seisgpu.errors import InputError


def is_on_gpu(x: Any) -> bool:
    return hasattr(x, "__cuda_array_interface__")


def backend_for(threads: int | None, *arrays: Any) -> Backend:
    """The GPU if any of the arrays is there, and otherwise the CPU."""
    threads = check_choice("cpu", threads)
    if not (on_gpu := [x for x in arrays if is_on_gpu(x)]):
        return CpuBackend(threads)
    cupy = cuda_device.find_cupy()
    current = cupy.cuda.runtime.getDevice()
    for x in on_gpu:
        if (own := getattr(getattr(x, "device", None), "id", current)) != current:
            raise InputError(
                f"An array is on GPU {own}, and CuPy's current one is {current}. "
                f"Call this inside `with cupy.cuda.Device({own}):`."
            )
    return _gpu(cupy, current, threads)


@lru_cache(maxsize=8)
def _gpu(cupy: Any, device_id: int, threads: int) -> Backend:
    """Kept between calls, with its kernels and FFT plans."""
    return choose_backend("gpu", threads)


def real_array(backend: Backend, name: str, given: Any) -> DeviceArray:
    """`given` where the back end works, as floats. Masked samples become zeros, which are gaps."""
    if is_on_gpu(given):
        x = backend.xp.asarray(given)
    else:
        try:
            x = np.ma.asarray(given).filled(0)
        except (TypeError, ValueError):
            x = np.empty(0, object)
    if x.dtype.kind not in "iuf":
        held = f"an array of {x.dtype}" if hasattr(given, "dtype") else f"a {type(given).__name__}"
        raise InputError(f"{name} must be an array of real numbers with equal rows, not {held}.")
    if x.dtype not in (np.float32, np.float64):
        x = x.astype(np.float64 if x.dtype.kind == "f" and x.itemsize > 4 else np.float32)
    return x if is_on_gpu(x) or backend.name == "cpu" else backend.upload(x)


def unit_traces(
    backend: Backend, name: str, given: Any, axes: str = "time"
) -> tuple[DeviceArray, DeviceArray]:
    """A float32 copy with each trace over its peak, and those peaks, in float64 on the same axes.

    Products of strains or of metres would underflow. `axes` are the last ones that it must have.
    """
    xp, x = backend.xp, real_array(backend, name, given)
    if x.ndim < len(axes.split(",")) or not x.size:
        raise InputError(f"{name} must hold samples on (..., {axes}), but its shape is {x.shape}.")
    peaks = xp.maximum(x.max(axis=-1, keepdims=True), -x.min(axis=-1, keepdims=True))
    if not bool(xp.isfinite(peaks).all()):
        at = np.argwhere(~np.isfinite(backend.download(peaks)))[0, :-1].tolist()
        raise InputError(
            f"{name}{at or ''} holds NaN or infinity. Set missing samples to zero, or mask them."
        )
    peaks = xp.where(peaks > 0, peaks, peaks.dtype.type(1))
    return xp.ascontiguousarray(x / peaks, np.float32), peaks.astype(np.float64)


def check_scale(least: float, most: float) -> None:
    """Refuse a result whose size single precision cannot hold."""
    if least < 1e-32 or most > 1e36:
        size = least if least < 1e-32 else most
        raise InputError(
            f"The result would be of the order of {size:.0e}, which single precision cannot hold. "
            "Give the traces in other units."
        )


def number(name: str, value: Any, least: float = 0, most: float = math.inf) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most and math.isfinite(value)):
        limits = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} cannot be {value!r}: give a number, {limits}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} cannot be {value!r}: give a number above zero.")
    return float(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    try:
        first, last = map(float, value)
    except (TypeError, ValueError):
        first = last = math.nan
    if isinstance(value, str) or not -math.inf < first < last < math.inf:
        raise InputError(f"{name} cannot be {value!r}: give two numbers, the smaller first.")
    return first, last
