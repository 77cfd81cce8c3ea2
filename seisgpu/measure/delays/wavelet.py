"""Correlating pairs in one band, and fitting each with the five-parameter Gaussian wavelet.

With the filter's centre frequency taken out, the wavelet's analytic signal is
exp(a0 + a1 t + a2 t² + i (b0 + b1 t)). The normal equations of the three a's and the two b's do not
couple, so every pair's least-squares step has a closed form.
"""

from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray

_LAGS = np.linspace(-2.0, 2.0, 9, dtype=np.float32)  # in widths of an undispersed wavelet
LAG_REACH = float(_LAGS[-1])
_GAUSS_NEWTON_STEPS = 2
_TINY = 1e-12


class Wavelets(NamedTuple):
    """One value for each pair; NaN where the correlation has no peak among the lags."""

    amplitude: np.ndarray
    group_s: np.ndarray  # the envelope's peak
    width_s: np.ndarray  # the envelope's standard deviation
    detuning_hz: np.ndarray  # the wavelet's frequency less the filter's
    phase_rad: np.ndarray  # the second station's lag at the filter's frequency, less whole cycles


def fit_wavelets(
    backend: Backend,
    spectra: DeviceArray,
    detuning_hz: np.ndarray,
    pairs: np.ndarray,
    width_s: float,
) -> Wavelets:
    """From filtered spectra (station, bin) at frequencies `detuning_hz` from the filter's."""
    steering = np.exp(2j * np.pi * width_s * np.outer(_LAGS, detuning_hz)).astype(np.complex64)
    steering, conjugates = backend.upload(steering), spectra.conj()
    size = backend.batch_size(16 * len(detuning_hz) + 40 * len(_LAGS), pairs.shape[1])
    parts = []
    for start in range(0, pairs.shape[1], size):
        first, second = (backend.upload(x) for x in pairs[:, start : start + size])
        correlations = steering @ (conjugates[first] * spectra[second]).T
        with np.errstate(all="ignore"):
            parts.append(backend.download(_fit(backend, correlations)))
    a0, a1, a2, b0, b1 = np.concatenate(parts, axis=1).astype(float)
    a2[~(a2 < 0) | ~(np.abs(a1) < -2 * a2 * LAG_REACH)] = np.nan
    peak = -a1 / (2 * a2)
    return Wavelets(
        np.exp(np.minimum(a0 + a1 * peak / 2, 80)),
        peak * width_s,
        width_s / np.sqrt(-2 * a2),
        b1 / (2 * np.pi * width_s),
        -(b0 + b1 * peak),
    )


def _fit(backend: Backend, correlations: DeviceArray) -> DeviceArray:
    """The five coefficients (5, pair) of correlations (lag, pair)."""
    xp = backend.xp
    powers = backend.upload(_LAGS ** np.arange(5, dtype=np.float32)[:, None])
    real, imag = (xp.ascontiguousarray(x) for x in (correlations.real, correlations.imag))
    power = real * real + imag * imag + _TINY
    # The start: a fit to the logarithm, and the mean turn of phase from lag to lag.
    envelope = _parabola(xp, powers @ power, powers[:3] @ (power * xp.log(power) / 2))
    turn = (correlations[1:] * correlations[:-1].conj()).sum(axis=0)
    slope = xp.angle(turn) / float(_LAGS[1] - _LAGS[0])
    along, across = _turned(xp, real, imag, powers[1][:, None] * slope)
    phase = xp.stack([xp.arctan2(across.sum(axis=0), along.sum(axis=0)), slope])
    for _ in range(_GAUSS_NEWTON_STEPS):
        model = xp.exp(powers[:3].T @ envelope)
        along, across = _turned(xp, real, imag, powers[:2].T @ phase)
        moments = powers @ (model * model)
        envelope = envelope + _parabola(xp, moments, powers[:3] @ (model * (along - model)))
        phase = phase + _line(xp, moments, powers[:2] @ (model * across))
    return xp.concatenate([envelope, phase])


def _turned(xp: Any, real: DeviceArray, imag: DeviceArray, angle: DeviceArray) -> tuple:
    cosine, sine = xp.cos(angle), xp.sin(angle)
    return real * cosine + imag * sine, imag * cosine - real * sine


def _line(xp: Any, moments: DeviceArray, sums: DeviceArray) -> DeviceArray:
    """Weighted least squares from the weights' moments and the data's, for every pair."""
    m1, m2, y0, y1 = (x / moments[0] for x in (moments[1], moments[2], sums[0], sums[1]))
    slope = (y1 - m1 * y0) / (m2 - m1 * m1)
    return xp.stack([y0 - slope * m1, slope])


def _parabola(xp: Any, moments: DeviceArray, sums: DeviceArray) -> DeviceArray:
    m1, m2, m3, m4 = (moments[order] / moments[0] for order in range(1, 5))
    y0, y1, y2 = (sums[order] / moments[0] for order in range(3))
    p, q, r = m2 - m1 * m1, m3 - m1 * m2, m4 - m2 * m2
    u, v, determinant = y1 - m1 * y0, y2 - m2 * y0, p * r - q * q
    slope, curvature = (r * u - q * v) / determinant, (p * v - q * u) / determinant
    return xp.stack([y0 - slope * m1 - curvature * m2, slope, curvature])
