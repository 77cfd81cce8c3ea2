"""Time normalisation: one gain for each sample, which a station's components share."""

import math
from functools import lru_cache

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.transforms import Blocks, filter_rows, resident, smooth_length
from seisgpu.noise.recipe import CHUNK, Recipe, band_edges_hz, band_response, cell_samples
from seisgpu.signal.restitution import fade

_SAMPLES_PER_CYCLE = 3  # of a band-passed copy, at its highest frequency
_REACH = 10  # of its filter, in inverse widths of the narrower flank; half way, 2e-4 is left


def sample_gains(backend: Backend, samples: DeviceArray, recipe: Recipe) -> DeviceArray:
    """Gains (station, at least as many samples) for `samples` (station, component, sample).

    Those for `phase` are ones: its samples come from `unit_phasors`.
    """
    if recipe.normalise == "running-mean":
        return _running_mean_gains(backend, samples, recipe)
    if recipe.normalise == "one-bit":
        # For one component this leaves the sign, and it is the same in any orientation.
        return _inverse_length(backend, samples)
    if recipe.normalise in ("none", "phase"):
        return backend.xp.ones((len(samples), samples.shape[-1]), np.float32)
    raise ValueError(f"there is no normalisation {recipe.normalise!r}")


def unit_phasors(backend: Backend, samples: DeviceArray) -> DeviceArray:
    """The analytic signal over the length of its motion vector, which for one component is
    exp(i phase). Along the last axis come its real part, and then its imaginary one.
    """
    xp, count = backend.xp, samples.shape[-1]
    length = smooth_length(count + count // 8)
    turned = backend.irfft(backend.rfft(samples, length) * np.complex64(-1j), length)
    quadrature = xp.where(samples != 0, turned[..., :count], np.float32(0))  # gaps stay empty
    gains = _inverse_length(backend, xp.concatenate([samples, quadrature], axis=1))[:, None]
    return xp.concatenate([samples * gains, quadrature * gains], axis=2)


def _inverse_length(backend: Backend, vectors: DeviceArray) -> DeviceArray:
    xp = backend.xp
    length = xp.sqrt(xp.square(vectors.astype(np.float64)).sum(axis=1))
    return (1 / xp.where(length > 1e-30, length, np.inf)).astype(np.float32)


def earthquake_band_s(band_s: tuple[float, float]) -> tuple[float, float]:
    """The long side of a band, clear of the microseism: 15 to 50 s of 4 to 80 s."""
    shortest_s = max(band_s[0], 0.84 * math.sqrt(band_s[0] * band_s[1]))
    return shortest_s, min(band_s[1], shortest_s * 10 / 3)


def _running_mean_gains(backend: Backend, samples: DeviceArray, recipe: Recipe) -> DeviceArray:
    """Quiet noise keeps one gain all day when there is a floor, so it cannot damp itself."""
    span = max(1.0, recipe.normalise_window_s * recipe.rate_hz)
    cell_length = cell_samples(span)
    cells = smooth_length(-(-samples.shape[-1] // cell_length), 1)
    cells += -cells % CHUNK
    whole_band, filled = _cell_sums(backend, samples, cells, cell_length)
    band_s = recipe.normalise_band_s or earthquake_band_s(recipe.band_s)
    copy, thinned = _band_passed(backend, samples, band_s, recipe.rate_hz, cell_length)
    own_band, _ = _cell_sums(backend, copy, cells, thinned)

    level: DeviceArray = np.float32(recipe.normalise_floor)
    unit = None
    for sums in (own_band,) if recipe.normalise_band_s else (whole_band, own_band):
        running = _running_level(backend, sums, filled, samples.shape[1], span / cell_length)
        median = _median_of_positive(backend, running)
        level = backend.xp.maximum(running / median, level)
        unit = median if unit is None else unit
    return _gains_of(backend, level * unit, cell_length)


def inverse_running_mean(backend: Backend, samples: DeviceArray, span: float) -> DeviceArray:
    """(station, sample): one over the largest of the components' mean |x| in `span` samples."""
    _, components, count = samples.shape
    span = min(max(1.0, span), 4.0 * count)
    cell_length = cell_samples(span)
    sums, filled = _cell_sums(
        backend, samples, CHUNK * -(-count // (CHUNK * cell_length)), cell_length
    )
    level = _running_level(backend, sums, filled, components, span / cell_length)
    return _gains_of(backend, level, cell_length)[:, :count]


def _running_level(
    backend: Backend, sums: DeviceArray, filled: DeviceArray, components: int, span_cells: float
) -> DeviceArray:
    level = backend.xp.empty((len(sums) // components, sums.shape[1] - 2 * CHUNK), np.float32)
    backend.launch(
        "running_level",
        level.size,
        sums=sums,
        filled=filled,
        components=components,
        cells=level.shape[1],
        span=span_cells,
        level=level,
    )
    return level


def _gains_of(backend: Backend, level: DeviceArray, cell_length: int) -> DeviceArray:
    stations, cells = level.shape
    gains = backend.xp.empty((stations, cells * cell_length), np.float32)
    sizes = {"cells": cells, "cell_bits": cell_length.bit_length() - 1}
    backend.launch("gain_of_level", gains.size, level=level, **sizes, gain=gains)
    return gains


def _cell_sums(
    backend: Backend, samples: DeviceArray, cells: int, cell_length: int
) -> tuple[DeviceArray, DeviceArray]:
    rows = math.prod(samples.shape[:-1])
    sums, filled = (backend.xp.zeros((rows, cells + 2 * CHUNK), np.float32) for _ in range(2))
    backend.launch(
        "sum_cells",
        rows * cells,
        x=samples,
        samples=samples.shape[-1],
        cells=cells,
        cell_length=cell_length,
        sums=sums,
        filled=filled,
    )
    return sums, filled


def _band_passed(
    backend: Backend,
    samples: DeviceArray,
    band_s: tuple[float, float],
    rate_hz: float,
    cell_length: int,
) -> tuple[DeviceArray, int]:
    """A copy of the rows with as few samples to a cell as its band needs, and that number."""
    xp, rows = backend.xp, samples.reshape(-1, samples.shape[-1])
    low_hz, high_hz = band_edges_hz(band_s, rate_hz)
    cycles_per_cell = high_hz * cell_length / rate_hz
    thinned = min(cell_length, smooth_length(math.ceil(_SAMPLES_PER_CYCLE * cycles_per_cell), 1))
    cells, flank_hz = -(-rows.shape[1] // cell_length), min(low_hz, high_hz - 1 / band_s[0])
    reach = min(2 * cells, math.ceil(_REACH * rate_hz / max(flank_hz, 1e-12) / cell_length))
    blocks = Blocks.covering(cells, min(cells, reach), backend.lanes)
    whole, thin = blocks.times(cell_length), blocks.times(thinned)
    response = resident(
        backend, _block_response, band_s, rate_hz, reach * cell_length, whole, thin.size
    )
    same_for_all = xp.zeros(len(rows), np.int32), xp.ones(len(rows), np.float32)
    return filter_rows(backend, rows, response, *same_for_all, whole, thin), thinned


@lru_cache(maxsize=8)
def _block_response(
    band_s: tuple[float, float], rate_hz: float, reach: int, blocks: Blocks, thinned_size: int
) -> np.ndarray:
    """The filter ends within the margin. A glitch would carry a longer tail round its block, and
    each back end cuts other blocks.
    """
    impulse = np.fft.irfft(band_response(np.fft.rfftfreq(4 * reach, 1 / rate_hz), band_s, rate_hz))
    lags, circle = np.arange(-blocks.margin, blocks.margin + 1), np.zeros(blocks.size)
    circle[lags] = impulse[lags] * fade(lags, reach)
    return np.fft.rfft(circle)[None, : thinned_size // 2 + 1].astype(np.complex64)


def _median_of_positive(backend: Backend, levels: DeviceArray) -> DeviceArray:
    """For each row, as a column. Gaps have level zero, and a row of them has median one."""
    xp, cells = backend.xp, levels.shape[1]
    middle = cells - 1 - (levels > 0).sum(axis=1, keepdims=True) // 2
    median = xp.take_along_axis(xp.sort(levels, axis=1), middle, axis=1)
    return xp.where(median > 0, median, np.float32(1))
