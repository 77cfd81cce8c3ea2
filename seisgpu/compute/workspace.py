"""Large host arrays cut from one block, which a thread keeps from task to task.

Memory that is new to a process is cleared page by page, at a cost near that of filling it thrice.
"""

import threading

import numpy as np

_LINE_BYTES = 64  # a vector that straddles two cache lines loads at half the speed
_this_thread = threading.local()


def keep_workspace() -> None:
    """Let the calling thread keep its block until it ends."""
    _this_thread.block = np.empty(0, np.uint8)


class Workspace:
    """Room for `size_bytes` of arrays. A thread's next workspace overwrites them."""

    def __init__(self, size_bytes: int) -> None:
        size_bytes += 8 * _LINE_BYTES
        kept = getattr(_this_thread, "block", None)
        is_new = kept is None or len(kept) < size_bytes
        self._free = np.empty(size_bytes, np.uint8) if is_new else _this_thread.block
        if kept is not None:
            _this_thread.block = self._free

    def floats(self, count: int) -> np.ndarray:
        start = -self._free.ctypes.data % _LINE_BYTES
        taken, self._free = np.split(self._free[start:], [4 * count])
        return taken.view(np.float32)


def aligned_floats(count: int) -> np.ndarray:
    """An array of its own that starts on a cache line."""
    block = np.empty(4 * count + _LINE_BYTES, np.uint8)
    return block[-block.ctypes.data % _LINE_BYTES :][: 4 * count].view(np.float32)
