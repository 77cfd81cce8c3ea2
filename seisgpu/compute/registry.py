"""The compiled kernels and their signatures, against which both back ends check each launch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from seisgpu.errors import BackendError

_FASTEST_FIRST = ("avx512", "avx2", "neon", "baseline")


@dataclass(frozen=True)
class Kernel:
    name: str
    family: str  # the stem of its .cpp and .cu files
    parameters: tuple[tuple[str, np.dtype], ...]  # 'r' read, 'w' written or 's' scalar, and type
    width: int  # items that one CPU call takes
    handle: Any

    def check(self, arguments: Sequence[Any], array_type: type) -> list[Any]:
        """The arguments with scalars cast to their exact types. A wrong array is a TypeError."""
        if len(arguments) != len(self.parameters):
            raise TypeError(f"{self.name} takes {len(self.parameters)} arguments")
        checked = []
        for position, (use, dtype) in enumerate(self.parameters):
            value: Any = arguments[position]
            if use == "s":
                value = dtype.type(value)
            elif not _is_plain_array(value, array_type, dtype):
                raise TypeError(
                    f"argument {position} of {self.name} must be a contiguous {dtype} device array"
                )
            checked.append(value)
        return checked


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
    for isa, family, name, signature, width, handle in extension().list_kernels():
        parameters = tuple(zip(signature[::2], map(np.dtype, signature[1::2]), strict=True))
        found.setdefault(isa, {})[name] = Kernel(name, family, parameters, width, handle)
    return {isa: found[isa] for isa in _FASTEST_FIRST if isa in found}
