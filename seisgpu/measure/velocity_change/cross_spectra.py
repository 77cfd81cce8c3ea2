"""Moving-window cross-spectra: delays from phases, and a line through the delays against lag.

One pass measures too little, since both traces are cut at the same lags. So each sub-stack is
moved by the estimate so far, and what is left is measured again.
"""

import math

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.measure.velocity_change.plan import CodaBand
from seisgpu.measure.velocity_change.stretching import Codas

_WINDOW_PERIODS, _LEAST_BINS = 3, 3
_PASSES = 2
_MOST_COHERENCE = 0.99
# Neighbouring bins of a Hann window, and windows that overlap by half, share their noise.
_SHARED_NOISE = 1.94 * 1.06


def window_samples(band: CodaBand) -> int:
    shortest_s, longest_s = band.band_s
    usual_s = max(_WINDOW_PERIODS * longest_s, _LEAST_BINS / (1 / shortest_s - 1 / longest_s))
    window_s = min(band.settings.window_s or usual_s, np.nanmax(np.diff(band.coda_s)) / 1.5)
    return max(8, round(window_s / band.delta_s))


def refit_by_phases(
    backend: Backend, codas: Codas, band: CodaBand, rows: np.ndarray, fits: DeviceArray
) -> None:
    """Replace the stretch, shift and variances of `fits`, which only choose the cycle."""
    xp, kernel = backend.xp, constants("coda")
    field, length = kernel.FitField, window_samples(band)
    width = kernel.CODA_BLOCK * math.ceil(length / kernel.CODA_BLOCK)
    taper = np.pad(np.hanning(length + 2)[1:-1], (0, width - length)).astype(np.float32)
    starts, is_used = _window_starts(band, rows, length)
    cycles = width * band.delta_s / np.array(band.band_s[::-1])
    low = max(1, round(cycles[0]))
    high = max(low + 1, round(cycles[1]) + 1)
    pairs, substacks, samples = codas.currents.shape
    shared = {"starts": backend.upload(starts), "taper": backend.upload(taper), "width": width}
    shared |= {"substacks": substacks, "samples": samples, "windows": starts.shape[1]}

    def spectra(traces: DeviceArray, moves: DeviceArray) -> DeviceArray:
        """(bin, pair, sub-stack, window), with a spare bin at each end for the smoothing."""
        cuts = xp.empty((pairs, substacks, starts.shape[1], width), np.float32)
        backend.launch(
            "cut_coda_windows", pairs * substacks, traces=traces, fits=moves, cuts=cuts, **shared
        )
        return xp.ascontiguousarray(xp.moveaxis(backend.rfft(cuts)[..., low - 1 : high + 1], -1, 0))

    reference = spectra(codas.references, xp.zeros(fits.shape, np.float32)).conj()
    reference_power = _smoothed(xp.abs(reference) ** 2)
    radians = backend.upload(np.float32(2 * np.pi / width) * np.arange(low, high, dtype=np.float32))
    radians = radians[:, None, None, None]
    t = backend.upload((starts + (length - 1) / 2).astype(np.float32))[:, None]
    used = backend.upload(is_used + np.float32(1e-20))[:, None]
    for _ in range(_PASSES):
        current = spectra(codas.currents, fits)
        cross = current * reference
        size = xp.sqrt(_smoothed(xp.abs(current) ** 2)) * xp.sqrt(reference_power) + 1e-30
        coherence = xp.minimum(xp.abs(_smoothed(cross)) / size, _MOST_COHERENCE)
        # One bin's coherence is high wherever its noise happens to fit, so it is averaged.
        by_bin = (coherence * used).sum(axis=-1, keepdims=True) / used.sum(axis=-1, keepdims=True)
        coherence = xp.sqrt(coherence.mean(axis=0) * by_bin)
        cross = cross[1:-1] * (1 / size)
        weight = coherence / (1 - coherence**2) * radians * used
        # The sine of a phase, which is that phase near the solution and never wraps around.
        pull = -weight * cross.imag
        weights = (weight * radians * cross.real).sum(axis=0)
        delays, noise = pull.sum(axis=0), (pull**2).sum(axis=0) * (_SHARED_NOISE * width / length)
        shift, stretch, variances = _line(t, delays, weights, noise, band.max_shift > 0)
        delays = delays + weights * fits[..., field.FIT_SHIFT, None]
        _, unshifted, (_, unshifted_var) = _line(t, delays, weights, noise, has_intercept=False)
        fits[..., field.FIT_UNSHIFTED] = fits[..., field.FIT_STRETCH] + unshifted
        for name, step, limit in (
            (field.FIT_STRETCH, stretch, band.max_stretch),
            (field.FIT_SHIFT, shift, band.max_shift + 1),
        ):
            fits[..., name] = xp.clip(fits[..., name] + xp.nan_to_num(step), -limit, limit)
    # The fit itself takes up some of the noise that its residuals would show.
    count = is_used.sum(axis=1) * (high - low) / (_SHARED_NOISE * width / length)
    freedom = backend.upload((count / np.maximum(count - 2, 1)).astype(np.float32))[:, None]
    fits[..., field.FIT_SHIFT_VAR] = variances[0] * freedom
    fits[..., field.FIT_STRETCH_VAR] = variances[1] * freedom
    fits[..., field.FIT_UNSHIFTED_VAR] = unshifted_var * freedom


def _smoothed(spectra: DeviceArray) -> DeviceArray:
    return spectra[:-2] + spectra[1:-1] + spectra[2:]


def _window_starts(band: CodaBand, rows: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Windows (pair, window) that overlap by half, and which of them lie in the pair's coda."""
    first, last = (band.coda_s[rows] / band.delta_s).T[..., None]
    most = int(2 * np.nanmax(np.diff(band.coda_s)) / band.delta_s / length + 0.2) - 1
    starts = np.ceil(first) + np.arange(max(most, 1)) * (length // 2)
    is_used = starts + 0.9 * length <= last
    starts = np.where(is_used, starts, 0)
    sides = {"positive": [starts], "negative": [1 - length - starts]}
    chosen = sides.get(band.settings.lags, sides["negative"] + sides["positive"])
    return np.hstack(chosen).astype(np.int32), np.tile(is_used, len(chosen))


def _line(
    t: DeviceArray,
    delays: DeviceArray,
    weights: DeviceArray,
    noise: DeviceArray,
    has_intercept: bool,
) -> tuple[DeviceArray, DeviceArray, tuple[DeviceArray, DeviceArray]]:
    """Intercept, slope and their variances, from each window's weight and weighted delay.

    `noise` is the variance of the latter. The result is NaN where the weights are not positive.
    """
    with np.errstate(all="ignore"):
        total = weights.sum(axis=-1)
        centre = (weights * t).sum(axis=-1) / total * has_intercept
        arm = t - centre[..., None]
        spread = (weights * arm**2).sum(axis=-1)
        spread = spread * ((spread > 0) & (total > 0)) / (spread > 0) / (total > 0)
        to_slope = arm / spread[..., None]
        to_intercept = (1 / total[..., None] - centre[..., None] * to_slope) * has_intercept
        variances = (to_intercept**2 * noise).sum(axis=-1), (to_slope**2 * noise).sum(axis=-1)
        return (to_intercept * delays).sum(axis=-1), (to_slope * delays).sum(axis=-1), variances
