"""Correlations of many pairs of whole traces, through the product kernel of `correlate`.

A long trace is cut into blocks. Each block of the first channel meets the same block of the second,
extended by the longest lag on both sides, so that the sum over blocks is the plain correlation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from seisgpu.arrays.inputs import backend_for, check_scale, is_on_gpu, number, positive, unit_traces
from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.compute.memory import describe_size
from seisgpu.compute.transforms import irfft_rows, rfft_rows, smooth_length
from seisgpu.errors import InputError

_CHUNK, _STRIP = constants("spectra").CHUNK, constants("products").STRIP
_SLAB_BLOCKS = 32  # whose products stay in registers
_TILE_CELLS = 8  # down a strip, before the next strip: the spectra of both then stay in cache
_INVERSE_BLOCKS = 16  # a pair's inverse transform costs as much as the products of this many


def correlate(
    x: Any,
    rate_hz: float,
    max_lag_s: float | None = None,
    *,
    pairs: Any = None,
    threads: int | None = None,
) -> DeviceArray:
    """The plain correlation C(τ) = Σ x₁(t) x₂(t + τ) of every pair of channels.

    Positive lag is travel from the first channel of a pair to the second. Nothing is tapered,
    normalised or whitened, and the traces are zero outside their length.

    Parameters
    ----------
    x : array (..., channel, time)
        Leading axes, such as windows, are kept.
    rate_hz : float
        Samples a second.
    max_lag_s : float, in s
        The longest lag, rounded to whole samples. Default: every lag.
    pairs : integers (pair, 2)
        The channels to correlate, which may be a channel with itself.
        Default: all, in the order of ``numpy.triu_indices(channels, 1)``.
    threads : int
        CPU threads. Default: every core.

    Returns
    -------
    float32 array (..., pair, lag), with lag zero in the middle.
    """
    backend, rate_hz = backend_for(threads, x), positive("rate_hz", rate_hz)
    traces, peaks = unit_traces(backend, "x", x, "channel, time")
    *leading, channels, samples = traces.shape
    reach = samples - 1 if max_lag_s is None else round(number("max_lag_s", max_lag_s) * rate_hz)
    count = channels * (channels - 1) // 2 if pairs is None else np.size(pairs) // 2
    shape = (math.prod(leading), count, 2 * reach + 1)
    if (size := 4 * math.prod(shape)) > 1e8 and size > backend.free_bytes():
        raise InputError(
            f"{count:,} pairs of {shape[2]:,} lags take {describe_size(size)}, which is more than "
            "is free. Give a shorter max_lag_s, or some of the pairs."
        )
    ends = _checked_pairs(pairs, channels)
    scales = backend.download(peaks).reshape(-1, channels)[:, ends].prod(axis=1)
    check_scale(scales.min(), scales.max() * samples)
    blocks, result = _Blocks.quickest(samples, reach), backend.xp.empty(shape, np.float32)
    batches = _batches(backend, ends, channels, blocks)
    for rows, scale, out in zip(traces.reshape(-1, channels, samples), scales, result, strict=True):
        _correlate_rows(
            backend, _packed_spectra(backend, rows, blocks), batches, scale, blocks, out
        )
    return result.reshape(*leading, *shape[1:])


def _checked_pairs(pairs: Any, channels: int) -> np.ndarray:
    """(2, pair)."""
    if pairs is None:
        if channels < 2:
            raise InputError("x has one channel. Give more, or pairs=[(0, 0)] for its own.")
        return np.array(np.triu_indices(channels, 1))
    ends = np.asarray(pairs.get() if is_on_gpu(pairs) else pairs)
    is_listed = ends.ndim == 2 and ends.shape[1] == 2 and ends.size and ends.dtype.kind in "iu"
    if not (is_listed and ends.min() >= 0 and ends.max() < channels):
        raise InputError(f"pairs must be rows of two channels, each from 0 to {channels - 1}.")
    if len(np.unique(ends, axis=0)) < len(ends):
        raise InputError("pairs lists a pair twice. Give each once.")
    return ends.T.astype(np.int64)


class _Blocks(NamedTuple):
    """Lengths are in samples."""

    size: int  # of a transform
    step: int  # from one block to the next
    blocks: int
    reach: int  # the longest lag

    @classmethod
    def quickest(cls, samples: int, reach: int) -> "_Blocks":
        whole = smooth_length(max(samples + reach, 2 * reach + 1), 2 * _CHUNK)
        choices, size = [cls(whole, samples, 1, reach)], smooth_length(3 * reach + 1, 8 * _CHUNK)
        while size < whole:
            step = size - 2 * reach
            choices.append(cls(size, step, -(-samples // step), reach))
            size = smooth_length(size * 9 // 8, 8 * _CHUNK)
        return min(choices, key=lambda one: one.size * (one.blocks + _INVERSE_BLOCKS))

    @property
    def sides(self) -> int:
        """Sets of spectra. A single block needs no extending, so one set serves both ends."""
        return 1 if self.blocks == 1 else 2

    @property
    def chunks(self) -> int:
        return self.size // 2 // _CHUNK + 1


def _packed_spectra(backend: Backend, rows: DeviceArray, cut: _Blocks) -> DeviceArray:
    """(slab, side and channel, chunk, block of the slab, real or imaginary, bin of the chunk)."""
    xp, (channels, samples) = backend.xp, rows.shape
    slabs = -(-cut.blocks // _SLAB_BLOCKS)
    blocks = -(-cut.blocks // slabs)
    packed = xp.empty((slabs, cut.sides, channels, cut.chunks, blocks, 2, _CHUNK), np.float32)
    starts = backend.upload(np.arange(slabs * blocks, dtype=np.int32) * cut.step)
    margin = cut.reach * (cut.sides - 1)
    length = cut.step + 2 * margin
    padded, within = length + -length % _CHUNK, np.arange(length + _CHUNK) - margin
    is_own = (within >= 0) & (within < cut.step)
    tapers = backend.upload(np.array([is_own, within < length - margin], np.float32))
    extended = slabs * blocks * cut.step + 2 * margin
    ones = xp.ones(max(extended, channels * slabs * blocks), np.float32)
    at_once = backend.batch_size(16 * slabs * blocks * cut.size, channels)

    def transform(first: int) -> None:
        some = rows[first : first + at_once]
        x = xp.zeros((len(some), extended), np.float32)
        x[:, margin : margin + samples] = some
        frames = xp.empty((len(some), slabs, blocks, padded), np.float32)
        whole = xp.zeros((len(some), slabs, blocks, cut.chunks * _CHUNK), np.complex64)
        for side in range(cut.sides):
            backend.launch(
                "cut_windows",
                frames.size,
                x=x,
                samples=extended,
                gain=ones,
                gains=0,
                starts=starts,
                used=ones,
                taper=tapers[side],
                components=1,
                windows=slabs * blocks,
                length=length,
                padded=padded,
                cut=frames,
            )
            whole[..., : cut.size // 2 + 1] = rfft_rows(backend, frames, cut.size)
            parts = whole.view(np.float32).reshape(*whole.shape[:3], cut.chunks, _CHUNK, 2)
            packed[:, side, first : first + at_once] = parts.transpose(1, 0, 3, 2, 5, 4)

    backend.map(transform, range(0, channels, at_once))
    return packed.reshape(slabs, -1, *packed.shape[3:])


class _PairBatch(NamedTuple):
    """Some pairs, and the tables of `cross_spectra` for their cells of 3 by 3 channels."""

    rows: np.ndarray  # of the result
    channels: DeviceArray
    targets: DeviceArray


def _batches(backend: Backend, ends: np.ndarray, channels: int, cut: _Blocks) -> list[_PairBatch]:
    (left, right), triples = ends // 3, channels // 3 + 1
    tile = left // _TILE_CELLS * triples + right // _STRIP
    keys = (tile * _TILE_CELLS + left % _TILE_CELLS) * _STRIP + right % _STRIP
    order = np.argsort(keys, kind="stable")
    size = 9 * _STRIP * backend.batch_size(9 * _STRIP * 8 * cut.size, -(-len(order) // 54))
    batches = []
    for rows in (order[first : first + size] for first in range(0, len(order), size)):
        _, example, cell = np.unique(keys[rows], return_index=True, return_inverse=True)
        members = 3 * (ends.T[rows[example], :, None] // 3) + np.arange(3)
        members = np.minimum(members, channels - 1) + [[0], [channels * (cut.sides - 1)]]  # noqa: RUF005
        targets = np.full((len(example), 2, 9), -1, np.int32)
        targets[cell, 0, 3 * (ends[0, rows] % 3) + ends[1, rows] % 3] = np.arange(len(rows))
        batches.append(
            _PairBatch(rows, backend.upload(members.astype(np.int32)), backend.upload(targets))
        )
    return batches


def _correlate_rows(
    backend: Backend,
    spectra: DeviceArray,
    batches: list[_PairBatch],
    scales: np.ndarray,
    cut: _Blocks,
    out: DeviceArray,
) -> None:
    xp, (slabs, channel_count, chunks, windows) = backend.xp, spectra.shape[:4]
    most_cells = max(len(batch.channels) for batch in batches)
    unturned = backend.upload(np.tile(np.array([1, 0], np.float32), 2 * most_cells))

    def sum_and_invert(batch: _PairBatch) -> None:
        count, cells = len(batch.rows), len(batch.channels)
        sums = xp.zeros((chunks, count, 2, _CHUNK), np.float32)
        backend.launch(
            "cross_spectra",
            chunks * cells * _CHUNK,
            spectra=spectra,
            slabs=slabs,
            channel_count=channel_count,
            chunks=chunks,
            windows=windows,
            cells=cells,
            channels=batch.channels,
            rotations=unturned,
            targets=batch.targets,
            sign=1,
            totals=sums,
            total_rows=count,
            parts=sums,
            part_rows=0,
        )
        unpacked = xp.empty((count, chunks * _CHUNK), np.complex64)
        backend.launch(
            "unpack_sums",
            unpacked.size,
            sums=sums,
            held_rows=count,
            first_row=0,
            rows=count,
            first_chunk=0,
            chunks=chunks,
            bins=chunks * _CHUNK,
            spectra=unpacked,
        )
        lags = {"first": -cut.reach % cut.size, "length": 2 * cut.reach + 1}
        scale = backend.upload(scales[batch.rows].astype(np.float32))
        out[backend.upload(batch.rows)] = irfft_rows(
            backend, unpacked, cut.size, **lags, scales=scale
        )

    backend.map(sum_and_invert, batches)
