"""Advance the chains of many sites together, hundreds of steps to a launch."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from seisgpu.compute import Backend
from seisgpu.inversion.chains import Chains
from seisgpu.inversion.settings import SamplerSettings

SAMPLER_ROWS = 4  # as in kernels/sampler.hpp, as are the moves
_MOVES = {"population": 0, "metropolis": 1, "dram": 2}


class Target(Protocol):
    """A distribution for each site, in the unit cube."""

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Sequence[Any]) -> None:
        """Run the target's kernel on these sites, with `population` as its first arguments."""


def population_arguments(
    backend: Backend, move: int, controls: Any, guides: Any, seeds: Any, start: Any
) -> list[Any]:
    """`SG_POPULATION_PARAMETERS` of kernels/sampler.hpp, for `start` on (site, chain, dim)."""
    sites, chains, dims = start.shape
    trace_rows = int(controls[:, 0].max()) + 1
    return [
        *(dims, chains, move, backend.upload(controls.astype(np.float32))),
        *(backend.upload(guides.astype(np.float32, copy=False)), guides.shape[1]),
        *(backend.upload(seeds), backend.upload(start.astype(np.float32, copy=False))),
        *(backend.xp.empty((sites, chains, trace_rows, dims + 1), np.float32), trace_rows),
        backend.xp.empty((sites, chains), np.float32),
    ]


def advance(
    target: Target, sites: dict[int, Chains], settings: SamplerSettings, backend: Backend
) -> None:
    """One launch for every site, after which each takes in its own steps."""
    runs = list(sites.values())
    generators = [run.generator(0) for run in runs]
    steps = [run.next_steps(settings) for run in runs]
    controls = np.column_stack([steps, [(run.inverse_temperature, run.step_scale) for run in runs]])
    guides = [run.guide(settings.sampler, rng) for run, rng in zip(runs, generators, strict=True)]
    seeds = [rng.integers(1, 2**32, (4, settings.chains), np.uint32) for rng in generators]
    start = np.stack([run.state[:, :-1] for run in runs])
    population = population_arguments(
        backend, _MOVES[settings.sampler], controls, np.stack(guides), np.hstack(seeds), start
    )
    target.launch(backend, sites, population)
    trace, evaluated = backend.download(population[-3]), backend.download(population[-1])
    for index, run in enumerate(runs):
        run.absorb(trace[index, :, : steps[index] + 1], int(evaluated[index].sum()), settings)
