"""Sediment on a uniform crust, and how well its receiver functions fit a station's.

A model is a row of numbers between 0 and 1. The fit is to a few dozen low frequencies, taken with
a damping that fades late times, so a model costs microseconds and needs no transform.
"""

import math

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.earth.receiver_synthetics import Frequencies, conversion_spectra
from seisgpu.receiver.hk_stack import levelled
from seisgpu.receiver.settings import HkSettings

# Columns of a model. Given sediment uses none from S_TIME on.
H, KAPPA, MOHO_STEP, LOSS, SMOOTHING, S_TIME, VP_FACTOR, TOP_VS = range(8)
# Each layer under the first then has two: the depth of its top, and its step in Vs.
_LAYERS = 3
GRADING = slice(TOP_VS + 1, None)

_S_TIME_S = (0.1, 6.0)
_TOP_VS_KM_S = (0.2, 2.5)
_FASTEST_VS_KM_S = 2.7
_VP_FACTOR = (0.8, 1.25)  # times the mudrock line of Castagna, Batzle and Eastwood
_MOHO_STEP = (1.1, 1.38)
_MOST_LOSS = 1 / 15
_FIT_GAUSS = 1.5
_LONGEST_PERIOD_S = 14.0
_FIRST_S, _SPAN_S, _DAMPING = -5.0, 64.0, 0.03
_RAYS = 4


def _between(ends: tuple[float, ...], share: np.ndarray) -> np.ndarray:
    return ends[0] + share * (ends[1] - ends[0])


class BasinFit:
    """Traces are averaged in a few groups of slowness, each fitted at its mean slowness."""

    def __init__(
        self,
        traces: ReceiverFunctions,
        given: np.ndarray | None,
        settings: HkSettings,
        backend: Backend,
    ) -> None:
        """`given` is sediment (layer, 4) to hold fixed; without it its layers are sought."""
        self._given, self._settings, self._backend = given, settings, backend
        self.size = TOP_VS + 2 * _LAYERS - 1 if given is None else S_TIME
        self.finds_sediment = given is None
        self._gauss = float(traces.gauss.min())
        fit_gauss = min(_FIT_GAUSS, self._gauss)
        count = math.ceil(3.5 * fit_gauss * _SPAN_S / (2 * np.pi))
        self._frequencies = Frequencies(count, _SPAN_S, _DAMPING)
        self.groups = np.array_split(np.argsort(traces.slowness_s_km), min(_RAYS, len(traces)))
        self._slowness = np.array([traces.slowness_s_km[rows].mean() for rows in self.groups])
        omega, time_s = self._frequencies.omega, traces.time_s
        inside = (time_s >= _FIRST_S) & (time_s < _FIRST_S + _SPAN_S)
        waves = np.exp(-1j * np.outer(time_s[inside], omega))
        spectra = (
            levelled(traces.radial)[:, inside] @ waves / self._frequencies.gaussian(self._gauss)
        )
        # Deconvolution distorts the longest periods, and no simple model fits a resonance's peak.
        weight = np.abs(self._frequencies.gaussian(fit_gauss))
        weight /= np.sqrt(1 + (2 * np.pi / _LONGEST_PERIOD_S / np.maximum(omega.real, 1e-3)) ** 4)
        power = np.convolve(np.abs(spectra.mean(axis=0)) ** 2, np.hanning(7) / 3, "same")
        weight /= np.sqrt(1 + power / np.average(power, weights=weight**2))
        self._weight = weight
        self.spectra = spectra * weight
        means = np.array([self.spectra[rows].mean(axis=0) for rows in self.groups])
        self.spectra /= np.linalg.norm(means)
        self.data = (means / np.linalg.norm(means)).astype(np.complex64).view(np.float32).ravel()
        # One number for each part of each frequency: the groups share a wrong model's errors.
        self.independent_data = 2 * (weight**2).sum() ** 2 / (weight**4).sum()

    def crust(self, models: np.ndarray) -> np.ndarray:
        """H in km and κ, on the last axis."""
        ranges = self._settings.h_range_km, self._settings.kappa_range
        return _between(tuple(np.transpose(ranges)), models[..., [H, KAPPA]])

    def deepened(self, models: np.ndarray, by_km: np.ndarray) -> np.ndarray:
        moved = models.copy()
        moved[:, H] = np.clip(moved[:, H] + by_km / np.ptp(self._settings.h_range_km), 0, 1)
        return moved

    def sediment(self, models: np.ndarray) -> np.ndarray:
        """(model, layer, 4)."""
        if self._given is not None:
            return np.broadcast_to(self._given, (len(models), *self._given.shape))
        time_s = np.exp(_between(tuple(np.log(_S_TIME_S)), models[:, S_TIME]))
        top = np.exp(_between(tuple(np.log(_TOP_VS_KM_S)), models[:, TOP_VS]))
        # Each layer takes a share of the S time that is left, and of the way to the fastest rock.
        shares, steps = models[:, TOP_VS + 1 :: 2], models[:, TOP_VS + 2 :: 2]
        to_go = np.cumprod(np.column_stack([np.ones(len(models)), 1 - steps]), axis=1)
        vs = _FASTEST_VS_KM_S * (top[:, None] / _FASTEST_VS_KM_S) ** to_go
        left = np.cumprod(1 - _between((0.05, 0.95), shares), axis=1)
        thickness = vs * time_s[:, None] * -np.diff(left, axis=1, prepend=1, append=0)
        # The factor matters most in slow mud; rock keeps to the line.
        factor = _between(_VP_FACTOR, models[:, VP_FACTOR, None]) ** (1.2 - vs / _FASTEST_VS_KM_S)
        vp = (1.36 + 1.16 * vs) * factor
        return np.stack([thickness, vp, vs, 1.74 * vp**0.25], axis=-1)

    def _layers(self, models: np.ndarray, has_moho: bool) -> np.ndarray:
        sediment, (h_km, kappa) = self.sediment(models), self.crust(models).T
        layers = np.zeros((len(models), sediment.shape[1] + 2, 6), np.float32)
        layers[:, :-2, :4] = sediment
        layers[:, :-2, 4:] = _MOST_LOSS * models[:, LOSS, None, None] * [0.5, 1]
        vp = self._settings.vp_km_s
        layers[:, -2, 0] = np.maximum(h_km - sediment[..., 0].sum(axis=1), 0)
        layers[:, -2:, 1], layers[:, -2:, 2] = vp, vp / kappa[:, None]
        if has_moho:  # a step of its own, so that its size says nothing about κ
            layers[:, -1, 1:3] *= _between(_MOHO_STEP, models[:, MOHO_STEP, None])
            layers[:, -1, 1] = np.minimum(layers[:, -1, 1], 0.98 / self._slowness.max())
        layers[:, -2:, 3] = 0.77 + 0.32 * layers[:, -2:, 1]
        return layers

    def residuals(self, models: np.ndarray, has_moho: bool = True) -> np.ndarray:
        """(model, datum), after the best scaling. The data have unit length."""
        layers = np.repeat(self._layers(models, has_moho), len(self._slowness), axis=0)
        slowness = np.tile(self._slowness, len(models))
        spectra = conversion_spectra(layers, slowness, self._frequencies, self._backend)
        spectra = self._backend.download(spectra).reshape(len(models), len(self._slowness), -1)
        # A Gaussian that was guessed, or a filter that the files do not mention, changes the width.
        widening = (models[:, SMOOTHING, None] - 0.5) * (0.5 + self._gauss**-2)
        weight = self._weight * np.exp(-widening * self._frequencies.omega.real**2 / 4)
        predicted = (spectra * weight[:, None].astype(np.float32)).view(np.float32)
        predicted = predicted.reshape(len(models), -1)
        scale = np.maximum(predicted @ self.data, 0) / np.einsum("md,md->m", predicted, predicted)
        return np.nan_to_num(self.data - scale[:, None] * predicted, nan=1.0)

    def misfits(self, models: np.ndarray, has_moho: bool = True) -> np.ndarray:
        """The share of the data's power that each model leaves unexplained."""
        return (self.residuals(models, has_moho) ** 2).sum(axis=1)
