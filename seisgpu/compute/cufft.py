"""cuFFT transforms along the last axis, with plans of our own.

`cupy.fft` keeps 16 plans where one batch of tf-PWS needs 79, copies every view that it is given,
and sends some transforms through nvmath, which links a callback for each inverse plan.
"""

import math
import threading
from collections import OrderedDict
from typing import Any

import numpy as np

from seisgpu.compute.backend import DeviceArray

# Shares of the device's memory. A plan's work area can be as large as the rows that it takes.
_ALL_PLANS_SHARE = 1 / 8
_ONE_PLAN_SHARE = 1 / 1024
_MOST_PLANS = 1024
# cuFFT's name for each transform, in single and in double precision.
_TYPES = {"rfft": ("R2C", "D2Z"), "irfft": ("C2R", "Z2D"), "fft": ("C2C", "Z2Z")}
_TYPES["ifft"] = _TYPES["fft"]


class Transforms:
    def __init__(self, cupy: Any, device_bytes: int) -> None:
        self._cupy, self._device_bytes = cupy, device_bytes
        self._plans: OrderedDict[tuple[Any, ...], Any] = OrderedDict()  # the last used is last
        self._lock = threading.Lock()  # cuFFT lets one thread at a time use a plan

    @property
    def held_bytes(self) -> int:
        return sum(plan.work_area.mem.size for plan in self._plans.values())

    def __call__(self, kind: str, x: DeviceArray, n: int) -> DeviceArray:
        """NumPy's `rfft`, `irfft`, `fft` or `ifft` of length `n`, padding or cutting the input."""
        single = x.dtype in (np.float32, np.complex64)
        real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
        length_in = n // 2 + 1 if kind == "irfft" else n
        length_out = n // 2 + 1 if kind == "rfft" else n
        out = self._cupy.empty((*x.shape[:-1], length_out), real if kind == "irfft" else complex_)
        if not out.size:
            return out
        rows = self._fitted(x, length_in, real if kind == "rfft" else complex_)
        if kind == "irfft":
            # A new array, since cuFFT overwrites this input. NumPy ignores the imaginary parts at
            # zero and at the Nyquist frequency, where cuFFT requires zeros.
            rows = (rows.view(real) * real(1 / n)).view(complex_)
            rows.view(real)[:, 1 :: n if n % 2 == 0 else 2 * length_in] = 0
        cufft = self._cupy.cuda.cufft
        fft_type = getattr(cufft, f"CUFFT_{_TYPES[kind][not single]}")
        direction = cufft.CUFFT_INVERSE if kind.startswith("i") else cufft.CUFFT_FORWARD
        # An even number of rows keeps every block of real rows aligned as complex numbers are.
        fitting = self._device_bytes * _ONE_PLAN_SHARE / (n * np.dtype(complex_).itemsize)
        step, results = 2 * math.ceil(fitting / 2), out.reshape(-1, length_out)
        with self._lock:
            for first in range(0, len(rows), step):
                block = rows[first : first + step]
                plan = self._plan(n, fft_type, len(block))
                plan.fft(block, results[first : first + step], direction)
        if kind == "ifft":
            parts = out.view(real)
            parts *= real(1 / n)
        return out

    def _fitted(self, x: DeviceArray, length: int, dtype: Any) -> DeviceArray:
        """Contiguous, aligned rows of `length`: `x` itself if it is that already."""
        is_aligned = x.data.ptr % (2 * x.real.itemsize) == 0
        if not (x.shape[-1] == length and x.dtype == dtype and x.flags.c_contiguous and is_aligned):
            new = self._cupy.zeros if x.shape[-1] < length else self._cupy.empty
            kept, x = x[..., :length], new((*x.shape[:-1], length), dtype)
            x[..., : kept.shape[-1]] = kept
        return x.reshape(-1, length)

    def _plan(self, n: int, fft_type: int, rows: int) -> Any:
        # Two streams must not share a work area.
        key = (n, fft_type, rows, self._cupy.cuda.get_current_stream().ptr)
        if key not in self._plans:
            room = self._device_bytes * _ALL_PLANS_SHARE
            while len(self._plans) >= _MOST_PLANS or self.held_bytes > room:
                self._plans.popitem(last=False)
            plan_type = self._cupy.cuda.cufft.Plan1d
            # From CuPy 14.3 the constructor warns, and `cupy.fft` itself calls `_create`.
            self._plans[key] = getattr(plan_type, "_create", plan_type)(n, fft_type, rows)
        self._plans.move_to_end(key)
        return self._plans[key]
