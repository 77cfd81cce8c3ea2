"""H and κ under ringing sediment, by fitting the waveforms with the ringing in them."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.basin_model import GRADING, KAPPA, BasinFit, H
from seisgpu.receiver.hk_estimate import APART, LARGEST_SIGMA, Estimate, resampled_counts
from seisgpu.receiver.settings import HkSettings

RINGING = "ringing sediment"

_DRAWS, _STARTS, _PEAKS, _STEPS = 1500, 20, 8, 10
_WALKS, _STRIDES = 3, 3
_NODES = (81, 21)
_PROBE = 2e-3
_MOST_MISFIT = 0.25
_LEAST_MOHO_GAIN = 1.5
_LEAST_RIVAL_EXCESS = 1.25
# In H and κ for each km of sediment: the scatter that few layers leave on simulated graded basins.
_GRADING_ERROR = np.array([0.2, -0.01])
_GIVEN_ALLOWANCE = 0.02  # of misfit, in favour of given sediment over free layers
_NOTHING = slice(0)


class _Solution(NamedTuple):
    fit: BasinFit
    models: np.ndarray  # local minima, the best first
    misfits: np.ndarray


def basin_estimate(
    traces: ReceiverFunctions, sediment: np.ndarray, settings: HkSettings, backend: Backend
) -> Estimate:
    """The status is ok only if the data need a Moho, and need it in one place."""
    random = np.random.default_rng(settings.seed)
    solution = _search(BasinFit(traces, None, settings, backend), random)
    if len(sediment):
        given = _search(BasinFit(traces, sediment, settings, backend), random)
        if given.misfits[0] < _LEAST_RIVAL_EXCESS * solution.misfits[0] + _GIVEN_ALLOWANCE:
            solution = given
    fit, models, misfits = solution
    best, crust = models[0], fit.crust(models)
    curvature, bootstrap = _covariances(fit, best, settings)
    rivals = misfits[(np.abs(crust - crust[0]) > APART).any(axis=1)]
    without_moho = _descend(fit, models[:2], has_moho=False)[1].min()
    sigma = np.sqrt(np.maximum(np.diag(curvature), np.diag(bootstrap)))
    failures = {
        "no simple basin fits": misfits[0] > _MOST_MISFIT,
        "the Moho is hidden": without_moho < _LEAST_MOHO_GAIN * misfits[0]
        or (sigma > LARGEST_SIGMA).any(),
        "the best fit is on the grid's edge": (np.abs(best[[H, KAPPA]] - 0.5) > 0.495).any(),
        "rival fits": rivals.min(initial=np.inf) < _LEAST_RIVAL_EXCESS * misfits[0],
    }
    status = next((f"{RINGING}: {reason}" for reason, fails in failures.items() if fails), "ok")
    nodes = _grid_around(best)
    gains = without_moho - fit.misfits(nodes.reshape(-1, fit.size)).reshape(_NODES)
    axes = fit.crust(nodes[:, 0])[:, 0], fit.crust(nodes[0])[:, 1]
    surface, layers = gains / (np.abs(gains.max()) or 1), fit.sediment(best[None])[0]
    (h_km, kappa), method = crust[0], "waveform fit"
    bias = tuple(_GRADING_ERROR * layers[:, 0].sum() * fit.finds_sediment)
    return Estimate(h_km, kappa, curvature, bootstrap, status, layers, surface, axes, method, bias)


def _search(fit: BasinFit, random: np.random.Generator) -> _Solution:
    """The sediment first, which makes most of the signal; then every Moho that suits it."""
    draws = random.random((_DRAWS, fit.size))
    models, misfits = _from_draws(fit, draws, _NOTHING)
    if fit.finds_sediment:
        # Spare layers can mimic the Moho and lead a simple basin astray, so try one layer too.
        draws[:, GRADING] = 0.5, 0, 0.5, 0
        simple, refits = _descend(fit, _from_draws(fit, draws, GRADING)[0][:_PEAKS])
        models, misfits = np.vstack([models, simple]), np.r_[misfits, refits]
        models, misfits = models[np.argsort(misfits)], np.sort(misfits)
    # The Moho's pulses misled the first basins a little, so look again with the best one.
    again, refits = _descend(fit, np.vstack([models[:4], _likely_mohos(fit, models[0])]))
    models, misfits = np.vstack([models, again]), np.r_[misfits, refits]
    for _ in range(_WALKS if fit.finds_sediment else 0):
        best = misfits.argmin()
        walked, refits = _walk_valley(fit, models[best])
        models, misfits = np.vstack([models, walked]), np.r_[misfits, refits]
        if refits.min() > 0.98 * misfits[best]:
            break
    order = np.argsort(misfits)
    return _Solution(fit, models[order], misfits[order])


def _from_draws(fit: BasinFit, draws: np.ndarray, held: slice) -> tuple[np.ndarray, np.ndarray]:
    starts = draws[np.argsort(fit.misfits(draws, has_moho=False))[:_STARTS]]
    basins = _distinct(*_descend(fit, starts, has_moho=False, held=held), slice(KAPPA + 2, None), 3)
    return _descend(fit, np.concatenate([_likely_mohos(fit, x) for x in basins]), held=held)


def _walk_valley(fit: BasinFit, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best fits with the Moho held ever farther above and below the model's.

    A thicker basin over a thinner crust may fit as well, along a valley too bent for the curvature
    to show.
    """
    pair, found = np.array([model, model]), []
    for _ in range(_STRIDES):
        starts = fit.deepened(pair, 1.02 * APART[0] / _STRIDES * np.array([-1, 1]))
        found.append(_descend(fit, starts, held=slice(H, H + 1)))
        pair = found[-1][0][np.argsort(found[-1][0][:, H])]
    return np.vstack([models for models, _ in found]), np.hstack([misfits for _, misfits in found])


def _distinct(
    models: np.ndarray, misfits: np.ndarray, columns: slice, most: int
) -> list[np.ndarray]:
    kept = [models[0]]
    for model in models[misfits < 2 * misfits[0]]:
        if len(kept) < most and all(np.abs(model - x)[columns].max() > 0.2 for x in kept):
            kept.append(model)
    return kept


def _grid_around(model: np.ndarray) -> np.ndarray:
    """The model with every H and κ: (thickness, Vp/Vs, column)."""
    nodes = np.tile(model, (*_NODES, 1))
    nodes[..., H] = np.linspace(0, 1, _NODES[0])[:, None]
    nodes[..., KAPPA] = np.linspace(0, 1, _NODES[1])
    return nodes


def _likely_mohos(fit: BasinFit, model: np.ndarray) -> np.ndarray:
    from scipy.ndimage import minimum_filter

    nodes = _grid_around(model)
    misfits = fit.misfits(nodes.reshape(-1, fit.size)).reshape(_NODES)
    is_lowest = misfits == minimum_filter(misfits, 5, mode="nearest")
    return nodes[is_lowest][np.argsort(misfits[is_lowest])[:_PEAKS]]


def _linearised(fit: BasinFit, models: np.ndarray, has_moho: bool) -> tuple[np.ndarray, np.ndarray]:
    """Residuals (model, datum) and their derivatives (model, column, datum)."""
    probes = models[:, None] + _PROBE * np.eye(fit.size + 1, fit.size, -1)
    values = fit.residuals(probes.reshape(-1, fit.size), has_moho).reshape(*probes.shape[:2], -1)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / _PROBE


def _descend(
    fit: BasinFit, models: np.ndarray, has_moho: bool = True, held: slice = _NOTHING
) -> tuple[np.ndarray, np.ndarray]:
    """Damped Gauss-Newton steps from many starts at once. Returns the best first."""
    dampings = np.array([1e-3, 2e-2, 0.4, 8])[:, None, None]
    for _ in range(_STEPS):
        residuals, slopes = _linearised(fit, models, has_moho)
        downhill = -np.einsum("mcd,md->mc", slopes, residuals)
        is_free = np.where(downhill > 0, models < 1, models > 0)
        is_free[:, held] = False
        slopes *= is_free[..., None]
        normal = (slopes @ slopes.swapaxes(1, 2))[:, None] + dampings * np.eye(fit.size)
        steps = np.linalg.solve(normal, (downhill * is_free)[:, None, :, None])[..., 0]
        trials = np.concatenate([models[:, None], np.clip(models[:, None] + steps, 0, 1)], axis=1)
        misfits = fit.misfits(trials.reshape(-1, fit.size), has_moho).reshape(len(models), -1)
        models = trials[np.arange(len(models)), misfits.argmin(axis=1)]
    order = np.argsort(misfits.min(axis=1))
    return models[order], misfits.min(axis=1)[order]


def _covariances(
    fit: BasinFit, best: np.ndarray, settings: HkSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Of H and κ with the rest left free: from the misfit's curvature, and by resampling."""
    (residuals,), (slopes,) = _linearised(fit, best[None], has_moho=True)
    variance = max(residuals @ residuals, 1e-3) / fit.independent_data
    # A number that the data leave free still lies between 0 and 1, with a variance of 1/12.
    covariance = np.linalg.inv(slopes @ slopes.T / variance + 12 * np.eye(fit.size))
    changes = [
        (resampled_counts(len(rows), settings) - 1) @ fit.spectra[rows] / len(rows)
        for rows in fit.groups
    ]
    shifts = np.hstack(changes).view(float) @ slopes.T @ covariance / variance
    ranges = np.ptp([settings.h_range_km, settings.kappa_range], axis=1)
    units = np.outer(ranges, ranges)
    return covariance[:2, :2] * units, (shifts.T @ shifts)[:2, :2] / len(shifts) * units
