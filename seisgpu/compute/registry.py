"""The contract with the compiled kernels: their arguments' names and types, and their constants."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from seisgpu.errors import BackendError

_FASTEST_FIRST = ("avx512", "avx2", "neon", "baseline")


class Parameter(NamedTuple):
    name: str
    use: str  # 'r' for an array that is read, 'w' for one that is written, 's' for a scalar
    dtype: np.dtype


@dataclass(frozen=True)
class Kernel:
    name: str
    family: str  # the stem of its .cpp and .cu files
    parameters: tuple[Parameter, ...]  # those after `item` and `count`
    width: int  # items that one CPU call takes
    handle: Any

    def bind(self, named: Mapping[str, Any], array_type: type) -> list[Any]:
        """The arguments in the kernel's order. A missing, unknown or wrong one is a TypeError."""
        values = [named[one.name] for one in self.parameters if one.name in named]
        if not len(named) == len(values) == len(self.parameters):
            raise TypeError(self._mismatch(named))
        for at, (name, use, dtype) in enumerate(self.parameters):
            value = values[at]
            if use == "s":
                if type(value) is int and 0 <= value < 128:  # any type holds it; checks take time
                    continue
                values[at] = float(value) if dtype.kind == "f" else self._whole(name, value, dtype)
            elif not _is_plain_array(value, array_type, dtype):
                raise TypeError(f"{name} of {self.name} must be a contiguous {dtype} device array")
        return values

    def _whole(self, name: str, value: Any, dtype: np.dtype) -> int:
        whole, (least, most) = int(value), _range_of(dtype)
        if whole != value or not least <= whole <= most:
            raise TypeError(f"{name} of {self.name} must fit {dtype}, and {value} does not")
        return whole

    def _mismatch(self, named: Mapping[str, Any]) -> str:
        names = [one.name for one in self.parameters]
        missing = [name for name in names if name not in named]
        unknown = [name for name in named if name not in names]
        faults = {"missing": missing, "not expected": unknown}
        listed = [f"; {fault}: {', '.join(which)}" for fault, which in faults.items() if which]
        return f"{self.name} takes {', '.join(names)}{''.join(listed)}"


@cache
def _range_of(dtype: np.dtype) -> tuple[int, int]:
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def _is_plain_array(value: Any, array_type: Any, dtype: np.dtype) -> bool:
    return isinstance(value, array_type) and value.dtype == dtype and value.flags.c_contiguous


def extension() -> Any:
    try:
        import _seisgpu_kernels
    except ImportError as error:
        raise BackendError(
            f"The compiled kernels did not load ({error}). Install seisgpu with `pip install .`."
        ) from None
    return _seisgpu_kernels


@cache
def kernels_by_instruction_set() -> dict[str, dict[str, Kernel]]:
    """The kernels of each instruction set that this processor runs, the fastest set first."""
    found: dict[str, dict[str, Kernel]] = {}
    for isa, family, name, signature, names, width, handle in extension().list_kernels():
        described = zip(names.split(), signature[::2], map(np.dtype, signature[1::2]), strict=True)
        parameters = tuple(map(Parameter._make, described))
        found.setdefault(isa, {})[name] = Kernel(name, family, parameters, width, handle)
    return {isa: found[isa] for isa in _FASTEST_FIRST if isa in found}


def kernels() -> dict[str, Kernel]:
    """The kernels of the fastest instruction set, by name."""
    return next(iter(kernels_by_instruction_set().values()))


@cache
def constants(header: str) -> Any:
    """The `constexpr` numbers and `enum`s of kernels/HEADER.hpp, as attributes.

    `constants("spectra").CHUNK` is a number. An enum is an `IntEnum`, and its members are also
    attributes themselves, as in C++.
    """
    found: dict[str, Any] = {}
    enums: dict[str, dict[str, int]] = {}
    for enum, name, value, is_integer in extension().list_constants(header):
        found[name] = int(value) if is_integer else value
        if enum:
            enums.setdefault(enum, {})[name] = found[name]
    if not found:
        raise LookupError(f"kernels/{header}.hpp has no constants, or no family includes it")
    for enum, members in enums.items():
        found[enum] = IntEnum(enum, members)
    return SimpleNamespace(**found)
