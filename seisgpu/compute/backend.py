"""The interface that stages compute through."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np

# A NumPy array on the CPU back end, a CuPy array on the GPU one.
DeviceArray = Any
Item = TypeVar("Item")
Result = TypeVar("Result")


class Transfer:
    """A copy between the host and the device, which may still be on its way."""

    def __init__(self, target: Any) -> None:
        self._target = target

    def result(self) -> Any:
        """The array at the far end, once the copy has ended. Any thread may wait for it."""
        return self._target

    def queued(self) -> DeviceArray:
        """An upload's array at once: the kernels that this thread queues next wait, not the host.

        The transfer must be kept until `result` has returned, since dropping it waits too.
        """
        return self._target


class Backend(ABC):
    """Arrays that live where the work is done, and the operations on them.

    Any thread may call a back end. The copies defined here suit a device that is the host itself.
    """

    name: str  # "cpu" or "gpu"
    threads: int  # host threads
    lanes = 1  # items that one thread of a kernel takes together
    xp: Any  # numpy or cupy, for allocation and light array arithmetic

    @abstractmethod
    def describe(self) -> str:
        """A few words on the hardware in use."""

    @abstractmethod
    def free_bytes(self) -> int:
        """Memory that device arrays can still take."""

    def upload(self, host: np.ndarray) -> DeviceArray:
        """A contiguous device array, which on the CPU may be `host` itself."""
        return np.ascontiguousarray(host)

    def download(self, array: DeviceArray) -> np.ndarray:
        """A host array, which on the CPU is `array` itself. It waits for the queued kernels."""
        return array

    def host_empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        """A host array that the device copies to and from directly: on a GPU, pinned memory."""
        return np.empty(shape, dtype)

    def start_upload(self, host: np.ndarray) -> Transfer:
        """An upload beside the kernels queued after it. `host` must not change until it ends."""
        return Transfer(self.upload(host))

    def downloader(self, array: DeviceArray) -> Callable[[slice], np.ndarray]:
        """A function with which any thread fetches rows of `array`, behind the kernels queued so
        far. Only the rows asked for take host memory. `array` must not change meanwhile.
        """
        return array.__getitem__

    def own_queue(self) -> AbstractContextManager[None]:
        """A context in which this thread's device work waits for no other thread's.

        It starts after the work queued so far, and has ended when the context does.
        """
        return nullcontext()

    @abstractmethod
    def launch(self, kernel: str, count: int, /, **arguments: Any) -> None:
        """Run a kernel of kernels/ on `count` items.

        Arguments have the names of its C++ parameters, and are checked against their types.
        """

    @abstractmethod
    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Independent pieces of device work: on threads on the CPU, in turn on the GPU."""

    @abstractmethod
    def batch_size(self, bytes_per_item: int, count: int) -> int:
        """How many items one piece of `map` should take: a cache's worth, or a device's."""

    @abstractmethod
    def rfft(self, x: DeviceArray, n: int | None = None) -> DeviceArray:
        """As NumPy's, along the last axis, in the precision of `x`. So are the next three."""

    @abstractmethod
    def irfft(self, x: DeviceArray, n: int) -> DeviceArray: ...

    @abstractmethod
    def fft(self, x: DeviceArray, n: int | None = None) -> DeviceArray: ...

    @abstractmethod
    def ifft(self, x: DeviceArray, n: int | None = None) -> DeviceArray: ...
