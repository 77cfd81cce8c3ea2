"""Real transforms of many rows, with the padding, cutting and filtering that go with them.

A GPU takes them through cuFFT. A processor takes a row to each vector lane (kernels/fourier.hpp),
in one call that needs neither the GIL nor a copy, and leaves only very long rows to FFTW.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray
from seisgpu.compute.registry import constants

_LONGEST_IN_LANES = 1 << 17  # samples: a vector of longer rows outgrows every cache
_WIDEST_VECTOR = 16
_BLOCKS_TOGETHER = 8
_RESIDENT_BYTES = 128 << 20
_NO_SCRATCH = np.empty(1, np.float32)
_resident: WeakKeyDictionary[Backend, dict[Any, Any]] = WeakKeyDictionary()


@lru_cache(maxsize=1024)
def smooth_length(least: int, multiple: int = _WIDEST_VECTOR) -> int:
    """The first `multiple` times a product of twos, threes and fives that reaches `least`."""
    target = max(1, -(-least // multiple))
    odd_parts = (3**threes * 5**fives for threes in range(4) for fives in range(3))
    return multiple * min(odd << (-(-target // odd) - 1).bit_length() for odd in odd_parts)


def resident(backend: Backend, make: Callable[..., Any], *arguments: Any, key: Any = None) -> Any:
    """The array, or the tuple of arrays, that a cached `make` returns, uploaded only once.

    `key` stands for `make` where that is a method of an object that does not last.
    """
    if backend.name == "cpu":
        return make(*arguments)
    held, key = _resident.setdefault(backend, {}), (key or make, arguments)
    if key not in held:
        made = make(*arguments)
        is_one = isinstance(made, np.ndarray)
        if is_one and len(held) * made.nbytes > _RESIDENT_BYTES:
            held.clear()
        held[key] = backend.upload(made) if is_one else tuple(map(backend.upload, made))
    return held[key]


class LanePlan(NamedTuple):
    """A complex transform of `size` points, as kernels/fourier.hpp takes it."""

    size: int
    radices: int
    roots: np.ndarray
    order: np.ndarray  # where each bin lies after the transform; the last repeats the first


@lru_cache(maxsize=128)
def lane_plan(size: int) -> LanePlan:
    radices, rest = [], size
    for radix in (4, 2, 3, 5):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest != 1:
        raise ValueError(f"{size} is no product of twos, threes and fives")
    bits = constants("fourier").RADIX_BITS
    order = np.arange(size, dtype=np.int32).reshape(radices).T.ravel()
    roots = np.exp(-1j * np.pi / size * np.arange(2 * size)).astype(np.complex64)
    packed = sum(radix << bits * at for at, radix in enumerate(radices))
    return LanePlan(size, packed, roots, np.append(order, order[0]))


@cache
def _suits_lanes(n: int) -> bool:
    return n <= _LONGEST_IN_LANES and n % 2 == 0 and math.gcd(n, 30**20) == n


def _in_lanes(backend: Backend, *lengths: int) -> bool:
    return backend.name == "cpu" and all(map(_suits_lanes, lengths))


def rfft_rows(backend: Backend, x: DeviceArray, n: int, bins: int | None = None) -> DeviceArray:
    """As `rfft` of float32 rows. Of the n / 2 + 1 bins, only the first `bins` need come back."""
    if not _in_lanes(backend, n):
        return backend.rfft(x, n)
    bins = min(bins or n, n // 2 + 1)
    spectra = np.empty((*x.shape[:-1], bins), np.complex64)
    backend.launch(
        "rfft_rows",
        math.prod(x.shape[:-1]),
        x=x,
        stride=x.shape[-1],
        length=min(n, x.shape[-1]),
        **lane_plan(n // 2)._asdict(),
        bins=bins,
        scratch=_NO_SCRATCH,
        spectra=spectra.view(np.float32),
    )
    return spectra


def irfft_rows(
    backend: Backend, spectra: DeviceArray, n: int, *, first: int, length: int, scales: DeviceArray
) -> DeviceArray:
    """`length` samples from `first`, round the circle, of each row's `irfft` times its scale."""
    if not _in_lanes(backend, n):
        circle = backend.irfft(spectra, n)
        parts = [circle[:, first : first + length], circle[:, : max(0, first + length - n)]]
        return backend.xp.concatenate(parts, axis=1) * scales[:, None]
    x = np.empty((len(spectra), length), np.float32)
    backend.launch(
        "irfft_rows",
        len(spectra),
        spectra=spectra.view(np.float32),
        bins=spectra.shape[1],
        **lane_plan(n // 2)._asdict(),
        scales=scales,
        first=first,
        length=length,
        scratch=_NO_SCRATCH,
        x=x,
    )
    return x


class Blocks(NamedTuple):
    """The blocks of overlap-save, in samples."""

    size: int
    margin: int  # at each end: the reach of the filter

    @classmethod
    def covering(cls, samples: int, margin: int, lanes: int) -> "Blocks":
        """Little is lost to the margins, and the blocks of a row fill whole vectors."""
        together = max(lanes, _BLOCKS_TOGETHER)
        count = together * max(1, round(samples / (together * 8 * margin)))
        return cls(smooth_length(-(-samples // count) + 2 * margin, 2), margin)

    def times(self, factor: int) -> "Blocks":
        return Blocks(self.size * factor, self.margin * factor)


def filter_rows(
    backend: Backend,
    x: DeviceArray,
    filters: DeviceArray,
    filter_of_row: DeviceArray,
    scales: DeviceArray,
    blocks: Blocks,
    thinned: Blocks | None = None,
) -> DeviceArray:
    """Rows (row, sample) under `filters` (filter, bin of a block's `rfft`), times their scales.

    With `thinned`, each block comes back at that smaller size, and the filters hold its bins.
    """
    new, (rows, samples) = thinned or blocks, x.shape
    new_samples = -(-samples * new.size // blocks.size)
    count = -(-new_samples // (new.size - 2 * new.margin))
    if not _in_lanes(backend, blocks.size, new.size):
        xp = backend.xp
        cut = xp.empty((rows, count, blocks.size), np.float32)
        backend.launch(
            "cut_blocks", cut.size, x=x, samples=samples, blocks=count, **blocks._asdict(), cut=cut
        )
        response = filters[filter_of_row] * scales[:, None]
        cut = backend.rfft(cut, blocks.size)[..., : filters.shape[1]] * response[:, None]
        kept = backend.irfft(cut, new.size)[..., new.margin : new.size - new.margin]
        return xp.ascontiguousarray(kept.reshape(rows, -1)[:, :new_samples])
    filtered = np.empty((rows, new_samples), np.float32)
    padded_blocks = count + -count % _WIDEST_VECTOR
    backend.launch(
        "filter_rows",
        rows * padded_blocks,
        x=x,
        samples=samples,
        padded_blocks=padded_blocks,
        margin=blocks.margin,
        **lane_plan(blocks.size // 2)._asdict(),
        filters=filters,
        filter_of_row=filter_of_row,
        scales=scales,
        new_margin=new.margin,
        **{f"new_{name}": value for name, value in lane_plan(new.size // 2)._asdict().items()},
        new_samples=new_samples,
        scratch=_NO_SCRATCH,
        filtered=filtered,
    )
    return filtered
