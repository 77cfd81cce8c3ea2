"""Advance the chains of many sites together, hundreds of steps to a launch."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.threads import thread_map
from seisgpu.inversion.mcmc import surrogate
from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.settings import SamplerSettings

SAMPLER_ROWS = 5  # as in kernels/sampler.hpp, as are the moves
_MOVES = {"population": 0, "metropolis": 1, "dram": 2}
_TRACE, _EVALUATED = -3, -1  # among a population's arguments


class Target(Protocol):
    """A distribution for each site, in the unit cube."""

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]) -> None:
        """Run the target's kernel on these sites, with `population` as its first arguments."""

    def residuals(
        self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]
    ) -> list[np.ndarray]:
        """As `launch`, and return each site's weighted residuals at its start, (chain, datum)."""


def _population(
    backend: Backend, move: int, controls: Any, guides: Any, seeds: Any, start: Any
) -> list[int | DeviceArray]:
    """`SG_POPULATION_PARAMETERS` of kernels/sampler.hpp, for `start` on (site, chain, dim)."""
    sites, chains, dims = start.shape
    trace_rows = int(controls[:, 0].max()) + 1
    return [
        *(dims, chains, move, backend.upload(controls.astype(np.float32))),
        *(backend.upload(guides), guides.shape[1] // dims),
        *(backend.upload(seeds), backend.upload(start.astype(np.float32, copy=False))),
        *(backend.xp.empty((sites, chains, trace_rows, dims + 1), np.float32), trace_rows),
        backend.xp.empty((sites, chains), np.float32),
    ]


def standing_population(backend: Backend, points: np.ndarray) -> list[int | DeviceArray]:
    """Chains that take no step, to evaluate `points`: (site, point, dim), in blocks of 16."""
    sites, count, dims = points.shape
    guides, seeds = np.zeros((sites, dims), np.float32), np.ones((4, sites * count), np.uint32)
    return _population(backend, 0, np.zeros((sites, 4)), guides, seeds, points)


def advance(
    target: Target, sites: dict[int, Chains], settings: SamplerSettings, backend: Backend
) -> None:
    """One launch for every site, after which each takes in its own steps."""
    _refit_surrogates(target, sites, settings, backend)
    runs = list(sites.values())
    generators = [run.generator(0) for run in runs]
    controls = np.array([run.controls(settings) for run in runs])
    own = [run.guide(settings.sampler, rng) for run, rng in zip(runs, generators, strict=True)]
    dims = runs[0].dims
    guides = np.zeros((len(runs), -(-max(map(len, own)) // dims) * dims), np.float32)
    for row, guide in zip(guides, own, strict=True):
        row[: len(guide)] = guide
    seeds = np.hstack(
        [rng.integers(1, 2**32, (4, settings.chains), np.uint32) for rng in generators]
    )
    start = np.stack([run.state[:, :-1] for run in runs])
    population = _population(backend, _MOVES[settings.sampler], controls, guides, seeds, start)
    target.launch(backend, sites, population)
    trace, evaluated = (backend.download(population[index]) for index in (_TRACE, _EVALUATED))

    def absorb(row: int) -> None:
        steps = int(controls[row, 0])
        runs[row].absorb(trace[row, :, : steps + 1], int(evaluated[row].sum()), settings)

    thread_map(absorb, range(len(runs)), backend.threads)


def _refit_surrogates(
    target: Target, sites: dict[int, Chains], settings: SamplerSettings, backend: Backend
) -> None:
    count = surrogate.training_size(next(iter(sites.values())).dims)
    due = {
        site: run
        for site, run in sites.items()
        if run.wants_surrogate(settings) and settings.samples - run.evaluated > 10 * count
    }
    if not due:
        return
    runs = list(due.values())
    points = np.stack(
        [surrogate.training_points(run.past_states(count, run.generator(2))) for run in runs]
    )
    population = standing_population(backend, points)
    residuals = target.residuals(backend, due, population)
    levels = backend.download(population[_TRACE])[:, :, 0, -1]

    def fit(row: int) -> None:
        run = runs[row]
        run.surrogate = surrogate.fit_surrogate(points[row], residuals[row], levels[row])
        run.fitted_at, run.evaluated = run.steps, run.evaluated + count

    thread_map(fit, range(len(runs)), backend.threads)
