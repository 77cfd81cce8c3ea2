"""FFTW transforms along the last axis, with plans cached for each thread."""

import sys
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

_BLOCK_BYTES = 256 << 10
_PLANS_PER_THREAD = 128
_ROW_MULTIPLE = 4
_loading = threading.Lock()
_this_thread = threading.local()


@cache
def _wrapper() -> Any:
    """pyFFTW's compiled core alone: the package imports SciPy and Dask, which takes a second."""
    package = None if "pyfftw" in sys.modules else find_spec("pyfftw")
    spec = package and PathFinder.find_spec("pyfftw.pyfftw", package.submodule_search_locations)
    if not spec or not spec.loader:
        import pyfftw

        return pyfftw
    core = module_from_spec(spec)
    spec.loader.exec_module(core)
    return core


def _make_plan(kind: str, n: int, single: bool) -> Any:
    """A plan for a block of rows that stays in cache.

    Every row goes through the same plan, so its digits do not depend on the batch that it is in.
    """
    with _loading:
        fftw = _wrapper()
    real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
    rows = int(np.clip(_BLOCK_BYTES // (n * np.dtype(complex_).itemsize), 1, 64))
    is_real = kind.endswith("rfft")
    time = fftw.zeros_aligned((rows, n), real if is_real else complex_)
    bins = n // 2 + 1 if is_real else n
    # FFTW takes its fastest code only if every row starts on a vector's boundary.
    frequency = fftw.zeros_aligned((rows, bins + -bins % _ROW_MULTIPLE), complex_)[:, :bins]
    # Measured plans differ from run to run, and so would the last digit of every result.
    flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    if kind.startswith("i"):
        return fftw.FFTW(frequency, time, direction="FFTW_BACKWARD", flags=flags)
    return fftw.FFTW(time, frequency, flags=flags)


def _plans() -> Callable[[str, int, bool], Any]:
    """A plan owns its buffers, so each thread has its own, and they go when it ends."""
    if not hasattr(_this_thread, "plans"):
        _this_thread.plans = lru_cache(_PLANS_PER_THREAD)(_make_plan)
    return _this_thread.plans


def transform(kind: str, x: np.ndarray, n: int) -> np.ndarray:
    """NumPy's `rfft`, `irfft`, `fft` or `ifft` of length `n`, padding or cutting the input."""
    plan = _plans()(kind, n, x.dtype in (np.float32, np.complex64))
    source, target = plan.input_array, plan.output_array
    rows = x.reshape(-1, x.shape[-1])[:, : source.shape[1]]
    result = np.empty((len(rows), target.shape[1]), target.dtype)
    target_parts, result_parts = target.view(target.real.dtype), result.view(target.real.dtype)
    for first in range(0, len(rows), len(source)):
        block = rows[first : first + len(source)]
        count, length = block.shape
        source[:count, :length] = block
        if length < source.shape[1]:
            source[:count, length:] = 0
        if count < len(source):
            source[count:] = 0
        plan.execute()
        if kind.startswith("i"):
            np.multiply(target_parts[:count], 1 / n, out=result_parts[first : first + count])
        else:
            result[first : first + count] = target[:count]
    return result.reshape(*x.shape[:-1], target.shape[1])


def overlap_save(x: np.ndarray, spectrum: np.ndarray, reach: int, scale: float) -> np.ndarray:
    """`scale` times a float32 trace under a filter of lags within ±`reach`, given as an `rfft`.

    Each block goes there and back in the plans' own buffers, without leaving the cache.
    """
    size = 2 * (len(spectrum) - 1)
    forward, inverse = _plans()("rfft", size, True), _plans()("irfft", size, True)
    step, rows = size - 2 * reach, len(forward.input_array)
    result = np.empty((-(-len(x) // step), step), np.float32)
    for first in range(0, len(result), rows):
        for row, block in enumerate(forward.input_array):
            start = (first + row) * step - reach
            part, lead = x[max(start, 0) : start + size], max(-start, 0)
            if len(part) < size:
                block[:] = 0
            block[lead : lead + len(part)] = part
        forward.execute()
        np.multiply(forward.output_array, spectrum, out=inverse.input_array)
        inverse.execute()
        kept = result[first : first + rows]
        np.multiply(inverse.output_array[: len(kept), reach:-reach], scale / size, out=kept)
    return result.reshape(-1)[: len(x)]
