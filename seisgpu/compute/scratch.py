"""Working memory for kernels, in the layout of `Scratch` in kernels/layers.hpp."""

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray

_TILE = 32
_ALIGNMENT_FLOATS = 16


def scratch_rows(backend: Backend, count: int, rows: int) -> DeviceArray:
    """Room for `rows` floats for each of `count` items."""
    return backend.xp.empty(-(-count // _TILE) * _TILE * rows + _ALIGNMENT_FLOATS, np.float32)
