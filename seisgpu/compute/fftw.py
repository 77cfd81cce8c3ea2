"""FFTW transforms along the last axis, with plans cached for each thread."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

_BLOCK_BYTES = 256 << 10


@lru_cache(maxsize=256)
def _plan(kind: str, n: int, single: bool, thread: int) -> Any:
    """A plan for a block of rows that stays in cache. It owns its buffers, hence one a thread."""
    import pyfftw

    real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
    rows = int(np.clip(_BLOCK_BYTES // (n * np.dtype(complex_).itemsize), 1, 64))
    is_real = kind.endswith("rfft")
    time = pyfftw.zeros_aligned((rows, n), real if is_real else complex_)
    frequency = pyfftw.zeros_aligned((rows, n // 2 + 1 if is_real else n), complex_)
    # Measured plans differ from run to run, and so would the last digit of every result.
    flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    if kind.startswith("i"):
        return pyfftw.FFTW(frequency, time, direction="FFTW_BACKWARD", flags=flags)
    return pyfftw.FFTW(time, frequency, flags=flags)


def transform(kind: str, x: np.ndarray, n: int) -> np.ndarray:
    """NumPy's `rfft`, `irfft`, `fft` or `ifft` of length `n`, padding or cutting the input."""
    plan = _plan(kind, n, x.dtype in (np.float32, np.complex64), threading.get_ident())
    source, target = plan.input_array, plan.output_array
    rows = x.reshape(-1, x.shape[-1])[:, : source.shape[1]]
    result = np.empty((len(rows), target.shape[1]), target.dtype)
    for first in range(0, len(rows), len(source)):
        block = rows[first : first + len(source)]
        source[: len(block), : block.shape[1]] = block
        source[:, block.shape[1] :] = 0
        source[len(block) :] = 0
        plan.execute()
        if kind.startswith("i"):
            target.view(target.real.dtype)[: len(block)] *= 1 / n
        result[first : first + len(block)] = target[: len(block)]
    return result.reshape(*x.shape[:-1], target.shape[1])
