"""The linearised joint inversion, site by site."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import Runner, stop_if_abandoned
from seisgpu.errors import InputError
from seisgpu.inversion.linear import picks
from seisgpu.inversion.linear.gauss_newton import VS_LIMITS_KM_S, Problem, Solution
from seisgpu.inversion.linear.layer_grid import LayerGrid, Start
from seisgpu.inversion.linear.start import starting_models
from seisgpu.inversion.mcmc.resolution import RESOLVED, WINDOW
from seisgpu.inversion.models.zones import Structure
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import Summary, add_fit, range_depths_km
from seisgpu.progress import progress_bar

UNCERTAINTY = (
    "Linearised about the solution, with smoothing as the prior: lower bounds that leave out "
    "other solutions and the error of the fixed Vp/Vs. Percentiles are those of a Gaussian."
)
POOR_FIT = "joint residual over --max-residual"
NO_MOHO = "Vs does not reach --moho-vs near the starting Moho"
RIVAL_MOHO = "two Moho depths fit alike: give --hk or --moho"
_RIVAL_OBJECTIVE, _RIVAL_KM = 4.0, 4.0
_NOISE_CHI2 = 2.0
_DRAWS = 400
_NORMAL_P95 = 1.645


@dataclass(frozen=True)
class Task:
    index: int
    site: Site
    structure: Structure
    settings: InvertSettings


def solve_sites(
    sites: Sequence[Site], structure: Structure, settings: InvertSettings, runner: Runner
) -> list[Summary]:
    """Each site's summary, in order."""
    tasks = (Task(index, site, structure, settings) for index, site in enumerate(sites))
    done = {}
    with progress_bar("Inverting", len(sites)) as advance:
        for task, summary in runner.map(solve_site, tasks):
            done[task.index] = summary
            advance(1)
    return [done[index] for index in range(len(sites))]


def solve_site(task: Task, backend: Backend) -> Summary:
    """Every start on the fullest group of back-azimuths, then the best start on the others."""
    site, settings = task.site, task.settings
    assert site.station is not None
    if site.station.fault:
        return Summary(site.station.fault)
    groups = site.station.groups
    fits = {name: ReceiverFit.of(stacks, settings.rf_error) for name, stacks in groups.items()}

    def solve(start: Start, group: str) -> Solution:
        stop_if_abandoned()
        grid = LayerGrid(start, task.structure, settings)
        return Problem(grid, fits[group], site.curves, settings, backend).solve()

    fullest = max(groups, key=lambda name: groups[name].count.sum())
    try:
        starts = starting_models(fits[fullest], site.centre, settings, backend)
        best, *rivals = sorted((solve(one, fullest) for one in starts), key=lambda x: x.objective)
        by_group = {x: best if x == fullest else solve(best.grid.start, x) for x in groups}
    except InputError as fault:
        return Summary(str(fault))
    group = min(by_group, key=lambda name: by_group[name].residual)
    summary = _summary(by_group[group], task)
    summary.receivers = replace(by_group[group].receivers, group=group)
    summary.numbers["models_evaluated"] = sum(x.evaluated for x in (*rivals, *by_group.values()))
    if summary.status == "ok" and any(_contests(rival, best, settings) for rival in rivals):
        summary.status = RIVAL_MOHO
    return summary


def _contests(rival: Solution, best: Solution, settings: InvertSettings) -> bool:
    one, other = (picks.moho_km(x.vs[None], x.grid, settings)[0] for x in (rival, best))
    return rival.objective < best.objective + _RIVAL_OBJECTIVE and abs(one - other) > _RIVAL_KM


def _summary(solution: Solution, task: Task) -> Summary:
    grid, settings = solution.grid, task.settings
    summary = Summary("ok", _boundaries(solution, task))
    if np.isnan(summary.numbers["moho_mean"]):
        summary.status = NO_MOHO
    summary.numbers |= {"residual": solution.residual, "iterations": solution.iterations}
    depth_km = task.structure.depths_km()
    mean, std, start = (
        np.interp(depth_km, grid.middle_km, values)
        for values in (solution.vs, np.sqrt(np.diag(solution.covariance)), grid.start_vs)
    )
    low, high = np.clip([mean - _NORMAL_P95 * std, mean + _NORMAL_P95 * std], *VS_LIMITS_KM_S)
    summary.profiles = {"vs_mean": mean, "vs_std": std, "vs_p05": low, "vs_p95": high}
    summary.profiles["vs_start"] = start
    summary.layers = grid.deep_layers(solution.vs[None])[0]
    summary.layers[:, 4:] **= -1
    _add_range_means(summary, solution, settings)
    _add_resolution(summary, solution)
    predicted = {branch: x[None] for branch, x in solution.curves.items()}
    add_fit(summary, task.site.curves, predicted, settings.error_correlation)
    # Noisy stacks leave a large residual under the right model too.
    is_noise = np.fmax(solution.receivers.chi2, summary.numbers["chi2"]) <= _NOISE_CHI2
    if solution.residual > settings.max_residual and not (is_noise and settings.excuse_noise):
        summary.status = POOR_FIT
    return summary


def _averaging(grid: LayerGrid, depth_km: np.ndarray) -> np.ndarray:
    """The weights, (range, layer), that average Vs over depths on (range, point)."""
    each = np.eye(len(grid.middle_km))
    return np.array([np.interp(depth_km, grid.middle_km, one).mean(axis=1) for one in each]).T


def _std(weights: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(weights @ covariance, weights))


def _add_range_means(summary: Summary, solution: Solution, settings: InvertSettings) -> None:
    if len(depth_km := range_depths_km(settings)):
        weights = _averaging(solution.grid, depth_km)
        mean, std = weights @ solution.vs, _std(weights, solution.covariance)
        parts = {
            "mean": mean,
            "std": std,
            "p05": mean - _NORMAL_P95 * std,
            "p95": mean + _NORMAL_P95 * std,
        }
        summary.ranges = {f"vs_range_{part}": values for part, values in parts.items()}


def _add_resolution(summary: Summary, solution: Solution) -> None:
    """As for the samplers, with smoothing and damping as the prior."""
    grid = solution.grid
    weights = _averaging(grid, grid.middle_km[:, None] * np.geomspace(1 / WINDOW, WINDOW, 16))
    ratio = _std(weights, solution.covariance) / _std(weights, np.linalg.inv(grid.precision))
    summary.numbers["resolved_depth_km"] = grid.middle_km[ratio < RESOLVED].max(initial=0)
    for name in ("moho", "sediment"):
        summary.numbers[f"{name}_resolved"] = np.isfinite(summary.numbers[f"{name}_mean"])


def _boundaries(solution: Solution, task: Task) -> dict[str, float]:
    """Picks on the solution, and the scatter of picks on draws from its covariance."""
    grid, settings = solution.grid, task.settings
    generator = np.random.default_rng([settings.seed, zlib.crc32(task.site.name.encode())])
    normal = generator.normal(size=(_DRAWS, len(solution.vs)))
    normal[0] = 0
    vs = solution.vs + normal @ np.linalg.cholesky(solution.covariance).T
    moho_km = picks.moho_km(vs, grid, settings)
    layer_error_km = settings.layer_km / np.sqrt(12)
    numbers = {"kappa_mean": grid.start.kappa, "water_km": 0.0}
    for name, values, least in (
        ("moho", moho_km, np.hypot(layer_error_km, moho_km[0] * settings.rf_stretch / np.sqrt(3))),
        ("moho_jump", picks.moho_jump_km_s(vs, grid, moho_km), 0.0),
        ("sediment", picks.sediment_km(vs, grid, settings), layer_error_km),
    ):
        scatter = np.nan if np.isnan(values[0]) else np.sqrt(np.nanmean((values - values[0]) ** 2))
        numbers |= {f"{name}_mean": values[0], f"{name}_std": np.hypot(scatter, least)}
    return numbers
