"""Surface-wave curves as a term of the samplers' likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seisgpu.compute import constants
from seisgpu.earth.surface_waves import frequency_table
from seisgpu.inversion.observations.kinds import (
    KINDS,
    NOISE_PRIOR_DATA,
    WAVES,
    Branch,
    Curve,
    as_fitted,
)
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import LikelihoodSettings

_REFERENCE_PERIOD_S = 1.0
_ANY_CHI2 = 1e15


class CurveTerms:
    """The tables of kernels/curve_misfit.hpp for some sites, with each site's curves in order."""

    def __init__(self, sites: Sequence[Site], settings: LikelihoodSettings) -> None:
        field = self._field = constants("curve_misfit")
        self.count = max(1, *(len(site.curves) for site in sites))
        self.slots = max(
            (len(x.period_s) for site in sites for x in site.curves.values()), default=1
        )
        self.rows = field.OBSERVABLES * self.slots
        self._curves = np.zeros((len(sites), self.count, field.CURVE_FIELDS), np.float32)
        self._periods = np.zeros(
            (len(sites), self.count, field.SLOT_FIELDS, self.slots), np.float32
        )
        for row, site in enumerate(sites):
            # Beside receiver functions, errors that are too small must not decide the model.
            is_open = bool(site.station and site.station.groups) and settings.noise_scale is None
            for index, (branch, curve) in enumerate(site.curves.items()):
                table = self._periods[row, index, :, : len(curve.period_s)]
                self._fill_periods(table, curve, settings.error_correlation)
                self._fill_curve(self._curves[row, index], branch, curve, settings, is_open)
                self._curves[row, index, field.MIDDLE_DISPERSION] = table[
                    field.DISPERSION, [0, -1]
                ].mean()

    def _kinds(self, first: int) -> slice:
        return slice(first, first + self._field.OBSERVABLES)

    def _fill_periods(self, table: np.ndarray, curve: Curve, correlation: float) -> None:
        field, (value, sigma) = self._field, as_fitted(curve.value, curve.sigma)
        table[[field.OMEGA, field.DISPERSION]] = frequency_table(
            curve.period_s, _REFERENCE_PERIOD_S
        ).T
        allowed = [
            x.root_tolerance(curve.value[:, at], curve.sigma[:, at]) for at, x in enumerate(KINDS)
        ]
        table[field.TOLERANCE] = np.nanmin(allowed, axis=0, initial=2e-3).clip(2e-5)
        table[field.USUAL_PHASE], table[field.USUAL_DERIVATIVE] = curve.usual_phase_km_s(), -0.1
        table[self._kinds(field.OBSERVED)] = np.nan_to_num(value.T)
        table[self._kinds(field.INVERSE_SIGMA)] = np.nan_to_num(1 / sigma.T)
        carried, previous = curve.correlations(correlation)
        table[self._kinds(field.CORRELATION)], table[self._kinds(field.PREVIOUS)] = (
            carried.T,
            previous.T,
        )

    def _fill_curve(
        self,
        row: np.ndarray,
        branch: Branch,
        curve: Curve,
        settings: LikelihoodSettings,
        is_open: bool,
    ) -> None:
        field, weight = self._field, np.array([kind.weight(settings) for kind in KINDS])
        count = np.isfinite(curve.value).sum(axis=0) + NOISE_PRIOR_DATA
        row[field.CURVE_WAVE], row[field.CURVE_MODE] = WAVES.index(branch.wave), branch.mode
        row[field.PERIODS] = len(curve.period_s)
        row[self._kinds(field.GAUSSIAN_WEIGHT)] = weight * ~curve.unknown_noise
        row[self._kinds(field.STUDENT_WEIGHT)] = weight * count * curve.unknown_noise
        row[self._kinds(field.TOLERATED_CHI2)] = count if is_open else _ANY_CHI2

    def arguments(self, sites: Sequence[int], usual: Sequence[np.ndarray]) -> dict[str, Any]:
        """The kernel's, on the host. `usual` is each site's `usual_curves`, or empty."""
        periods = self._periods[sites]
        rows = slice(self._field.USUAL_PHASE, self._field.USUAL_DERIVATIVE + 1)
        for table, own in zip(periods, usual, strict=True):
            if own.size:  # it may be of a batch with more or fewer curves and slots
                own = own[: self.count, :, : self.slots]
                table[: len(own), rows, : own.shape[2]] = own
        tables = {"curves": self._curves[sites], "periods": periods}
        return tables | {"curve_count": self.count, "slots": self.slots}

    @staticmethod
    def usual_curves(predicted: np.ndarray) -> np.ndarray:
        """What starts the root searches, from one model's (curve, observable, slot)."""
        phase, group = predicted[:, 0], predicted[:, 1]
        return np.nan_to_num(np.stack([phase, 1 - phase / group], axis=1))

    def fingerprint(self, site: int) -> bytes:
        curves, periods = self._curves[site], self._periods[site].swapaxes(1, 2)
        return curves[curves.any(axis=1)].tobytes() + periods[periods.any(axis=2)].tobytes()

    def residuals(self, site: int, predicted: np.ndarray) -> np.ndarray:
        """Whitened and weighted, as (model, datum), of (model, curve, observable, slot)."""
        field, table = self._field, self._periods[site]
        observed, inverse_sigma, carried, previous = (
            table[:, self._kinds(first)]
            for first in (field.OBSERVED, field.INVERSE_SIGMA, field.CORRELATION, field.PREVIOUS)
        )
        given = inverse_sigma > 0
        plain = np.where(given, (predicted - observed) * inverse_sigma, 0)
        if carried.any():
            before = np.take_along_axis(plain, previous.astype(int)[None], axis=-1)
            plain = (plain - carried * before) / np.sqrt(1 - carried**2)
        # Under an unknown noise scale, the weight that holds at a typical misfit.
        chi2 = np.sort(np.nan_to_num(plain**2).sum(axis=-1), axis=0)[len(plain) // 2]
        gaussian, student = (
            self._curves[site, :, self._kinds(x)]
            for x in (field.GAUSSIAN_WEIGHT, field.STUDENT_WEIGHT)
        )
        return (plain * np.sqrt(gaussian + student / (2 + chi2))[..., None])[:, given]
