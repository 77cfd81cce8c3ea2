"""Time normalisation: one gain for each sample, which a station's components share."""

import math
from functools import lru_cache

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.transforms import smooth_length
from seisgpu.noise.recipe import CHUNK, Recipe, band_edges_hz, band_response

# A running mean is taken over cells of samples, and spans between this many and twice as many.
_LEAST_CELLS = 8
_SAMPLES_PER_CYCLE = 3  # of a band-passed copy, at its highest frequency


def sample_gains(backend: Backend, samples: DeviceArray, recipe: Recipe) -> DeviceArray:
    """Gains (station, at least as many samples) for `samples` (station, component, sample)."""
    xp = backend.xp
    if recipe.normalise == "running-mean":
        return _running_mean_gains(backend, samples, recipe)
    if recipe.normalise == "none":
        return xp.ones((len(samples), samples.shape[-1]), np.float32)
    # The length of the motion vector: the sign for one component, and the same in any orientation.
    length = xp.sqrt(xp.square(samples.astype(np.float64)).sum(axis=1))
    return (1 / xp.where(length > 1e-30, length, np.inf)).astype(np.float32)


def earthquake_band_s(band_s: tuple[float, float]) -> tuple[float, float]:
    """The long side of a band, clear of the microseism: 15 to 50 s of 4 to 80 s."""
    shortest_s = max(band_s[0], 0.84 * math.sqrt(band_s[0] * band_s[1]))
    return shortest_s, min(band_s[1], shortest_s * 10 / 3)


def _running_mean_gains(backend: Backend, samples: DeviceArray, recipe: Recipe) -> DeviceArray:
    """Quiet noise keeps one gain all day when there is a floor, so it cannot damp itself."""
    xp = backend.xp
    span = max(1.0, recipe.normalise_window_s * recipe.rate_hz)
    cell_length = 1 << max(0, math.floor(math.log2(span / _LEAST_CELLS)))
    copy_cells = smooth_length(-(-samples.shape[-1] // cell_length), 1)
    cells = CHUNK * -(-copy_cells // CHUNK)
    whole_band, filled = _cell_sums(backend, samples, cells, cell_length)
    band_s = recipe.normalise_band_s or earthquake_band_s(recipe.band_s)
    copy = _band_passed(backend, samples, band_s, recipe.rate_hz, copy_cells, cell_length)
    own_band, _ = _cell_sums(backend, copy, cells, copy.shape[-1] // copy_cells)

    level, unit = xp.full((len(samples), cells), recipe.normalise_floor, np.float32), None
    for sums in (own_band,) if recipe.normalise_band_s else (whole_band, own_band):
        running = xp.empty_like(level)
        arguments = (sums, filled, samples.shape[1], cells, span / cell_length, running)
        backend.launch("running_level", running.size, *arguments)
        median = _median_of_positive(backend, running)
        level = xp.maximum(level, running / median)
        unit = median if unit is None else unit
    gains = xp.empty((len(samples), cells * cell_length), np.float32)
    backend.launch("gain_of_level", level.size, level * unit, cells, cell_length, gains)
    return gains


def _cell_sums(
    backend: Backend, samples: DeviceArray, cells: int, cell_length: int
) -> tuple[DeviceArray, DeviceArray]:
    rows = samples.shape[0] * samples.shape[1]
    sums, filled = (backend.xp.zeros((rows, cells + 2 * CHUNK), np.float32) for _ in range(2))
    arguments = (samples, samples.shape[-1], cells, cell_length, sums, filled)
    backend.launch("sum_cells", rows * cells, *arguments)
    return sums, filled


def _band_passed(
    backend: Backend,
    samples: DeviceArray,
    band_s: tuple[float, float],
    rate_hz: float,
    cells: int,
    cell_length: int,
) -> DeviceArray:
    """A copy with as few samples to a cell as its band needs."""
    cycles_per_cell = band_edges_hz(band_s, rate_hz)[1] * cell_length / rate_hz
    thinned = min(cell_length, smooth_length(math.ceil(_SAMPLES_PER_CYCLE * cycles_per_cell), 1))
    response = backend.upload(_day_response(band_s, rate_hz, cells * cell_length))
    spectra = backend.rfft(samples, cells * cell_length)
    return backend.irfft(spectra[..., : len(response)] * response, cells * thinned)


@lru_cache(maxsize=2)
def _day_response(band_s: tuple[float, float], rate_hz: float, length: int) -> np.ndarray:
    bins = math.ceil(band_edges_hz(band_s, rate_hz)[1] * length / rate_hz)
    return band_response(np.arange(bins) * (rate_hz / length), band_s, rate_hz)


def _median_of_positive(backend: Backend, levels: DeviceArray) -> DeviceArray:
    """For each row, as a column. Gaps have level zero, and a row of them has median one."""
    xp, cells = backend.xp, levels.shape[1]
    middle = cells - 1 - (levels > 0).sum(axis=1, keepdims=True) // 2
    median = xp.take_along_axis(xp.sort(levels, axis=1), middle, axis=1)
    return xp.where(median > 0, median, np.float32(1))
