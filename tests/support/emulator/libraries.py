"""cuFFT, cuBLAS and Thrust's sorts for the emulated device, whose arithmetic is NumPy's."""

import ctypes
import math
import sys
from functools import partial
from types import ModuleType

import numpy as np

from tests.support.emulator.native import cufft
from tests.support.emulator.program import KernelFault

_R2C, _C2R, _DOUBLE, _FORWARD = 0x2A, 0x2C, 0x40, -1  # of cufft.h
_FAILED = 6
_DATA_TYPES = {0: "f4", 1: "f8", 4: "c8", 5: "c16"}  # by cudaDataType
_callbacks = []  # kept alive for the library that points to them


def _array_at(address, shape, dtype):
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), dtype).reshape(shape)


def connect_cufft(device):
    plans = {}

    def make_plan(plan, n, fft_type, rows, work_bytes):
        plans[plan] = (n, fft_type, rows)
        device.plans[plans[plan]] += 1
        work_bytes[0] = n * rows * (16 if fft_type & _DOUBLE else 8)  # at the most, for such sizes
        return 0

    def execute(plan, source, target, direction):
        try:
            with device.working():
                _transform(device, *plans[plan], source, target, direction)
        except KernelFault:
            return _FAILED
        return 0

    integer, pointer = ctypes.c_int, ctypes.c_void_p
    for function, types in (
        (make_plan, [integer] * 4 + [ctypes.POINTER(ctypes.c_size_t)]),
        (execute, [integer, pointer, pointer, integer]),
    ):
        _callbacks.append(ctypes.CFUNCTYPE(integer, *types)(function))
        pointer.in_dll(cufft(), function.__name__).value = ctypes.cast(
            _callbacks[-1], pointer
        ).value


def _transform(device, n, fft_type, rows, source, target, direction):
    real, complex_ = ("f8", "c16") if fft_type & _DOUBLE else ("f4", "c8")
    kind = fft_type & ~_DOUBLE
    time = ((rows, n), real if kind in (_R2C, _C2R) else complex_)
    frequency = ((rows, n // 2 + 1 if kind in (_R2C, _C2R) else n), complex_)
    x = _array_at(source, *(frequency if kind == _C2R else time))
    out = _array_at(target, *(time if kind == _C2R else frequency))
    device.transformed_bytes += x.nbytes + out.nbytes
    if (source | target) % np.dtype(complex_).itemsize:
        raise KernelFault("cuFFT: misalignment")
    if device.mode == "free":
        return
    with np.errstate(all="ignore"):
        if kind == _R2C:
            out[...] = np.fft.rfft(x)
        elif kind == _C2R:
            if np.any(abs(x[:, [0, -1][: 2 - n % 2]].imag) > 0):
                raise KernelFault("cuFFT: the input of a real inverse transform is not Hermitian")
            out[...] = np.fft.irfft(x, n, norm="forward")
            x[...] = np.nan  # cuFFT overwrites it
        else:
            out[...] = np.fft.fft(x) if direction == _FORWARD else np.fft.ifft(x, norm="forward")


def connect_sorts(device, thrust):
    def sort(dtype, data, keys, shape, *_):
        if device.mode != "free":
            with device.working():
                _array_at(data, tuple(shape), dtype).sort()

    def argsort(dtype, indices, data, keys, shape, *_):
        if device.mode != "free":
            with device.working():
                order = _array_at(data, tuple(shape), dtype).argsort(kind="stable")
                _array_at(indices, tuple(shape), np.intp)[...] = order

    thrust.sort, thrust.argsort = sort, argsort


def connect_cublas(device):
    """Matrix products alone. The module is replaced whole, as the real one needs the library."""

    def product(dtype, op_a, op_b, m, n, k, a, b, c, batch):
        """Each matrix is its address, its leading dimension and its stride in the batch."""
        if device.mode != "free":
            with device.working():
                left, right = (
                    _matrix(dtype, batch, m, k, op_a, *a),
                    _matrix(dtype, batch, k, n, op_b, *b),
                )
                _matrix(dtype, batch, m, n, 0, *c)[...] = left @ right

    def gemm(dtype, handle, *rest):
        *shape, _, a, lda, b, ldb, _, c, ldc = rest
        product(dtype, *shape, (a, lda, 0), (b, ldb, 0), (c, ldc, 0), 1)

    def gemm_batched(dtype, handle, *rest):
        product(dtype, *rest[:5], rest[6:9], rest[9:12], rest[13:16], rest[16])

    def gemm_ex(handle, *rest):
        *shape, _, a, _, lda, b, _, ldb, _, c, data_type, ldc, _, _ = rest
        product(_DATA_TYPES[data_type], *shape, (a, lda, 0), (b, ldb, 0), (c, ldc, 0), 1)

    def gemm_batched_ex(handle, *rest):
        a, b, c = ((rest[at], *rest[at + 2 : at + 4]) for at in (6, 10, 15))
        product(_DATA_TYPES[rest[16]], *rest[:5], a, b, c, rest[19])

    class Cublas(ModuleType):
        def __getattr__(self, name):
            if not name.startswith("CUBLAS_"):
                raise AttributeError(f"the emulator has no cublas.{name}")
            return {"CUBLAS_OP_T": 1, "CUBLAS_OP_C": 2}.get(name, 0)

    cublas = Cublas("cupy_backends.cuda.libs.cublas")
    cublas.create = lambda: next(device.handles)
    cublas.destroy = cublas.setStream = cublas.getMathMode = cublas.setMathMode = lambda *_: 0
    cublas.gemmEx, cublas.gemmStridedBatchedEx = gemm_ex, gemm_batched_ex
    for letter, dtype in zip("sdcz", _DATA_TYPES.values(), strict=True):
        setattr(cublas, f"{letter}gemm", partial(gemm, dtype))
        setattr(cublas, f"{letter}gemmStridedBatched", partial(gemm_batched, dtype))
    sys.modules[cublas.__name__] = sys.modules["cupy_backends.cuda.libs"].cublas = cublas


def _matrix(dtype, batch, rows, columns, operation, address, leading, stride):
    """Column-major matrices, after `operation`: none, transposed, or conjugated too."""
    shape, size = (
        (batch, columns, rows) if operation else (batch, rows, columns),
        np.dtype(dtype).itemsize,
    )
    strides = (stride * size, size, leading * size)
    x = np.lib.stride_tricks.as_strided(_array_at(address, (1,), dtype), shape, strides)
    return x if not operation else x.mT if operation == 1 else x.mT.conj()
