"""Damped least squares for one site, after Julià, Ammon, Herrmann and Correig (2000)."""

from dataclasses import dataclass

import numpy as np

from seisgpu.compute import Backend
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import surface_waves
from seisgpu.errors import InputError
from seisgpu.inversion.linear.layer_grid import LayerGrid
from seisgpu.inversion.observations.kinds import Branch, Curve, as_fitted
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit, ReceiverResult
from seisgpu.inversion.settings import InvertSettings

VS_LIMITS_KM_S = (0.2, 5.3)
_DIFFERENCE = 0.01  # of Vs; large enough to clear float32 rounding in a thin layer's effect
_DAMPINGS = np.append(0, np.geomspace(3, 1e5, 7))  # (s/km)², all tried at once
_STEP_SIZES = (1.0, 0.5)
_SETTLED = 0.05  # fall of the objective, which is in units of χ²
_LEAST_SPREAD = 0.05  # of a curve, for its share of the joint residual


@dataclass(frozen=True)
class Solution:
    grid: LayerGrid
    vs: np.ndarray  # (layer,)
    covariance: np.ndarray
    objective: float
    iterations: int
    curves: dict[Branch, np.ndarray]  # predicted, (period, observable)
    receivers: ReceiverResult
    evaluated: int
    residual: float


class Problem:
    """The data come in parts: the stacks' mean, their contrasts, and each kind of curve.

    A part that cannot be fitted to its errors has them scaled up until it is. Smoothing so rules
    the first steps, which keeps them from matching the wrong pulse.
    """

    def __init__(
        self,
        grid: LayerGrid,
        fit: ReceiverFit,
        curves: dict[Branch, Curve],
        settings: InvertSettings,
        backend: Backend,
    ) -> None:
        self.grid, self.fit, self.curves = grid, fit, curves
        self.settings, self.backend = settings, backend
        self.evaluated = 0
        self._kinds = [
            (wave, kind, known)
            for wave, curve in curves.items()
            for kind, known in enumerate(np.isfinite(curve.value).T)
            if known.any()
        ]
        counts = [known.sum() for *_, known in self._kinds]
        self._sizes = np.maximum([*fit.sizes, *counts], 1)
        total, share = fit.sizes[0] + sum(counts), settings.rf_weight if curves else 1
        chosen = (settings.phase_weight, settings.group_weight, settings.zh_weight)
        self._weights = total * np.array(
            [share / fit.sizes[0]] * 2
            + [(1 - share) * chosen[kind] / sum(counts) for _, kind, _ in self._kinds]
        )
        self._precision = grid.precision
        self._pull = grid.start_vs / grid.freedom_km_s**2

    def _predicted_curves(self, vs: np.ndarray) -> dict[Branch, np.ndarray]:
        layers, predicted = self.grid.deep_layers(vs), {}
        for branch, curve in self.curves.items():
            chosen = ForwardSettings(
                periods_s=curve.period_s,
                wave=branch.wave,
                mode=branch.mode,
                flat=self.settings.flat,
            )
            waves = surface_waves(layers, chosen, self.backend)
            predicted[branch] = np.stack([waves.phase, waves.group, waves.zh], axis=-1)
        return predicted

    def _parts(self, vs: np.ndarray) -> list[np.ndarray]:
        """Observed less predicted over the error, each part on (model, value)."""
        self.evaluated += len(vs)
        left = self.fit.residuals(self.fit.spectra(self.grid.layers(vs), self.backend))
        parts, predicted = [left.mean, left.contrasts], self._predicted_curves(vs)
        for wave, kind, known in self._kinds:
            misfit = -self.curves[wave].residuals(predicted[wave], self.settings.error_correlation)
            parts.append(misfit[:, known, kind])
        return parts

    def _objective(self, vs: np.ndarray) -> np.ndarray:
        ratio = np.column_stack([(part**2).sum(axis=1) for part in self._parts(vs)]) / self._sizes
        misfit = np.minimum(ratio, 1) + np.log(np.maximum(ratio, 1))
        penalty = ((vs @ self.grid.roughening.T) ** 2).sum(axis=1)
        penalty += (((vs - self.grid.start_vs) / self.grid.freedom_km_s) ** 2).sum(axis=1)
        return np.nan_to_num(misfit @ (self._weights * self._sizes) + penalty, nan=np.inf)

    def _linearised(self, vs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each part's normal matrix, right-hand side and χ²."""
        steps = _DIFFERENCE * vs
        normals, sides, chi2 = [], [], []
        for size, part in zip(
            self._sizes, self._parts(np.vstack([vs, vs + np.diag(steps)])), strict=True
        ):
            slopes = np.nan_to_num(part[0] - part[1:]) / steps[:, None]
            chi2.append(part[0] @ part[0])
            variance = max(1.0, chi2[-1] / size)
            normals.append(slopes @ slopes.T / variance)
            sides.append(slopes @ part[0] / variance)
        return np.array(normals), np.array(sides), np.array(chi2)

    def solve(self) -> Solution:
        vs = self.grid.start_vs
        objective = self._objective(vs[None])[0]
        if objective == np.inf:
            raise InputError("the starting model has no surface wave at these periods")
        iterations, fall = 0, np.inf
        while iterations < self.settings.iterations and fall > _SETTLED:
            normals, sides, _ = self._linearised(vs)
            normal = np.tensordot(self._weights, normals, 1) + self._precision
            side = self._weights @ sides + self._pull - self._precision @ vs
            values, vectors = np.linalg.eigh(normal)
            steps = (side @ vectors / (values + _DAMPINGS[:, None])) @ vectors.T
            trials = np.clip(
                vs + np.vstack([size * steps for size in _STEP_SIZES]), *VS_LIMITS_KM_S
            )
            scores = self._objective(trials)
            iterations, fall = iterations + 1, objective - scores.min()
            if fall > 0:
                vs, objective = trials[scores.argmin()], scores.min()
        return self._solution(vs, objective, iterations)

    def _solution(self, vs: np.ndarray, objective: float, iterations: int) -> Solution:
        normals, _, chi2 = self._linearised(vs)
        # Weights steer the fit. They add no information, so none counts for more than 1 here.
        information = np.tensordot(np.minimum(self._weights, 1), normals, 1)
        curves = {wave: values[0] for wave, values in self._predicted_curves(vs[None]).items()}
        receivers = self.fit.result(self.fit.spectra(self.grid.layers(vs[None]), self.backend))
        share = self.settings.rf_weight if self.curves else 1
        return Solution(
            grid=self.grid,
            vs=vs,
            covariance=np.linalg.inv(information + self._precision),
            objective=objective,
            iterations=iterations,
            curves=curves,
            receivers=receivers,
            evaluated=self.evaluated,
            residual=share * receivers.unexplained
            + (1 - share) * chi2[2:].sum() / (self._spread() or 1),
        )

    def _spread(self) -> float:
        """The χ² of the curves about their own means."""
        total = 0.0
        for wave, kind, known in self._kinds:
            value, sigma = as_fitted(self.curves[wave].value, self.curves[wave].sigma)
            value, weight = value[known, kind], sigma[known, kind] ** -2.0
            mean = np.average(value, weights=weight)
            total += max(weight @ (value - mean) ** 2, weight.sum() * (_LEAST_SPREAD * mean) ** 2)
        return total
