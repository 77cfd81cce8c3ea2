"""Phase-weighted stacks: the linear stack, damped where its sub-stacks disagree in phase."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.noise.recipe import CHUNK, band_edges_hz, smooth_length

# Neighbouring voices are less than one standard deviation of their Gaussians apart.
_VOICE_RATIO = 2 ** (1 / 6)
# Bins kept around a voice, in units of its centre: 4.7 standard deviations on each side.
_VOICE_WIDTH = 1.5


class _Voice(NamedTuple):
    """One frequency of the S-transform, at no more samples than its bandwidth needs."""

    first_bin: int
    length: int
    gaussian: np.ndarray  # from `first_bin`
    smoothing: np.ndarray  # the same Gaussian about zero frequency
    served: slice  # the bins between its two neighbours
    share: np.ndarray  # of each served bin; neighbours' shares add up to one


@lru_cache(maxsize=4)
def _voices(length: int, band_s: tuple[float, float], rate_hz: float) -> list[_Voice]:
    low, high = (hz * length / rate_hz for hz in band_edges_hz(band_s, rate_hz))
    centres, bins = [max(1, math.floor(low))], length // 2 + 1
    while centres[-1] < min(high, bins - 1):
        centres.append(min(bins - 1, max(centres[-1] + 1, round(centres[-1] * _VOICE_RATIO))))
    voices = []
    neighbours = [centres[0] - 1, *centres, min(bins, centres[-1] + 1)]
    for below, centre, above in zip(neighbours, centres, neighbours[2:], strict=False):
        count = smooth_length(math.ceil(_VOICE_WIDTH * centre))
        first = max(0, centre - count // 2)
        offsets = np.arange(first, min(first + count, bins)) - centre, np.arange(count // 2 + 1)
        gaussians = (np.exp(-2 * (np.pi * k / centre) ** 2) for k in offsets)
        ramp = np.interp(np.arange(below + 1, above), (below, centre, above), (0, 1, 0))
        gaussian, smoothing, share = [
            np.where(x > 1e-12, x, 0).astype(np.complex64) for x in (*gaussians, ramp)
        ]
        voices.append(_Voice(first, count, gaussian, smoothing, slice(below + 1, above), share))
    return voices


class PhaseWeighting:
    """Makes the PWS or tf-PWS of sub-stacks of `lags` samples.

    The tf-PWS multiplies the linear stack's S-transform by the phase coherence, and inverts it by
    summing over time at each frequency, which leaves dispersion alone. That sum varies slowly with
    the voice, so it is taken at log-spaced voices and interpolated between them.
    """

    def __init__(
        self,
        backend: Backend,
        method: str,
        power: float,
        lags: int,
        band_s: tuple[float, float],
        rate_hz: float,
    ) -> None:
        self._backend, self._method, self._power = backend, method, power
        self._length = smooth_length(lags, 8 * CHUNK)
        self._voices = [
            voice._replace(
                gaussian=backend.upload(voice.gaussian),
                smoothing=backend.upload(voice.smoothing),
                share=backend.upload(voice.share),
            )
            for voice in (_voices(self._length, band_s, rate_hz) if method == "tfpws" else ())
        ]

    def pair_bytes(self, substacks: int) -> int:
        """What one pair keeps busy at a time, for sizing batches."""
        return (
            (2 if self._voices and self._backend.name == "cpu" else 32) * self._length * substacks
        )

    def stack(self, substacks: DeviceArray, windows: np.ndarray) -> DeviceArray:
        """(pair, lag) from `substacks` (pair, substack, lag), each weighted by its `windows`."""
        backend, xp = self._backend, self._backend.xp
        shares = windows / np.maximum(windows.sum(axis=1, keepdims=True), 1)
        weights = backend.upload(shares.astype(np.float32))
        linear = (substacks * weights[..., None]).sum(axis=1)
        # Correlations of m/s are so small that their squares would underflow.
        peak = xp.maximum(xp.abs(linear).max(axis=1), np.float32(1e-30))
        spectra = backend.rfft(substacks / peak[:, None, None], self._length)
        lags = linear.shape[1]
        if self._method == "pws":
            spectra[..., 0] *= 0.5
            spectra[..., -1] *= 0.5
            return linear * self._coherence(spectra, weights, self._length)[:, :lags]
        whole = backend.rfft(linear, self._length)
        weighted = xp.zeros_like(whole)
        for voice in self._voices:
            weighted[:, voice.served] += self._weigh_voice(voice, spectra, weights, whole)
        return backend.irfft(weighted, self._length)[:, :lags]

    def _coherence(self, spectra: DeviceArray, weights: DeviceArray, length: int) -> DeviceArray:
        analytic = self._backend.ifft(spectra, length)
        squared = self._backend.xp.empty((len(spectra), length), np.float32)
        arguments = (analytic, weights, weights.shape[1], length, squared)
        self._backend.launch("phase_coherence", squared.size, *arguments)
        return squared if self._power == 2 else squared ** np.float32(self._power / 2)

    def _weigh_voice(
        self, voice: _Voice, spectra: DeviceArray, weights: DeviceArray, whole: DeviceArray
    ) -> DeviceArray:
        """Σ_τ c(τ) S(τ, f) is the transform of the trace times c smoothed by the voice's window."""
        backend, first = self._backend, voice.first_bin
        near = slice(first, first + len(voice.gaussian))
        coherence = self._coherence(spectra[..., near] * voice.gaussian, weights, voice.length)
        smoothed = backend.irfft(backend.rfft(coherence) * voice.smoothing, voice.length)
        product = backend.fft(backend.ifft(whole[:, near], voice.length) * smoothed)
        return product[:, voice.served.start - first : voice.served.stop - first] * voice.share
