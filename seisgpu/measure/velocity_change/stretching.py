"""Filters and stacks a few pairs' sub-stacks, and fits each one's stretch and shift."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.compute.transforms import irfft_rows, rfft_rows
from seisgpu.measure.velocity_change.plan import CodaBand, Timeline

_LARGEST_OWN_SHARE = 0.8
_SPECTRA_AVERAGED = 24
_BLUR_SAMPLES = 0.6  # a tenth of the shortest period
_SHARPENINGS = 2


class Filtered(NamedTuple):
    traces: DeviceArray  # spline coefficients (pair, sub-stack, sample)
    weights: DeviceArray  # (pair, sub-stack): in a stack, so that one loud day does not rule it
    counts: np.ndarray  # (pair, sub-stack): windows
    correlated_samples: np.ndarray  # (pair,): how many neighbours share their noise


class Codas(NamedTuple):
    """Spline coefficients (pair, sub-stack, sample) on the device, and facts on the host."""

    currents: DeviceArray
    references: DeviceArray  # each without the sub-stacks of its own current
    kept_share: np.ndarray  # (pair, sub-stack): of the reference's weight, in `references`
    has_reference: np.ndarray  # (pair,)


def stretch(
    backend: Backend,
    data: np.ndarray,
    windows: np.ndarray,
    band: CodaBand,
    timeline: Timeline,
    rows: np.ndarray,
) -> tuple[Codas, DeviceArray]:
    """The fits (pair, sub-stack, `FitField` of kernels/coda.hpp), and what they were made on.

    `data` is (pair, sub-stack, lag), `windows` counts what each holds, and `rows` are the pairs'.
    """
    filtered = _filter(backend, data, windows, band, timeline)
    codas = _stack(backend, filtered, filtered.traces, timeline)
    fits = _fit(backend, codas, filtered, band, rows)
    # A large change within the reference period blurs the reference, so it is stacked again.
    is_blurred, moves = _blur(backend.download(fits), filtered.counts, codas, band, timeline, rows)
    if not is_blurred.any():
        return codas, fits
    chosen = backend.upload(is_blurred)[:, None, None]
    for _ in range(_SHARPENINGS):
        aligned = backend.xp.where(
            chosen, _move(backend, filtered.traces, moves, band), filtered.traces
        )
        codas = _stack(backend, filtered, aligned, timeline)
        codas.kept_share[is_blurred] = 1  # any part of an aligned stack lies where the whole does
        fits = _fit(backend, codas, filtered, band, rows)
        moves = _blur(backend.download(fits), filtered.counts, codas, band, timeline, rows)[1]
    return codas, fits


def _filter(
    backend: Backend, data: np.ndarray, windows: np.ndarray, band: CodaBand, timeline: Timeline
) -> Filtered:
    xp, middle, (first, last) = backend.xp, data.shape[-1] // 2, timeline.reference
    cut = data[..., middle - band.kept : middle + band.kept + 1]
    # Powers of two keep any unit of amplitude within single precision, and change no digit.
    scale = np.ldexp(np.float32(1), -np.frexp(np.abs(cut[..., ::101]).max(axis=(1, 2)))[1])
    cut, bins = backend.upload(np.ascontiguousarray(cut)), len(band.response)
    spectra = rfft_rows(backend, cut, band.fft_length, bins)[..., :bins]
    spectra = spectra * backend.upload(np.outer(scale, band.response))[:, None]
    parts = spectra.view(np.float32)
    size = np.sqrt(backend.download(xp.einsum("psf,psf->ps", parts, parts)))
    counts = np.where(size > 0, windows, 0)
    weights = backend.upload((counts / np.where(size > 0, size, 1)).astype(np.float32))
    # The fit multiplies the noise by the reference's slope. Their spectra give its correlation.
    reference = xp.einsum("ps,psf->pf", weights[:, first:last], parts[:, first:last])
    reference = np.ascontiguousarray(backend.download(reference)).view(np.complex64)
    sample = slice(first, last, (last - first) // _SPECTRA_AVERAGED + 1)
    some = backend.download(spectra[:, sample] * weights[:, sample, None])
    shares = counts[:, sample] / np.maximum(counts[:, first:last].sum(axis=1, keepdims=True), 1)
    residual = some - shares.astype(np.float32)[..., None] * reference[:, None]
    # The second term stands in where the reference is one sub-stack, and shows no noise.
    noise = np.sum(np.abs(residual) ** 2 + 1e-6 * np.abs(some) ** 2, axis=1, dtype=float)
    slope = np.abs(reference * band.frequency_hz) ** 2
    overlap = np.sum(noise * slope, axis=1) / (noise.sum(axis=1) * slope.sum(axis=1) + 1e-300)
    rows = spectra.reshape(-1, bins)
    whole = {"first": 0, "length": band.samples, "scales": xp.ones(len(rows), np.float32)}
    traces = irfft_rows(backend, rows, band.samples, **whole).reshape(*counts.shape, -1)
    return Filtered(traces, weights, counts, band.samples / 2 * overlap)


def _stack(backend: Backend, filtered: Filtered, aligned: DeviceArray, timeline: Timeline) -> Codas:
    """The moving stacks, and the references that are made of `aligned`.

    A sub-stack that is part of its own reference would match its noise there, at no stretch. So
    it is taken out, and the result is later scaled back to the whole reference.
    """
    xp, weights, (first, last) = backend.xp, filtered.weights, timeline.reference
    totals = np.cumsum(np.pad(filtered.counts, ((0, 0), (1, 0))), axis=1)
    steps = np.arange(filtered.counts.shape[1])
    own = np.clip([steps, steps + 1] if timeline.touched is None else timeline.touched, first, last)
    whole = totals[:, last] - totals[:, first]
    own_share = (totals[:, own[1]] - totals[:, own[0]]) / np.maximum(whole, 1)[:, None]
    is_left_out = own_share <= _LARGEST_OWN_SHARE
    leaving = backend.upload(is_left_out * (own_share > 0) * np.float32(-1))

    def running_sums(traces: DeviceArray) -> DeviceArray:
        sums = xp.zeros((len(traces), len(steps) + 1, traces.shape[-1]), np.float32)
        sums[:, 1:] = xp.cumsum(traces * weights[..., None], axis=1)
        return sums

    def between(sums: DeviceArray, spans: np.ndarray) -> DeviceArray:
        low, high = backend.upload(spans)
        return xp.take(sums, high, axis=1) - xp.take(sums, low, axis=1)

    if timeline.touched is None or timeline.inside is None:
        currents, references = filtered.traces, aligned * (leaving * weights)[..., None]
    else:
        sums = running_sums(filtered.traces)
        currents = between(sums, timeline.touched)
        if not np.array_equal(timeline.touched, timeline.inside):
            currents += between(sums, timeline.inside)
        sums = sums if aligned is filtered.traces else running_sums(aligned)
        references = between(sums, own) * leaving[..., None]
    references += xp.einsum("ps,psn->pn", weights[:, first:last], aligned[:, first:last])[:, None]
    return Codas(currents, references, 1 - own_share * is_left_out, whole > 0)


def _fit(
    backend: Backend, codas: Codas, filtered: Filtered, band: CodaBand, rows: np.ndarray
) -> DeviceArray:
    pairs, substacks, samples = codas.currents.shape
    field = constants("coda").FitField
    fits = backend.xp.empty((pairs, substacks, field.FIT_FIELDS), np.float32)
    weights, spans = band.weights(rows)
    backend.launch(
        "fit_stretch",
        pairs * substacks,
        currents=codas.currents,
        references=codas.references,
        weights=backend.upload(weights),
        spans=backend.upload(spans),
        substacks=substacks,
        samples=samples,
        max_stretch=band.max_stretch,
        max_shift=band.max_shift,
        fits=fits,
    )
    factor = backend.upload(filtered.correlated_samples.astype(np.float32))[:, None]
    for name in (field.FIT_STRETCH_VAR, field.FIT_SHIFT_VAR, field.FIT_UNSHIFTED_VAR):
        fits[..., name] *= factor
    return fits


def _blur(
    fits: np.ndarray,
    counts: np.ndarray,
    codas: Codas,
    band: CodaBand,
    timeline: Timeline,
    rows: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs' references are blurred beyond doubt, and the fits that would align them."""
    field, (first, last) = constants("coda").FitField, timeline.reference
    is_sure = np.isfinite(fits).all(axis=-1) & (fits[..., field.FIT_COHERENCE] > 0.3)
    moves = np.where(is_sure[..., None], fits, 0) * codas.kept_share[..., None]
    shares = (is_sure * counts)[:, first:last]
    shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
    means = np.einsum("ps,psf->pf", shares, moves[:, first:last])
    moves -= means[:, None] * is_sure[..., None]
    squares = np.einsum("ps,psf->pf", shares, moves[:, first:last] ** 2)
    end = band.coda_s[rows, 1] / band.delta_s
    blur = squares[:, field.FIT_STRETCH] * end**2 + squares[:, field.FIT_SHIFT]
    noise = means[:, field.FIT_STRETCH_VAR] * end**2 + means[:, field.FIT_SHIFT_VAR]
    for name, limit in ((field.FIT_STRETCH, band.max_stretch), (field.FIT_SHIFT, band.max_shift)):
        moves[..., name] = moves[..., name].clip(-limit, limit)
    return (blur > _BLUR_SAMPLES**2) & (blur > 6 * noise), moves.astype(np.float32)


def _move(backend: Backend, traces: DeviceArray, moves: np.ndarray, band: CodaBand) -> DeviceArray:
    """Each trace with its stretch and shift undone, as far out as any coda reaches."""
    xp, (pairs, substacks, samples) = backend.xp, traces.shape
    step = constants("coda").CODA_BLOCK // 2
    half = int((samples // 2 - band.max_shift - 4) / (1 + band.max_stretch)) // step * step
    cuts = xp.empty((pairs, substacks, 2 * half), np.float32)
    backend.launch(
        "cut_coda_windows",
        pairs * substacks,
        traces=traces,
        fits=backend.upload(moves),
        starts=backend.upload(np.full(pairs, -half, np.int32)),
        taper=backend.upload(np.ones(2 * half, np.float32)),
        substacks=substacks,
        samples=samples,
        windows=1,
        width=2 * half,
        cuts=cuts,
    )
    moved = xp.zeros(traces.shape, np.float32)
    moved[..., samples // 2 - half : samples // 2 + half] = cuts
    return moved
