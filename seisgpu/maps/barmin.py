"""One map by the method of Barmin, Ritzwoller and Levshin (2001), in two passes."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from seisgpu.maps.basis import Basis
from seisgpu.maps.rays import gram
from seisgpu.maps.settings import TomographySettings
from seisgpu.maps.smoothing import Choice, cross_validate

_MAD_TO_SIGMA = 1.4826
_NEVER_AN_OUTLIER = 0.003  # of the travel time: a bilinear map cannot fit much closer
_EXPONENT_PRIOR_SIGMA = 0.25
_FIRST_PASS_SMOOTHING = 1.0
_FIRST_PASS_PATHS_PER_NODE = 6
RANGE_MARGIN = 0.2  # how far a map may stray beyond its paths' velocities without remark
_AIMED_MARGIN = 0.15  # leaves room for the paths that the last pass gains and loses


class PathVelocities(NamedTuple):
    """One value of each for every measurement of a map. `sigma_km_s` may be NaN."""

    path: np.ndarray
    distance_km: np.ndarray
    velocity_km_s: np.ndarray
    sigma_km_s: np.ndarray


class System(NamedTuple):
    """Rays G and data, weighted so that their errors are alike, and the dense GᵀG."""

    rays: sparse.csr_array
    data: np.ndarray
    normal: np.ndarray


class MapFit(NamedTuple):
    system: System
    factor: np.ndarray  # lower Cholesky factor of normal + smoothing² penalty
    smoothing: float

    def solve(self, data: np.ndarray) -> np.ndarray:
        return linalg.cho_solve((self.factor, True), data @ self.system.rays, check_finite=False)


class MapSolution(NamedTuple):
    fit: MapFit
    model: np.ndarray
    reference_km_s: float
    kept: np.ndarray
    residual_s: np.ndarray  # observed minus predicted, for every measurement
    fastest_km_s: float  # of the measurements kept
    usual_km_s: np.ndarray  # the range of those, less the outermost hundredths
    choice: Choice | None  # None where the smoothing was given


class TooFewPaths(Exception):
    """The first pass rejected so much that no map remains."""


def solve_map(
    basis: Basis,
    measured: PathVelocities,
    max_residual_s: float | None,
    settings: TomographySettings,
) -> MapSolution:
    """Fit all the measurements, reject those with large residuals, and fit the rest."""
    rays = basis.rays[measured.path]
    reference_km_s = float(np.median(measured.velocity_km_s))
    data = reference_km_s / measured.velocity_km_s - 1
    time_s = measured.distance_km / reference_km_s
    error = _prior_errors(measured)

    def keeps(residual: np.ndarray) -> np.ndarray:
        if max_residual_s is None:
            spread = _robust_spread(residual, error, time_s)
            small = np.abs(residual) <= np.maximum(
                settings.max_deviations * spread, _NEVER_AN_OUTLIER
            )
        else:
            small = np.abs(residual) * time_s <= max_residual_s
        if len(np.unique(measured.path[small])) < settings.min_paths:
            raise TooFewPaths
        return small

    residual = data - rays @ _first_model(basis, rays, data, error, settings.smoothing)
    trusted = keeps(residual)
    error = error * _length_trend(residual[trusted] / error[trusted], time_s[trusted], time_s)
    weight = _weights(basis, error)
    system = _weigh(rays[trusted], data[trusted], weight[trusted])
    smoothing, choice = settings.smoothing, None
    if smoothing is None:
        allowed_km_s = _usual(measured, trusted) * [1 - _AIMED_MARGIN, 1 + _AIMED_MARGIN]
        choice = _choose_smoothing(basis, system, reference_km_s / allowed_km_s - 1)
        smoothing = choice.smoothing
    fit = _regularise(basis, system, smoothing)
    model = fit.solve(fit.system.data)
    # The first map is too smooth, and outliers bend it: the second one judges every path afresh.
    kept = keeps(data - rays @ model)
    if (kept != trusted).any():
        system = _revise(fit.system, rays, data, weight, trusted, kept)
        fit = _regularise(basis, system, fit.smoothing)
        model = fit.solve(system.data)
    fastest_km_s = float(measured.velocity_km_s[kept].max())
    return MapSolution(
        fit=fit,
        model=model,
        reference_km_s=reference_km_s,
        kept=kept,
        residual_s=(data - rays @ model) * time_s,
        fastest_km_s=fastest_km_s,
        usual_km_s=_usual(measured, kept),
        choice=choice,
    )


def _usual(measured: PathVelocities, kept: np.ndarray) -> np.ndarray:
    return np.percentile(measured.velocity_km_s[kept], [1, 99])


def _choose_smoothing(basis: Basis, system: System, limits: np.ndarray) -> Choice:
    """`limits` are the greatest and the least relative slowness that a node should have."""
    rays, data, normal = system
    density = basis.density(rays)
    crossed = np.flatnonzero(density[: basis.node_count])

    def is_in_range(models: np.ndarray) -> np.ndarray:
        return ((models[crossed] <= limits[0]) & (models[crossed] >= limits[1])).all(axis=0)

    penalty = basis.penalty(density)
    return cross_validate(normal, penalty, data @ rays, data @ data, len(data), is_in_range)


def _first_model(
    basis: Basis,
    rays: sparse.csr_array,
    data: np.ndarray,
    error: np.ndarray,
    smoothing: float | None,
) -> np.ndarray:
    """A smooth map to find outliers by, for which a sample of very many paths is enough."""
    some = slice(None, None, max(len(data) // (_FIRST_PASS_PATHS_PER_NODE * basis.node_count), 1))
    system = _weigh(rays[some], data[some], _weights(basis, error[some]))
    return _regularise(basis, system, smoothing or _FIRST_PASS_SMOOTHING).solve(system.data)


def _prior_errors(measured: PathVelocities) -> np.ndarray:
    """Errors of mean slowness, up to a common factor."""
    stated = measured.sigma_km_s / measured.velocity_km_s
    known = np.isfinite(stated) & (stated > 0)
    if not known.any():
        # Midway between a constant error in time and one in velocity.
        return measured.distance_km**-0.5
    typical = np.median(stated[known])
    # The floor stands for what straight rays leave out, and stops one pick from ruling the map.
    return np.hypot(np.where(known, stated, typical), typical / 2)


def _length_trend(scaled: np.ndarray, length: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The power of path length, from -1/2 to 1/2, that best describes the residuals' size."""
    centre = np.log(length).mean()
    powers = np.linspace(-0.5, 0.5, 11)
    size = np.abs(scaled) @ np.exp(-np.outer(np.log(length) - centre, powers))
    # The likelihood is Laplace's, which outliers sway less than Gauss's.
    cost = len(scaled) * np.log(size + 1e-300) + (powers / _EXPONENT_PRIOR_SIGMA) ** 2 / 2
    return np.exp(powers[cost.argmin()] * (np.log(at) - centre))


def _robust_spread(residual: np.ndarray, error: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Each residual's expected size, unmoved by the outliers among them."""
    scaled = np.abs(residual) / error
    usual = scaled <= 6 * np.median(scaled)
    trend = _length_trend(scaled[usual], length[usual], length)
    # The median of a few residuals is often far too small.
    allowance = 1 + 10 / len(residual)
    return _MAD_TO_SIGMA * allowance * np.median(scaled / trend) * trend * error


def _weights(basis: Basis, error: np.ndarray) -> np.ndarray:
    # With this scale, a uniform anomaly costs as much misfit as the sum of its squares at the
    # nodes, so the smoothing weight has no unit and does not depend on the grid.
    return np.sqrt(basis.node_count / np.sum(error**-2.0)) / error


def _scale_rows(rays: sparse.csr_array, weight: np.ndarray) -> sparse.csr_array:
    scaled = rays.data * np.repeat(weight, np.diff(rays.indptr))
    return sparse.csr_array((scaled, rays.indices, rays.indptr), rays.shape)


def _weigh(rays: sparse.csr_array, data: np.ndarray, weight: np.ndarray) -> System:
    rays = _scale_rows(rays, weight)
    return System(rays, data * weight, gram(rays))


def _revise(
    system: System,
    rays: sparse.csr_array,
    data: np.ndarray,
    weight: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> System:
    """The system of the rows `after` from that of the rows `before`, which are nearly the same."""
    gained, lost = (
        gram(_scale_rows(rays[rows], weight[rows])) for rows in (after & ~before, before & ~after)
    )
    normal = system.normal + gained - lost
    return System(_scale_rows(rays[after], weight[after]), (data * weight)[after], normal)


def _regularise(basis: Basis, system: System, smoothing: float) -> MapFit:
    penalty = basis.penalty(basis.density(system.rays))
    penalty *= smoothing**2
    penalty += system.normal
    factor = linalg.cholesky(penalty.T, lower=True, overwrite_a=True, check_finite=False)
    return MapFit(system, factor, smoothing)
