"""Noise correlation, from a day of counts to stacks, in the order that the work is done.

1. Take out the instrument, and turn the channels to Z, N and E.
2. Normalise in time, with one weight for a station's components.
3. Cut windows, taper and transform them.
4. Whiten, again with one weight for the components, and keep the band.
5. At each frequency, multiply all pairs, turn them to Z, R and T, and sum over windows.
6. Transform the sums back, and keep the wanted lags.

Every step works on a batch, where the back end keeps its arrays. noise/stacking.py goes on from the
sub-stacks, and workflow/correlate decides what is in memory when.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.transforms import Blocks, filter_rows, irfft_rows, resident, rfft_rows
from seisgpu.noise.normalise import sample_gains, unit_phasors
from seisgpu.noise.recipe import CHUNK, Recipe
from seisgpu.noise.tiles import Tile
from seisgpu.signal.restitution import Filter

# Day files often lack a second at midnight, where the taper leaves almost nothing anyway.
_IGNORED_END_SHARE = 0.01


class Setup(NamedTuple):
    """What goes with the counts of one station-day."""

    filters: tuple[Filter | None, ...]  # of each channel; None leaves it as it is
    turn: np.ndarray  # (component, channel)
    valid: np.ndarray | None  # (component, sample), packed with the lowest bit first; None for all
    usable: np.ndarray  # from `usable_windows`


class Spectra(NamedTuple):
    """`slabs` holds those that some station uses, each (set, station, component, *slab_shape)."""

    slabs: dict[int, DeviceArray]
    is_unsound: DeviceArray  # (station,): its spectra are not finite, or would overflow a sum


def window_spectra(
    backend: Backend, recipe: Recipe, counts: DeviceArray, setups: Sequence[Setup], first: int = 0
) -> Spectra:
    """Steps 1 to 4, for `counts` (station, channel, sample) from sample `first` of the day."""
    motion = ground_motion(backend, counts, setups)
    starts = recipe.window_starts - first
    usable = np.stack([setup.usable for setup in setups])[:, [0, 1, 1][: counts.shape[1]]]
    if recipe.normalise == "phase":
        # Re(z₁* z₂) is cos cos + sin sin, so the sines are so many more windows.
        motion = unit_phasors(backend, motion)
        starts, usable = np.hstack([starts, starts + counts.shape[2]]), np.tile(usable, 2)
    gains = sample_gains(backend, motion, recipe)

    starts = backend.upload(starts.astype(np.int32))
    used = backend.upload(usable.transpose(2, 0, 1, 3).astype(np.float32))
    flags = backend.xp.zeros((len(setups), usable.shape[3] * CHUNK), np.float32)
    slabs = {}
    for slab in np.flatnonzero(usable.any(axis=(0, 1, 3))).tolist():
        spectra = transform_windows(backend, recipe, motion, gains, starts[slab], used[slab])
        packed = backend.xp.empty((recipe.sets, *counts.shape[:2], *recipe.slab_shape), np.float32)
        whiten(backend, recipe, spectra, used[slab], packed[0], flags, divides=recipe.whiten)
        if recipe.sets > 1:  # a whitened autocorrelation is only a spike
            whiten(backend, recipe, spectra, used[slab], packed[1], flags, divides=False)
        slabs[slab] = packed
    return Spectra(slabs, flags.max(axis=1))


def usable_windows(
    valid: np.ndarray, recipe: Recipe, first: int = 0, has_vertical: bool = True
) -> np.ndarray:
    """Flags (2, slab, window) from `valid` (component, sample): the vertical, then the horizontals.

    A station that has a vertical uses its horizontals only together with it.
    """
    starts = recipe.window_starts - first
    is_inside = (starts >= 0) & (starts + recipe.window_samples <= valid.shape[1])
    ignored = math.floor(_IGNORED_END_SHARE * recipe.window_samples)
    inner = recipe.window_samples - 2 * ignored
    allowed = min(math.floor(recipe.max_gap_s * recipe.rate_hz + 1e-6), inner // 2)
    whole = np.tile(is_inside, (len(valid), 1, 1))
    for flags, present in zip(whole, valid, strict=True):
        if not present.all():
            ends = np.array([starts + ignored, starts + ignored + inner])
            before, through = np.flatnonzero(~present).searchsorted(ends)
            flags &= through - before <= allowed
    return np.stack([whole[0], whole[int(not has_vertical) :].all(axis=0) & (len(valid) == 3)])


def ground_motion(backend: Backend, counts: DeviceArray, setups: Sequence[Setup]) -> DeviceArray:
    """Step 1. Band-passed velocity (station, component, sample), zero where it is not valid."""
    stations, components, samples = counts.shape
    filters = [one for setup in setups for one in setup.filters]
    motion = counts
    if any(filters):
        motion = _filtered(backend, counts.reshape(-1, samples), filters).reshape(counts.shape)
    turns = np.stack([setup.turn for setup in setups])
    if any(setup.valid is not None for setup in setups) or (turns != np.eye(components)).any():
        everywhere = np.full((components, samples // 8), 255, np.uint8)
        valid = np.stack([everywhere if one.valid is None else one.valid for one in setups])
        backend.launch(
            "turn_and_mask",
            stations * samples,
            turns=backend.upload(turns),
            valid=backend.upload(valid),
            components=components,
            samples=samples,
            x=motion,
        )
    return motion


def _filtered(backend: Backend, rows: DeviceArray, filters: list[Filter | None]) -> DeviceArray:
    samples = rows.shape[1]
    keys = [one and one.shape_key for one in filters]
    distinct = dict(zip(keys, filters, strict=True))
    reach = max(one.reach(samples) for one in distinct.values() if one)
    blocks = Blocks.covering(samples, reach, backend.lanes)
    spectra = [
        resident(backend, one.spectrum, blocks.size, one.reach(samples), key=key)
        if one
        else backend.xp.ones(blocks.size // 2 + 1, np.complex64)
        for key, one in distinct.items()
    ]
    position = {key: at for at, key in enumerate(distinct)}
    filter_of_row = backend.upload(np.array([position[key] for key in keys], np.int32))
    scales = backend.upload(np.array([one.scale if one else 1 for one in filters], np.float32))
    return filter_rows(backend, rows, backend.xp.stack(spectra), filter_of_row, scales, blocks)


def transform_windows(
    backend: Backend,
    recipe: Recipe,
    motion: DeviceArray,
    gains: DeviceArray,
    starts: DeviceArray,
    used: DeviceArray,
) -> DeviceArray:
    """Steps 2 and 3. Spectra (station, component, window, bin), zero for a window not `used`."""
    length = recipe.window_samples
    cut = backend.xp.empty((*used.shape, length + -length % CHUNK), np.float32)
    backend.launch(
        "cut_windows",
        cut.size,
        x=motion,
        samples=motion.shape[-1],
        gain=gains,
        gains=gains.shape[-1],
        starts=starts,
        used=used,
        taper=resident(backend, _taper, recipe),
        components=used.shape[1],
        windows=used.shape[2],
        length=length,
        padded=cut.shape[-1],
        cut=cut,
    )
    margin = recipe.whitening_reach + -recipe.whitening_reach % CHUNK
    return rfft_rows(backend, cut, recipe.fft_length, bins=recipe.bins.stop + margin + 1)


def whiten(
    backend: Backend,
    recipe: Recipe,
    spectra: DeviceArray,
    used: DeviceArray,
    packed: DeviceArray,
    is_unsound: DeviceArray,
    divides: bool,
) -> None:
    """Step 4. Fill `packed` with the band, over the components' mean smoothed amplitude."""
    stations, components, windows, bins = spectra.shape
    kept, reach = recipe.bins, recipe.whitening_reach
    margin = reach + -reach % CHUNK
    amplitude = backend.xp.empty((stations, windows, len(kept) + 2 * margin), np.float32)
    shared = {"spectra": spectra, "amplitude": amplitude, "bins": bins}
    shared |= {"components": components, "windows": windows}
    if divides:
        span = {"first_bin": kept.start - margin, "width": amplitude.shape[-1]}
        backend.launch("mean_amplitude", amplitude.size, used=used, **span, **shared)
    backend.launch(
        "pack_spectra",
        stations * windows * len(kept),
        response=resident(backend, _band_weights, recipe, divides),
        first_bin=kept.start,
        kept=len(kept),
        reach=reach if divides else -1,
        margin=margin,
        packed=packed,
        is_unsound=is_unsound,
        **shared,
    )


@lru_cache(maxsize=4)
def _taper(recipe: Recipe) -> np.ndarray:
    return np.pad(recipe.window_taper(), (0, CHUNK))


@lru_cache(maxsize=4)
def _band_weights(recipe: Recipe, divides: bool) -> np.ndarray:
    """The kernel divides by a sum of bins; their number makes it a mean."""
    bins, reach = np.asarray(recipe.bins), recipe.whitening_reach
    summed = np.minimum(bins + reach + 1, recipe.fft_length // 2) - np.maximum(bins - reach, 0)
    return recipe.kept_response() * (summed.astype(np.float32) if divides else 1)


class CrossSpectra:
    """A tile's sums in ZRT: the total of every component, and the sub-stack in progress.

    Each is (chunk, component and pair, real or imaginary, bin of the chunk). They are cut from
    `room`, a flat float32 array of `recipe.sum_bytes` for each pair, and start at zero.
    """

    def __init__(self, backend: Backend, recipe: Recipe, tile: Tile, room: DeviceArray) -> None:
        self._backend, self._recipe, self._pairs = backend, recipe, len(tile.pairs)
        self._cells = {name: backend.upload(table) for name, table in tile.cells().items()}
        room.fill(0)
        split = len(recipe.products) * self._pairs * recipe.spectrum_bytes // 4
        self.totals = room[:split].reshape(recipe.chunks, -1, 2, CHUNK)
        self.parts = room[split:].reshape(
            recipe.chunks, len(recipe.substacked) * self._pairs, 2, CHUNK
        )

    def add(self, spectra: DeviceArray, sign: int = 1) -> None:
        """Step 5. Add, or take away, the windows of `spectra` (slab, channel, *slab_shape)."""
        slabs, channel_count, chunks, windows = spectra.shape[:4]
        cells = len(self._cells["channels"])
        self._backend.launch(
            "cross_spectra",
            chunks * cells * CHUNK,
            spectra=spectra,
            slabs=slabs,
            channel_count=channel_count,
            chunks=chunks,
            windows=windows,
            cells=cells,
            **self._cells,
            sign=sign,
            totals=self.totals,
            total_rows=self.totals.shape[1],
            # A kernel needs an address even where there are no rows.
            parts=self.parts if self.parts.size else self.totals,
            part_rows=self.parts.shape[1],
        )

    def correlations(
        self, sums: DeviceArray, position: int, scales: np.ndarray, at_once: int
    ) -> Iterator[tuple[slice, DeviceArray]]:
        """Step 6. Stretches of the pairs, with (pair, lag) of the component at `position` in
        `totals` or `parts`, times each pair's scale.
        """
        backend, recipe = self._backend, self._recipe
        scales = backend.upload(scales.astype(np.float32))
        for start in range(0, self._pairs, at_once):
            some = slice(start, min(start + at_once, self._pairs))
            spectra = backend.xp.empty((some.stop - start, recipe.bins.stop), np.complex64)
            backend.launch(
                "unpack_sums",
                spectra.size,
                sums=sums,
                held_rows=sums.shape[1],
                first_row=position * self._pairs + start,
                rows=len(spectra),
                first_chunk=recipe.bins.start // CHUNK,
                chunks=recipe.chunks,
                bins=recipe.bins.stop,
                spectra=spectra,
            )
            lags = {"first": recipe.fft_length - recipe.max_lag_samples, "length": recipe.lags}
            yield some, irfft_rows(backend, spectra, recipe.fft_length, **lags, scales=scales[some])
