"""The stand-in for the `cupy` namespace."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from tests.support.stand_in.array import Array, call, operand, unwrap
from tests.support.stand_in.device import Device, Event, OutOfMemoryError, Stream
from tests.support.stand_in.kernels import RawModule

_CUFFT = {f"CUFFT_{name}": name for name in "R2C C2R C2C D2Z Z2D Z2Z FORWARD INVERSE".split()}  # noqa: SIM905
_UPLOADING = {"array", "asarray", "asanyarray"}
_FROM_SHAPE = {"empty", "zeros", "ones", "full"}


class Function:
    """NumPy's function `own`, on the stand-in's arrays."""

    def __init__(self, xp, name, own):
        self.xp, self.name, self.own = xp, name, own

    def __call__(self, *arguments, **keywords):
        if self.name in _UPLOADING:
            return self._upload(*arguments, **keywords)
        first = arguments[0] if arguments else None
        if isinstance(self.own, np.ufunc):
            for argument in arguments:
                operand(argument)
        elif self.name in _FROM_SHAPE:
            arguments = (np.broadcast_shapes(first), *arguments[1:]) if arguments else ()
        elif isinstance(first, list | tuple) and not all(isinstance(x, Array) for x in first):
            raise TypeError(f"CuPy's {self.name} takes device arrays, not a list of host values")
        result = call(self.xp, self.own, arguments, keywords)
        if self.name in ("empty", "empty_like"):
            # Fresh host pages are zero, but a device's pool hands back whatever was there.
            result.values[...] = np.nan if result.dtype.kind in "fc" else 113
        return result

    def _upload(self, source, *arguments, blocking=False, **keywords):
        parts = source if isinstance(source, list | tuple) else [source]
        if any(isinstance(part, Array) for part in parts):
            return call(self.xp, self.own, (source, *arguments), keywords)
        values = self.own(source, *arguments, **keywords)
        self.xp.device.count_upload(values)
        return Array(self.xp, values.astype(values.dtype.newbyteorder("=")))

    def __getattr__(self, method):
        return Function(self.xp, method, getattr(self.own, method))


class Namespace:
    """A module of NumPy, on the stand-in's arrays."""

    def __init__(self, xp, own):
        self._xp, self._own = xp, own

    def __getattr__(self, name):
        own = getattr(self._own, name)
        if isinstance(own, type) or not callable(own):
            return own
        self.__dict__[name] = Function(self._xp, name, own)
        return self.__dict__[name]


class Plan1d:
    """A cuFFT plan, with a work area the size of its rows."""

    def __init__(self, xp, n, fft_type, rows):
        xp.device.plans += 1
        self.n, self._room = n, xp.empty((rows, n), np.complex64)
        self.work_area = SimpleNamespace(mem=SimpleNamespace(size=self._room.nbytes))

    def fft(self, source, target, direction):
        source, target = unwrap((source, target))
        if source.dtype.kind == "f":
            target[...] = np.fft.rfft(source)
        elif target.dtype.kind == "f":
            target[...] = np.fft.irfft(source, self.n, norm="forward")
        elif direction == _CUFFT["CUFFT_FORWARD"]:
            target[...] = np.fft.fft(source)
        else:
            target[...] = np.fft.ifft(source, norm="forward")


class StandIn(Namespace):
    """`cupy`, with one device of `memory_bytes`. `device` holds the counts and the limit."""

    ndarray = Array

    def __init__(self, memory_bytes=2 << 30):
        super().__init__(self, np)
        self.device = device = Device(memory_bytes)
        self.RawModule = partial(RawModule, device)
        self.linalg = Namespace(self, np.linalg)
        self.cuda = SimpleNamespace(
            Stream=lambda **options: Stream(device),
            Event=lambda **options: Event(),
            get_current_stream=lambda: device.default_stream,
            alloc_pinned_memory=device.new_pinned,
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            compiler=SimpleNamespace(CompileException=SyntaxError),
            cufft=SimpleNamespace(Plan1d=partial(Plan1d, self), **_CUFFT),
            runtime=SimpleNamespace(
                getDevice=lambda: 0,
                memGetInfo=lambda: (device.memory_bytes - device.used_bytes, device.memory_bytes),
                getDeviceProperties=lambda _: {"name": b"CuPy stand-in", "major": 0, "minor": 0},
            ),
        )
        self._pool = SimpleNamespace(
            free_bytes=lambda: 0, used_bytes=lambda: device.used_bytes, get_limit=lambda: 0
        )

    def get_default_memory_pool(self):
        return self._pool

    def asnumpy(self, a):
        return a.get() if isinstance(a, Array) else np.asarray(a)

    def shape(self, a):
        return np.shape(unwrap(a))
