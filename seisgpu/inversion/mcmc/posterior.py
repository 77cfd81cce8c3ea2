"""The sites' posteriors as the tables that kernels/posterior.hpp reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.scratch import scratch_rows
from seisgpu.earth import prem
from seisgpu.earth.surface_waves import LAYER_FIELDS, frequency_table
from seisgpu.inversion.mcmc.chains import IMPOSSIBLE, Chains
from seisgpu.inversion.mcmc.receivers import ReceiverTerms
from seisgpu.inversion.mcmc.sampler import SAMPLER_ROWS, standing_population
from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.observations.sites import WAVES, Curve, Site
from seisgpu.inversion.settings import InvertSettings, LikelihoodSettings

NOISE_PRIOR_DATA = 2  # an unknown noise scale starts from the stated errors, worth this many data
_REFERENCE_PERIOD_S = 1.0
_USUAL = slice(3, 5)  # of a slot's fields
_SLOT_FIELDS = 11
_LANES = 16
_ANY_CHI2 = 1e15


class Posterior:
    """A `Target` of the sampler. Sites are known by their index in `sites` and in the prior."""

    def __init__(
        self, sites: Sequence[Site], prior: Prior, settings: InvertSettings, backend: Backend
    ) -> None:
        self.sites, self.prior = sites, prior
        model = prior.model
        self.slots = max(len(curve.period_s) for site in sites for curve in site.curves.values())
        self.data = np.zeros((len(sites), len(WAVES), self.slots, _SLOT_FIELDS), np.float32)
        self.weights = np.zeros((len(sites), len(WAVES), 3, 3), np.float32)
        self.receivers = ReceiverTerms(sites, model, settings.rf_error)
        for index, site in enumerate(sites):
            # Beside receiver functions, errors that are too small must not decide the model.
            is_open = index in self.receivers.fits and settings.noise_scale is None
            for wave, curve in site.curves.items():
                self.data[index, WAVES.index(wave), : len(curve.period_s)] = _slots(curve)
                self.weights[index, WAVES.index(wave)] = _weights(curve, settings, is_open)
        lower, upper = prior.bounds.swapaxes(0, 1)
        self._bounds = np.stack([lower, upper - lower], axis=1).astype(np.float32)

        losses, parameters, layers = prem.loss_steps(), len(model.names), len(model.laws)
        anelastic = settings.attenuation and not settings.flat
        self.scratch_rows = SAMPLER_ROWS * prior.dims + parameters + layers * LAYER_FIELDS
        self.scratch_rows += self.receivers.scratch_rows
        shape = [parameters, layers, len(model.constraints), len(losses) * anelastic]
        shape += [not settings.flat, self.slots, self.scratch_rows, self.receivers.width]
        terms = [model.layer_terms.ravel(), model.water_term, *map(_sparse, model.constraints)]
        self._tables = [backend.upload(np.array(shape, np.int32))] + [
            backend.upload(table.astype(np.float32))
            for table in (np.concatenate(terms), model.laws, losses)
        ]

    def fingerprint(self, site: int) -> bytes:
        """All the numbers that define one site's posterior."""
        model, data = self.prior.model, self.data[site]
        parts = [data[data[..., 0] > 0], self.weights[site], self._bounds[site], model.layer_terms]
        curves = b"".join(part.tobytes() for part in (*parts, model.laws, model.constraints))
        return curves + self.receivers.fingerprint(site)

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]) -> None:
        predicted = self._launch(backend, sites, population)
        # Frozen after the warm-up, so that sampling sees one fixed likelihood.
        warming = [
            (row, run) for row, run in enumerate(sites.values()) if run.settling and run.rounds
        ]
        curves = backend.download(predicted) if warming else np.empty(0)
        for row, run in warming:
            best = run.state[:, -1].argmax()
            if run.state[best, -1] > IMPOSSIBLE:
                phase, group = np.moveaxis(curves[row, best, ..., :2], -1, 0)
                run.memory = np.nan_to_num(np.stack([phase, 1 - phase / group], axis=-1))

    def residuals(
        self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]
    ) -> list[np.ndarray]:
        predicted = backend.download(self._launch(backend, sites, population))
        found = []
        for site, values in zip(sites, predicted, strict=True):
            observed, inverse_sigma = np.split(self.data[site, ..., _USUAL.stop :], 2, axis=-1)
            is_given = inverse_sigma > 0
            residuals = (values[:, is_given] - observed[is_given]) * inverse_sigma[is_given]
            waves, _, observables = np.nonzero(is_given)
            weights = self.weights[site, waves, observables]
            # Under an unknown noise scale, the weight that holds at a typical misfit.
            same_kind = (waves == waves[:, None]) & (observables == observables[:, None])
            chi2 = np.sort(np.nan_to_num(residuals**2) @ same_kind, axis=0)[len(values) // 2]
            found.append(residuals * np.sqrt(weights[:, 0] + weights[:, 1] / (2 + chi2)))
        return found

    def predict(self, backend: Backend, site: int, run: Chains, unit: np.ndarray) -> np.ndarray:
        """Phase, group and Z/H of points of the unit cube, as (point, wave, slot, observable)."""
        start = np.resize(unit, (1, -(-len(unit) // _LANES) * _LANES, unit.shape[1]))
        population = standing_population(backend, start)
        predicted = backend.download(self._launch(backend, {site: run}, population))[0, : len(unit)]
        predicted[..., 2] = np.abs(np.tan(predicted[..., 2]))
        return predicted

    def _launch(
        self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]
    ) -> DeviceArray:
        index, chains = list(sites), population[1]
        data, count = self.data[index], len(index) * chains
        for row, run in enumerate(sites.values()):
            if run.memory.size:
                data[row, :, : run.memory.shape[1], _USUAL] = run.memory[:, : self.slots]
        shape = (len(index), chains, len(WAVES), self.slots, 3)
        predicted = backend.xp.full(shape, np.nan, np.float32)
        tables = (self._bounds[index], data, self.weights[index], self.receivers.tables(index))
        per_site = map(backend.upload, tables)
        scratch = scratch_rows(backend, count, self.scratch_rows)
        backend.launch(
            "sample_profiles", count, *population, *self._tables, *per_site, predicted, scratch
        )
        return predicted


def as_fitted(value: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors on (..., observable), with Z/H as the angle that is fitted."""
    value, sigma = value.copy(), np.broadcast_to(sigma, value.shape).copy()
    sigma[..., 2] /= 1 + value[..., 2] ** 2
    value[..., 2] = np.arctan(value[..., 2])
    return value, sigma


def _sparse(term: np.ndarray) -> np.ndarray:
    """A walk on the surrogate checks every constraint at each step, so zeros are left out."""
    used = np.flatnonzero(term[:-1])
    return np.append([len(used), term[-1]], np.column_stack([used, term[used]]))


def _slots(curve: Curve) -> np.ndarray:
    value, sigma = as_fitted(curve.value, curve.sigma)
    # A root's error is a small part of its search's last step, and must vanish beside each datum's.
    allowed = sigma / np.where([True, True, False], value, 1) * [0.2, 0.04, 0.1]
    tolerance = np.nanmin(allowed, axis=1, initial=2e-3).clip(2e-5)
    usual = [curve.usual_phase_km_s(), np.full(len(value), -0.1)]
    frequencies = frequency_table(curve.period_s, _REFERENCE_PERIOD_S)
    return np.column_stack([frequencies, tolerance, *usual, *np.nan_to_num([value, 1 / sigma])])


def _weights(curve: Curve, settings: LikelihoodSettings, is_open: bool) -> np.ndarray:
    weight = np.array([settings.phase_weight, settings.group_weight, settings.zh_weight])
    count = np.isfinite(curve.value).sum(axis=0) + NOISE_PRIOR_DATA
    unknown, tolerated = curve.unknown_noise, count if is_open else np.full(3, _ANY_CHI2)
    return np.column_stack([weight * ~unknown, weight * count * unknown, tolerated])
