"""The interface that stages compute through."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

# A NumPy array on the CPU back end, a CuPy array on the GPU one.
DeviceArray = Any
Item = TypeVar("Item")
Result = TypeVar("Result")


class Backend(ABC):
    """Arrays that live where the work is done, and the operations on them."""

    name: str  # "cpu" or "gpu"
    threads: int  # host threads
    xp: Any  # numpy or cupy, for allocation and light array arithmetic

    @abstractmethod
    def describe(self) -> str:
        """A few words on the hardware in use."""

    @abstractmethod
    def free_bytes(self) -> int:
        """Memory that device arrays can still take."""

    @abstractmethod
    def upload(self, host: np.ndarray) -> DeviceArray:
        """A contiguous device array, which on the CPU may be `host` itself."""

    @abstractmethod
    def upload_each(self, batches: Iterable[np.ndarray]) -> Iterator[DeviceArray]:
        """Upload batches in turn, the next one travelling while the caller works on this one."""

    @abstractmethod
    def download(self, array: DeviceArray) -> np.ndarray:
        """A host array, which on the CPU is `array` itself."""

    @abstractmethod
    def launch(self, kernel: str, count: int, /, *leading: Any, **arguments: Any) -> None:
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
