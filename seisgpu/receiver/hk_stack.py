"""The H-κ stack of Zhu and Kanamori, with the phases' times corrected for sediment."""

import math

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.deconvolution import transform_length
from seisgpu.receiver.settings import HkSettings

NO_SEDIMENT = np.zeros((0, 4))
# How often Ps, PpPs and PpSs + PsPs cross a layer as S and as P, beyond what direct P does.
_S_LEGS, _P_LEGS = np.array([1, 1, 2]), np.array([-1, 1, 0])
_SIGNS = np.array([1, 1, -1])
# Samples this many times 1/a apart make straight lines between them good to 0.2%.
_FINE_STEP = 0.09
_LOUDEST_OVER_MEDIAN = 2.0
_FEWEST_FOR_SCATTER = 5


def vertical_slowness(velocity_km_s: np.ndarray | float, slowness_s_km: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.power(velocity_km_s, -2.0) - slowness_s_km**2, 0))


def phase_times_s(layers: np.ndarray, slowness_s_km: np.ndarray) -> np.ndarray:
    """Delays (ray, phase) of the three phases from the base of layers (thickness, Vp, Vs, ...)."""
    p_s, s_s = (
        vertical_slowness(layers[:, k], slowness_s_km[:, None]) @ layers[:, 0] for k in (1, 2)
    )
    return np.outer(s_s, _S_LEGS) + np.outer(p_s, _P_LEGS)


def grid_axes(settings: HkSettings) -> tuple[np.ndarray, np.ndarray]:
    """Thicknesses in km and Vp/Vs."""

    def axis(ends: tuple[float, ...], step: float) -> np.ndarray:
        return ends[0] + step * np.arange(int((ends[1] - ends[0]) / step + 1e-6) + 1)

    return axis(settings.h_range_km, settings.h_step_km), axis(
        settings.kappa_range, settings.kappa_step
    )


def levelled(radial: np.ndarray) -> np.ndarray:
    """Traces scaled to the usual one's size, the loudest lowered so that none rules the mean."""
    sizes = np.linalg.norm(radial, axis=1, keepdims=True)
    return radial / np.maximum(np.median(sizes), sizes / _LOUDEST_OVER_MEDIAN + 1e-30)


class Stack:
    """One station's traces, ready to be summed at any nodes. Thickness includes the sediment."""

    def __init__(
        self,
        traces: ReceiverFunctions,
        sediment: np.ndarray,
        settings: HkSettings,
        backend: Backend,
    ) -> None:
        self._backend, self._slowness = backend, traces.slowness_s_km
        self._vp = settings.vp_km_s
        self._weights = np.array(settings.weights) / sum(settings.weights)
        self._sediment_km, self._start_s = float(sediment[:, 0].sum()), traces.start_s
        self._sediment_s = phase_times_s(sediment, self._slowness)
        latest_s = self.times_s(settings.h_range_km[1], settings.kappa_range[1]).max()
        self._fine, self._step_s = _finely_sampled(traces, latest_s + 1, settings, backend)
        self._noise = self._noise_level(traces.gauss.min())
        rays = [
            (self._slowness / self._step_s) ** 2,
            vertical_slowness(self._vp, self._slowness) / self._step_s,
            *((self._sediment_s - self._start_s) / self._step_s).T,
        ]
        self._rays = backend.upload(np.column_stack(rays).astype(np.float32))
        self._device_traces = backend.upload(self._fine)

    def __len__(self) -> int:
        return len(self._fine)

    def _noise_level(self, gauss: float) -> float:
        """Before P. A few traces show no scatter and may be zero there, so their coda counts."""
        time_s = self._start_s + self._step_s * np.arange(self._fine.shape[1])
        parts = [time_s < -2.5 / gauss]
        if len(self) < _FEWEST_FOR_SCATTER:
            parts.append(time_s > 2.5 / gauss)
        powers = [np.mean(self._fine[:, part] ** 2) for part in parts if part.any()]
        return math.sqrt(max(powers, default=0))

    def times_s(self, h_km: float, kappa: float) -> np.ndarray:
        """The phases' delays on (trace, phase)."""
        crust = np.array([[h_km - self._sediment_km, self._vp, self._vp / kappa]])
        return self._sediment_s + phase_times_s(crust, self._slowness)

    def mean(self, h_km: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        """The stack on (thickness, Vp/Vs)."""
        # Neighbouring lanes take neighbouring thicknesses, and so read neighbouring samples.
        nodes = np.tile(h_km, len(kappa)), np.repeat(kappa, len(h_km))
        sums = self.sums(*nodes, slice(None), len(self))
        return sums.reshape(len(kappa), len(h_km)).T / len(self)

    def sums(self, h_km: np.ndarray, kappa: np.ndarray, rows: slice, group: int = 1) -> np.ndarray:
        """At a list of nodes, the sum over each `group` of the traces in `rows`: (group, node)."""
        backend, traces = self._backend, self._device_traces[rows]
        sums = backend.xp.empty((len(traces) // group, len(h_km)), np.float32)
        backend.launch(
            "hk_sums",
            len(h_km),
            thickness=backend.upload((h_km - self._sediment_km).astype(np.float32)),
            s_slowness2=backend.upload(((kappa / self._vp / self._step_s) ** 2).astype(np.float32)),
            traces=traces,
            trace_count=traces.shape[0],
            samples=traces.shape[1],
            rays=self._rays[rows],
            ps_weight=self._weights[0],
            ppps_weight=self._weights[1],
            ppss_weight=self._weights[2],
            group=group,
            sums=sums,
        )
        return backend.download(sums)

    def terms(self, h_km: float, kappa: float, shift: int = 0) -> np.ndarray:
        """What each phase of each trace adds to the stack at one node, `shift` samples later."""
        index = np.rint((self.times_s(h_km, kappa) - self._start_s) / self._step_s).astype(int)
        index = np.clip(index + shift, 0, self._fine.shape[1] - 1)
        return np.take_along_axis(self._fine, index, axis=1) * self._weights * _SIGNS

    def standard_error(self, h_km: float, kappa: float) -> float:
        """Of the stack at one node, from the traces' scatter or, for a few, the noise before P."""
        scatter = self.terms(h_km, kappa).sum(axis=1).var() / max(len(self) - 1, 1)
        return math.sqrt(max(scatter, self._noise**2 * (self._weights**2).sum() / len(self)))

    def curvature(self, h_km: float, kappa: float) -> np.ndarray:
        """Minus the stack's Hessian in (H, κ) at a maximum.

        It is built from the traces' own second derivatives: differences across the grid lose the
        slight curvature along the ridge in the strong one across it.
        """
        before, at, after = (self.terms(h_km, kappa, shift) for shift in (-2, 0, 2))
        bend = (2 * at - before - after) / (2 * self._step_s) ** 2
        times_s = self.times_s(h_km, kappa)
        steps = [self.times_s(h_km + 1e-4, kappa), self.times_s(h_km, kappa + 1e-4)]
        slopes = (np.array(steps) - times_s) / 1e-4
        return np.einsum("tp,itp,jtp->ij", bend, slopes, slopes) / len(self)


def _finely_sampled(
    traces: ReceiverFunctions, latest_s: float, settings: HkSettings, backend: Backend
) -> tuple[np.ndarray, float]:
    """Filtered traces up to a time, ending in the two zeros the kernel needs; and the step."""
    factor = min(8, math.ceil(traces.delta_s * traces.gauss.max() / _FINE_STEP))
    radial = levelled(traces.radial).astype(np.float32)
    kept = min(radial.shape[1], int((latest_s - traces.start_s) / traces.delta_s) + 2)
    if factor > 1 or settings.band_s:
        length = transform_length(radial.shape[1] * (2 if settings.band_s else 1.05))
        gain = np.full(length // 2 + 1, factor, np.float32)
        if settings.band_s:  # a two-pole Butterworth filter, run both ways
            frequency_hz = np.fft.rfftfreq(length, traces.delta_s)
            high, low = ((frequency_hz * period_s) ** 4 for period_s in settings.band_s)
            gain *= low / (1 + low) / (1 + high)
        spectra = backend.rfft(backend.upload(radial), length) * backend.upload(gain)
        radial = backend.download(backend.irfft(spectra, length * factor)[:, : kept * factor])
    return np.pad(radial[:, : kept * factor], ((0, 0), (0, 2))), traces.delta_s / factor
