"""From a seismic array's raw records to a shear-velocity model with uncertainties.

Each command is a function of the same name. Those functions, `read`, `figures`, the types of
results and the error classes are the public API; the subpackages are internal.
"""

from importlib import import_module
from typing import Any

from seisgpu.catalogue import COMMANDS as _COMMANDS
from seisgpu.catalogue import EXPORTS as _EXPORTS
from seisgpu.errors import BackendError, InputError, SeisgpuError
from seisgpu.version import __version__

__all__ = ["BackendError", "InputError", "SeisgpuError", "__version__"]
__all__.extend([*_COMMANDS, *_EXPORTS])


def __getattr__(name: str) -> Any:
    if name in _COMMANDS:
        found = import_module("seisgpu.api").public(name)
    elif name in _EXPORTS:
        found = import_module("seisgpu.api").exported(name)
    elif name == "arrays":
        found = import_module("seisgpu.arrays")
    else:
        raise AttributeError(f"module 'seisgpu' has no attribute {name!r}")
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return sorted(__all__)
