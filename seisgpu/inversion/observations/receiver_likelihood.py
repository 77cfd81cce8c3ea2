"""How far a model's receiver functions lie from a station's stacks, given correlated noise.

Gaussian, inverse transform, window and whitening are one matrix that acts on the spectra. The
stacks' mean and their contrasts about it are separate data: whatever a layered model cannot
explain is common to all the stacks, and must count once. kernels/receiver_misfit.hpp does the
same sums for the samplers. P and S stacks are independent data, each with its own scale.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.earth.receiver_synthetics import PULSE_REACH, Frequencies, conversion_spectra
from seisgpu.inversion.observations.receiver_stacks import SlownessStacks

_MODELLED_BAND = 5.5  # times the Gaussian's a; it has fallen to 0.0005 there
_FITTED_BAND = 2.5  # and to 0.2 here
_WRAP_E_FOLDINGS = 3.5
_LAG_WINDOW_S = 3.0  # smooths the measured noise spectrum
_WHITE_SHARE = 0.1
_DRIFT_S = 4.0  # a water level or a high-pass leaves side lobes about this long
_PULSE_ERROR = 4.0  # times --rf-error: the relative error of each pulse's own shape
_ANGLE_ERROR = 0.5  # of the peak: the direct wave that a guessed angle of rotation may leave
# S's precursors and coda must not wrap round into a window that is shorter than this.
_LEAST_S_SPAN_S = (-20.0, 30.0)


class Residuals(NamedTuple):
    """Whitened residuals on (model, value), after scaling each model by `scale`."""

    mean: np.ndarray
    contrasts: np.ndarray
    scale: np.ndarray


@dataclass(frozen=True)
class ReceiverResult:
    stacks: SlownessStacks
    predicted: np.ndarray  # (stack, time), times `scale`
    scale: float
    chi2: float  # of the stacks' mean, for each independent value
    unexplained: float  # share of the stacks' energy
    group: str = "0-360"  # of back-azimuths
    s_result: "ReceiverResult | None" = None  # of `stacks.s_stacks`

    @property
    def phases(self) -> list["ReceiverResult"]:
        return [self] if self.s_result is None else [self, self.s_result]


@dataclass(frozen=True)
class ReceiverFit:
    """A station's stacks of P, of S or of both."""

    phases: tuple["PhaseFit", ...]

    @classmethod
    def of(cls, stacks: SlownessStacks, error: float) -> "ReceiverFit":
        """`error` is the noise that stacking leaves alone, as a fraction of the peak."""
        return cls(tuple(PhaseFit.of(one, error) for one in (stacks, stacks.s_stacks) if one))

    @property
    def sizes(self) -> tuple[int, int]:
        """Independent values in the means, and in the contrasts."""
        shapes = [fit.observed.shape for fit in self.phases]
        return sum(size for _, size in shapes), sum((stacks - 1) * size for stacks, size in shapes)

    def spectra(self, layers: np.ndarray, backend: Backend) -> list[np.ndarray]:
        """Of layers on (model, layer, 4 or 6), with Q as 1/Q: for `residuals` and `result`."""
        return [fit.spectra(layers, backend) for fit in self.phases]

    def residuals(self, spectra: list[np.ndarray]) -> Residuals:
        left = [fit.residuals(one) for fit, one in zip(self.phases, spectra, strict=True)]
        means, contrasts, scales = zip(*left, strict=True)
        return Residuals(np.hstack(means), np.hstack(contrasts), scales[0])

    def result(self, spectra: list[np.ndarray]) -> ReceiverResult:
        """The mean prediction of some models, and how well it fits."""
        first, *others = (fit.result(x) for fit, x in zip(self.phases, spectra, strict=True))
        return replace(first, s_result=others[0]) if others else first

    def table(self, bottom_layers: dict[str, int], stretch_parameter: int) -> np.ndarray:
        """The blocks that kernels/receiver_misfit.hpp reads. Each phase has its own half-space."""
        return np.concatenate(
            [
                x.block(bottom_layers[x.stacks.phase], stretch_parameter, x is self.phases[-1])
                for x in self.phases
            ]
        )


@dataclass(frozen=True)
class PhaseFit:
    stacks: SlownessStacks
    frequencies: Frequencies
    synthesis: np.ndarray  # (2 frequency, time): from real and imaginary parts to a trace
    operator: np.ndarray  # (2 frequency, component): the same, whitened
    observed: np.ndarray  # (stack, component)

    @classmethod
    def of(cls, stacks: SlownessStacks, error: float) -> "PhaseFit":
        first_s, last_s = min(stacks.time_s[0], -PULSE_REACH / stacks.gauss), stacks.time_s[-1]
        if stacks.phase == "S":
            first_s, last_s = min(first_s, _LEAST_S_SPAN_S[0]), max(last_s, _LEAST_S_SPAN_S[1])
        span_s = last_s - first_s
        count = math.ceil(_MODELLED_BAND * stacks.gauss * span_s / (2 * np.pi))
        damping = _WRAP_E_FOLDINGS / span_s * (-1 if stacks.phase == "S" else 1)
        frequencies = Frequencies(count, span_s, damping)
        synthesis = _synthesis(frequencies, stacks)
        whitening = _whitening(stacks, error)
        return cls(stacks, frequencies, synthesis, synthesis @ whitening, stacks.data @ whitening)

    def spectra(self, layers: np.ndarray, backend: Backend) -> np.ndarray:
        """(model, stack, 2 frequency)."""
        slowness = self.stacks.slowness_s_km
        repeated = np.repeat(layers, len(slowness), axis=0)
        solved = conversion_spectra(
            repeated,
            np.tile(slowness, len(layers)),
            self.frequencies,
            backend,
            phase=self.stacks.phase,
            incidence_deg=np.tile(self._incidence_deg, len(layers)),
        )
        return backend.download(solved).view(np.float32).reshape(len(layers), len(slowness), -1)

    def residuals(self, spectra: np.ndarray) -> Residuals:
        """Programs differ in their amplitude convention, so each model takes its best scale."""
        weights = self.stacks.weights
        predicted = spectra @ self.operator
        mean = weights @ predicted
        scale = np.maximum(mean @ (weights @ self.observed) / (mean**2).sum(axis=1), 0)
        left = self.observed - scale[:, None, None] * predicted
        common = weights @ left
        contrasts = (left - common[:, None]) * np.sqrt(weights)[:, None]
        return Residuals(common, contrasts.reshape(len(left), -1), scale)

    def result(self, spectra: np.ndarray) -> ReceiverResult:
        mean = spectra.mean(axis=0)
        left, data, weights = self.residuals(mean[None]), self.stacks.data, self.stacks.weights
        predicted = left.scale * (mean @ self.synthesis)
        if self.stacks.is_angle_guessed:  # the fit leaves the direct wave's size free
            pulse = np.exp(-((self.stacks.gauss * self.stacks.time_s) ** 2))
            predicted = predicted + weights @ (data - predicted) @ pulse / (pulse @ pulse) * pulse
        unexplained = (weights @ (data - predicted) ** 2).sum() / (weights @ data**2).sum()
        return ReceiverResult(
            self.stacks, predicted, left.scale[0], np.mean(left.mean**2), unexplained
        )

    def block(self, bottom_layer: int, stretch_parameter: int, is_last: bool) -> np.ndarray:
        weights, frequencies = self.stacks.weights, self.frequencies
        mean = weights @ self.observed
        contrasts = self.observed - mean
        operator = self.operator
        sines = np.sin(np.radians(self._incidence_deg))
        stacks = np.column_stack([self.stacks.slowness_s_km, sines, weights, contrasts])
        header = [len(weights), frequencies.count, len(mean), frequencies.step, frequencies.damping]
        header += [bottom_layer, mean @ mean, (weights @ contrasts**2).sum(), stretch_parameter]
        header += [self.stacks.phase == "S"]
        header += [0 if is_last else len(header) + 1 + operator.size + mean.size + stacks.size]
        return np.concatenate([header, operator.ravel(), mean, stacks.ravel()], dtype=np.float32)

    @property
    def _incidence_deg(self) -> np.ndarray:
        return np.broadcast_to(self.stacks.incidence_deg, len(self.observed))


def _synthesis(frequencies: Frequencies, stacks: SlownessStacks) -> np.ndarray:
    sides = np.where(np.arange(frequencies.count) > 0, 2, 1)
    gain = frequencies.gaussian(stacks.gauss) * sides / frequencies.span_s
    waves = gain[:, None] * np.exp(1j * np.outer(frequencies.omega, stacks.time_s))
    return np.stack([waves.real, -waves.imag], axis=1).reshape(-1, len(stacks.time_s))


def _whitening(stacks: SlownessStacks, error: float) -> np.ndarray:
    """(time, component): in-band combinations of samples whose noise in the mean is white."""
    length, delta_s = len(stacks.time_s), stacks.time_s[1] - stacks.time_s[0]
    orders = np.arange(math.ceil(_FITTED_BAND * stacks.gauss * length * delta_s / np.pi))
    cosines = np.cos(np.pi * np.outer(np.arange(length) + 0.5, orders) / length)
    covariance = cosines.T @ noise_covariance(stacks, error) @ cosines
    return np.linalg.solve(np.linalg.cholesky(covariance), cosines.T).T


def noise_covariance(stacks: SlownessStacks, error: float) -> np.ndarray:
    """Of the stacks' mean, on (time, time): the traces' scatter, and errors that they share."""
    index = np.arange(len(stacks.time_s))
    lag = np.abs(index[:, None] - index)
    delta_s = stacks.time_s[1] - stacks.time_s[0]

    def bell(width_s: float) -> np.ndarray:
        return np.exp(-0.5 * (index * delta_s / width_s) ** 2)[lag]

    scatter = stacks.autocovariance[lag] * bell(_LAG_WINDOW_S) / stacks.count.sum()
    nearby = bell(1 / stacks.gauss)  # the correlation of white noise after the Gaussian
    filtered = nearby + _WHITE_SHARE * nearby.sum(axis=1).max() * (lag == 0)
    mean = stacks.weights @ stacks.data
    envelope = _PULSE_ERROR * np.sqrt(nearby @ mean**2 / nearby.sum(axis=1))
    peak = np.abs(mean).max()
    shared = peak**2 * (filtered + bell(_DRIFT_S)) + np.outer(envelope, envelope) * filtered
    if stacks.is_angle_guessed:  # to first order, a wrong angle only adds a pulse at zero
        direct = _ANGLE_ERROR * peak * np.exp(-((stacks.gauss * stacks.time_s) ** 2))
        scatter += np.outer(direct, direct)
    return scatter + error**2 * shared
