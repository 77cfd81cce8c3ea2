"""The stand-in's device array, which never passes for a NumPy array."""

import operator
from types import SimpleNamespace

import numpy as np

from tests.support.stand_in.device import RaceError

_DEVICE_TYPES = "?bhilqBHILQefdFD"
_PLAIN_ATTRIBUTES = {"shape", "ndim", "size", "dtype", "itemsize", "nbytes", "strides", "flags"}
_DOWNLOADING_METHODS = {"item", "tolist", "tobytes"}


def unwrap(value):
    """An argument with its device arrays laid bare. A host array is refused."""
    if isinstance(value, Array):
        value.xp.device.check_arrived(value.values)
        return value.values
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>: upload it first")
    if type(value) in (list, tuple):
        return type(value)(map(unwrap, value))
    return value


def operand(value):
    """One input of an element-wise operation: a device array or a scalar."""
    if not isinstance(value, Array | np.ndarray | np.generic | int | float | complex):
        raise TypeError(f"Unsupported type {type(value)}")
    return unwrap(value)


def wrap(xp, result):
    """A result on the device. As in CuPy, a reduction gives an array with no axes."""
    if isinstance(result, np.ndarray | np.generic):
        return Array(xp, np.asarray(result))
    if isinstance(result, tuple | list):
        parts = [wrap(xp, part) for part in result]
        return parts if isinstance(result, list) else tuple(parts)
    return result


def call(xp, function, arguments, keywords):
    result = function(*unwrap(arguments), **{key: unwrap(one) for key, one in keywords.items()})
    return keywords["out"] if keywords.get("out") is not None else wrap(xp, result)


class Array:
    __slots__ = ("values", "xp")
    __hash__ = None

    def __init__(self, xp, values):
        if values.dtype.char not in _DEVICE_TYPES:
            raise ValueError(f"Unsupported dtype {values.dtype}")
        xp.device.hold(values)
        object.__setattr__(self, "xp", xp)
        object.__setattr__(self, "values", values)

    def __getattr__(self, name):
        if name in _PLAIN_ATTRIBUTES:
            return getattr(self.values, name)
        if name.startswith("_"):
            raise AttributeError(name)
        own = getattr(unwrap(self), name)
        if not callable(own):
            return wrap(self.xp, own)

        def method(*arguments, **keywords):
            if name in _DOWNLOADING_METHODS:
                return getattr(self.get(), name)(*arguments, **keywords)
            return call(self.xp, own, arguments, keywords)

        return method

    def __setattr__(self, name, value):
        if name not in ("real", "imag"):
            raise AttributeError(f"cannot set {name}")
        setattr(unwrap(self), name, operand(value))

    @property
    def data(self):
        return SimpleNamespace(ptr=self.values.ctypes.data)

    def get(self, stream=None, out=None, blocking=True):
        device = self.xp.device
        device.count_download(self.values)
        if out is None:
            return unwrap(self).copy(order="C")
        if (out.shape, out.dtype) != (self.shape, self.dtype):
            raise ValueError("get needs a host array of the same shape and dtype")
        if blocking or stream in (None, device.default_stream):
            out[...] = unwrap(self)
        else:
            device.queue_copy(stream, unwrap(self), out, is_upload=False)
        return out

    def set(self, arr, stream=None):
        if not isinstance(arr, np.ndarray) or arr.dtype != self.dtype:
            raise TypeError("set takes a host array of the same dtype")
        if arr.shape != self.shape or not self.flags.forc:
            raise ValueError("set needs the same shape, and a contiguous target")
        device = self.xp.device
        unwrap(self)[...] = arr
        device.count_upload(arr)
        if stream not in (None, device.default_stream):
            device.queue_copy(stream, self.values, arr, is_upload=True)

    def _index(self, key):
        """CuPy uploads an index that is on the host."""
        if isinstance(key, tuple):
            return tuple(map(self._index, key))
        if isinstance(key, np.ndarray | list):
            self.xp.device.count_upload(np.asarray(key))
            return key
        return unwrap(key)

    def __getitem__(self, key):
        values, index = unwrap(self), self._index(key)
        result = values[index]
        if isinstance(result, np.generic):  # in CuPy one element is a view too
            result = values[(*index, ...) if isinstance(index, tuple) else (index, ...)]
        return wrap(self.xp, result)

    def __setitem__(self, key, value):
        values, index = unwrap(self), self._index(key)
        parts = index if isinstance(index, tuple) else (index,)
        if not any(isinstance(part, np.ndarray | list) for part in parts):
            values[index] = operand(value)
            return
        wanted = np.empty_like(values[index])
        wanted[...] = operand(value)
        values[index] = wanted
        if not np.array_equal(values[index], wanted, equal_nan=True):
            raise RaceError("an index repeats, and a device may store any of its values")

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return (self[row] for row in range(len(self)))

    def __repr__(self):
        return f"device {self.values!r}"

    def __format__(self, specification):
        return format(self.get(), specification)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed: download it")

    def __array_ufunc__(self, ufunc, method, *inputs, **keywords):
        function = getattr(self.xp, ufunc.__name__)
        return (function if method == "__call__" else getattr(function, method))(
            *inputs, **keywords
        )

    def __array_function__(self, function, types, arguments, keywords):
        module = self.xp
        for part in function.__module__.split(".")[1:]:
            module = getattr(module, part, None)
        if not hasattr(module, function.__name__):
            return NotImplemented
        return getattr(module, function.__name__)(*arguments, **keywords)


def _define_operators():
    def define(name, function):
        setattr(Array, f"__{name}__", function)

    def forward(apply):
        return lambda self, *other: wrap(self.xp, apply(unwrap(self), *map(operand, other)))

    def reflected(apply):
        return lambda self, other: wrap(self.xp, apply(operand(other), unwrap(self)))

    def in_place(apply):
        def update(self, other):
            apply(unwrap(self), operand(other))
            return self

        return update

    arithmetic = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
    for name in (*arithmetic, "and", "or", "xor", "lshift", "rshift"):
        define(name, forward(getattr(operator, f"__{name}__")))
        define(f"r{name}", reflected(getattr(operator, f"__{name}__")))
        define(f"i{name}", in_place(getattr(operator, f"__i{name}__")))
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"):
        define(name, forward(getattr(operator, f"__{name}__")))
    for kind in (bool, int, float, complex):
        define(kind.__name__, lambda self, kind=kind: kind(self.get()))


_define_operators()
