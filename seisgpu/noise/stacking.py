"""The ways to stack sub-stacks. A new one is a function here and a line in `METHODS`."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.compute.transforms import irfft_rows, lane_plan, resident, rfft_rows, smooth_length
from seisgpu.errors import InputError
from seisgpu.noise.recipe import CHUNK, band_edges_hz

# Neighbouring voices are less than one standard deviation of their Gaussians apart.
_VOICE_RATIO = 2 ** (1 / 6)
# Bins kept around a voice, in units of its centre: 4.7 standard deviations on each side.
_VOICE_WIDTH = 1.5
_ROBUST_ITERATIONS = 10
# Of a trace's length. Without it, a trace that the stack comes to resemble takes all the weight.
_LEAST_RESIDUAL = 0.1


class Options(NamedTuple):
    rate_hz: float
    band_s: tuple[float, float]
    power: float  # of the phase coherence


def _linear(backend: Backend, traces: DeviceArray, shares: DeviceArray, _: Options) -> DeviceArray:
    return (traces * shares[..., None]).sum(axis=0)


def _pws(
    backend: Backend, traces: DeviceArray, shares: DeviceArray, options: Options
) -> DeviceArray:
    """The linear stack, damped where the traces' instantaneous phases disagree."""
    xp, (count, pairs, lags) = backend.xp, traces.shape
    length = _transform_length(lags)
    spectra = backend.rfft((traces / _peak(backend, traces)).swapaxes(0, 1), length)
    spectra[..., 0] *= 0.5
    spectra[..., -1] *= 0.5
    squared = xp.empty((pairs, length), np.float32)
    backend.launch(
        "phase_coherence",
        squared.size,
        analytic=backend.ifft(spectra, length),
        weights=xp.ascontiguousarray(shares.T),
        substacks=count,
        samples=length,
        coherence=squared,
    )
    coherence = squared[:, :lags] ** np.float32(options.power / 2)
    return _linear(backend, traces, shares, options) * coherence


def _tf_pws(
    backend: Backend, traces: DeviceArray, shares: DeviceArray, options: Options
) -> DeviceArray:
    """The linear stack's S-transform times the phase coherence, inverted by summing over time.

    That inverse leaves dispersion alone. The sum varies slowly with the voice, so it is taken at
    log-spaced voices and interpolated between them.
    """
    xp, (count, pairs, lags) = backend.xp, traces.shape
    length = _transform_length(lags)
    table = _voices(length, options.band_s, options.rate_hz)
    voices, curves, roots = resident(backend, _voices, length, options.band_s, options.rate_hz)
    bins = min(length // 2 + 1, int(table.voices[-1, :2].sum()))
    padded = pairs + -pairs % CHUNK
    spectra = rfft_rows(backend, xp.ascontiguousarray(traces), length, bins)[..., :bins]
    if padded > pairs:
        spectra = xp.concatenate([spectra, xp.zeros((count, padded - pairs, bins), "F")], axis=1)
        shares = xp.concatenate([shares, xp.zeros((count, padded - pairs), "f")], axis=1)
    weighted = xp.zeros((2, padded // CHUNK, bins, CHUNK), np.complex64)
    backend.launch(
        "weigh_voices",
        len(table.voices) * padded,
        spectra=xp.ascontiguousarray(spectra.reshape(count, -1, CHUNK, bins).transpose(1, 0, 3, 2)),
        weights=xp.ascontiguousarray(shares),
        pairs=padded,
        substacks=count,
        bins=bins,
        voices=voices,
        curves=curves,
        roots=roots,
        power=options.power,
        scratch=xp.empty(6 * len(table.curves) * padded if backend.name == "gpu" else 1, "f"),
        weighted=weighted,
    )
    whole = xp.ascontiguousarray((weighted[0] + weighted[1]).swapaxes(1, 2)).reshape(padded, bins)
    ones = xp.ones(pairs, np.float32)
    return irfft_rows(backend, whole[:pairs], length, first=0, length=lags, scales=ones)


def _robust(backend: Backend, traces: DeviceArray, shares: DeviceArray, _: Options) -> DeviceArray:
    """Pavlis and Vernon (2010). From the median, each trace d is weighted by |b·d| / (|d| |r|),
    where b is the stack at unit length and r = d - (b·d) b. Its share only says that it exists.
    """
    xp, tiny = backend.xp, np.float32(1e-30)
    peak, is_present = _peak(backend, traces), shares > 0
    traces = traces / peak
    ordered = xp.sort(xp.where(is_present[..., None], traces, np.float32(2)), axis=0)
    present, pairs = xp.maximum(is_present.sum(axis=0), 1), xp.arange(traces.shape[1])
    stacked = ordered[(present - 1) // 2, pairs] + ordered[present // 2, pairs]
    energy = (traces * traces).sum(axis=2)
    for _step in range(_ROBUST_ITERATIONS):
        length = xp.sqrt((stacked * stacked).sum(axis=1))
        along = xp.abs((traces * stacked).sum(axis=2)) / xp.maximum(length, tiny)
        residual = xp.maximum(energy - along * along, np.float32(_LEAST_RESIDUAL**2) * energy)
        weights = (
            along / xp.maximum(xp.sqrt(energy) * xp.sqrt(residual), tiny) + tiny
        ) * is_present
        weights /= xp.maximum(weights.sum(axis=0), tiny)
        stacked = (traces * weights[..., None]).sum(axis=0)
    return stacked * peak


class Method(NamedTuple):
    """`stack` takes traces (sub-stack, pair, lag) and their shares (sub-stack, pair)."""

    stack: Callable[[Backend, DeviceArray, DeviceArray, Options], DeviceArray]
    title: str


METHODS = {
    "linear": Method(_linear, "linear stack"),
    "pws": Method(_pws, "PWS"),
    "tfpws": Method(_tf_pws, "tf-PWS"),
    "robust": Method(_robust, "robust stack"),
}


def stack(
    backend: Backend,
    method: str,
    traces: DeviceArray,
    weights: np.ndarray,
    *,
    rate_hz: float,
    band_s: tuple[float, float],
    power: float = 2.0,
) -> DeviceArray:
    """(pair, lag) from float32 `traces` (pair, sub-stack, lag) and `weights` (pair, sub-stack).

    A pair whose weights are all zero gives zeros.
    """
    if method not in METHODS:
        raise InputError(f"There is no stack {method!r}. Choose from {', '.join(METHODS)}.")
    total = weights.sum(axis=1, keepdims=True)
    shares = backend.upload((weights / np.where(total > 0, total, 1)).T.astype(np.float32))
    pairs, count, lags = traces.shape
    by_substack, options = traces.swapaxes(0, 1), Options(rate_hz, band_s, power)
    size = CHUNK * backend.batch_size(CHUNK * pair_bytes(count, lags), -(-pairs // CHUNK))

    def some(first: int) -> DeviceArray:
        part = slice(first, first + size)
        return METHODS[method].stack(backend, by_substack[:, part], shares[:, part], options)

    parts = backend.map(some, range(0, pairs, size))
    return parts[0] if len(parts) == 1 else backend.xp.concatenate(parts)


def pair_bytes(substacks: int, lags: int) -> int:
    """What the stack of one pair takes while it is made."""
    return 4 * lags * (6 * substacks + 32)


def _transform_length(lags: int) -> int:
    return smooth_length(lags, 8 * CHUNK)


def _peak(backend: Backend, traces: DeviceArray) -> DeviceArray:
    """Each pair's, as a column: correlations of m/s are so small that their squares underflow."""
    xp = backend.xp
    return xp.maximum(xp.abs(traces).max(axis=2).max(axis=0), np.float32(1e-36))[:, None]


class _Voices(NamedTuple):
    """Frequencies of the S-transform, each at no more samples than its bandwidth needs.

    The fields are those of the kernel `weigh_voices`.
    """

    voices: np.ndarray
    curves: np.ndarray
    roots: np.ndarray


@lru_cache(maxsize=4)
def _voices(length: int, band_s: tuple[float, float], rate_hz: float) -> _Voices:
    low, high = (hz * length / rate_hz for hz in band_edges_hz(band_s, rate_hz))
    centres, bins = [max(1, math.floor(low))], length // 2 + 1
    while centres[-1] < min(high, bins - 1):
        centres.append(min(bins - 1, max(centres[-1] + 1, round(centres[-1] * _VOICE_RATIO))))
    column = constants("stacking")
    voices = np.zeros((len(centres), column.VOICE_COLUMNS), np.int64)
    neighbours = [centres[0] - 1, *centres, min(bins, centres[-1] + 1)]
    curves, roots = list[np.ndarray](), []
    for voice, below, centre, above in zip(
        voices, neighbours, centres, neighbours[2:], strict=False
    ):
        plan = lane_plan(smooth_length(math.ceil(_VOICE_WIDTH * centre)))
        first, points = max(0, centre - plan.size // 2), np.arange(plan.size)
        voice[[column.VOICE_FIRST_BIN, column.VOICE_SIZE]] = first, plan.size
        voice[[column.VOICE_RADICES, column.VOICE_START]] = plan.radices, sum(map(len, curves))
        voice[[column.VOICE_LOW, column.VOICE_HIGH]] = below + 1, above
        offsets = first + points - centre, np.minimum(points, plan.size - points)
        gaussians = (np.exp(-2 * (np.pi * k / centre) ** 2) for k in offsets)
        share = np.interp(first + points, (below, centre, above), (0, 1, 0))
        curves.append(np.stack([*gaussians, share], axis=1))
        roots.append(plan.roots)
    joined = np.concatenate(curves)
    return _Voices(voices, np.where(joined > 1e-12, joined, 0).astype("f"), np.concatenate(roots))
