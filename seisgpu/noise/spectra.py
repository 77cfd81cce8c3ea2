"""From a day of clean samples to the whitened spectra of its windows."""

import math
from collections.abc import Iterator

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.noise.normalise import sample_gains
from seisgpu.noise.recipe import CHUNK, Recipe

# Day files often lack a second at midnight, where the taper leaves almost nothing anyway.
_IGNORED_END_SHARE = 0.01


def usable_windows(valid: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Flags (2, slab, window) from `valid` (component, sample): the vertical, then all three."""
    starts = recipe.window_starts()
    ignored = math.floor(_IGNORED_END_SHARE * recipe.window_samples)
    inner = recipe.window_samples - 2 * ignored
    allowed = min(math.floor(recipe.max_gap_s * recipe.rate_hz + 1e-6), inner // 2)
    whole = np.ones((len(valid), *starts.shape), bool)
    for flags, present in zip(whole, valid, strict=True):
        if not present.all():
            missing = np.cumsum(np.concatenate([[False], ~present]), dtype=np.int32)
            flags[:] = missing[starts + ignored + inner] - missing[starts + ignored] <= allowed
    whole.reshape(len(valid), -1)[:, recipe.day_windows :] = False
    return np.stack([whole[0], whole.all(axis=0) & (len(valid) == 3)])


class SpectraMaker:
    """Normalises, cuts, transforms and whitens on one back end, without leaving it."""

    def __init__(self, backend: Backend, recipe: Recipe) -> None:
        self._backend, self._recipe = backend, recipe
        self._starts = backend.upload(recipe.window_starts())
        self._taper = backend.upload(np.pad(recipe.window_taper(), (0, CHUNK)))
        response, half = recipe.kept_response(), recipe.fft_length // 2
        self._reach, self._margin = -1, 0
        if recipe.whiten:
            width_bins = recipe.whiten_width_hz * recipe.fft_length / recipe.rate_hz
            self._reach = min(round(width_bins / 2), half)
            self._margin = CHUNK * -(-self._reach // CHUNK)
            # The kernel divides by a sum of bins; their number makes it a mean.
            bins = np.asarray(recipe.bins)
            summed = np.minimum(bins + self._reach + 1, half) - np.maximum(bins - self._reach, 0)
            response = response * summed.astype(np.float32)
        self._response = backend.upload(response)

    def slabs(self, samples: DeviceArray, usable: np.ndarray) -> Iterator[tuple[int, DeviceArray]]:
        """Each slab that a station uses, with spectra (station, component, *recipe.slab_shape).

        `samples` is (station, component, sample), and `usable` stacks `usable_windows`.
        """
        gains = sample_gains(self._backend, samples, self._recipe)
        by_component = usable[:, [0, 1, 1][: samples.shape[1]]]
        used = self._backend.upload(by_component.transpose(2, 0, 1, 3).astype(np.float32))
        for slab in np.flatnonzero(usable[:, 0].any(axis=(0, 2))).tolist():
            spectra = self._transform(samples, gains, self._starts[slab], used[slab])
            yield slab, self._pack(spectra, used[slab])

    def _transform(
        self, samples: DeviceArray, gains: DeviceArray, starts: DeviceArray, used: DeviceArray
    ) -> DeviceArray:
        length = self._recipe.window_samples
        padded = CHUNK * -(-length // CHUNK)
        cut = self._backend.xp.empty((*used.shape, padded), np.float32)
        sources = (samples, samples.shape[-1], gains, gains.shape[-1], starts, used, self._taper)
        self._backend.launch(
            "cut_windows", cut.size, *sources, *used.shape[1:], length, padded, cut
        )
        return self._backend.rfft(cut, self._recipe.fft_length)

    def _pack(self, spectra: DeviceArray, used: DeviceArray) -> DeviceArray:
        xp, launch, kept = self._backend.xp, self._backend.launch, self._recipe.bins
        stations, components, windows, bins = spectra.shape
        sizes = (components, windows, bins)
        amplitude = xp.empty((stations, windows, len(kept) + 2 * self._margin), np.float32)
        if self._recipe.whiten:
            span = (kept.start - self._margin, amplitude.shape[-1])
            launch("mean_amplitude", amplitude.size, spectra, used, *sizes, *span, amplitude)
        packed = xp.empty((stations, components, *self._recipe.slab_shape), np.float32)
        sources = (spectra, amplitude, self._response)
        span_and_reach = (kept.start, len(kept), self._reach, self._margin)
        flags = xp.zeros((stations, windows, CHUNK), np.float32)
        count = stations * windows * len(kept)
        launch("pack_spectra", count, *sources, *sizes, *span_and_reach, packed, flags)
        return packed
