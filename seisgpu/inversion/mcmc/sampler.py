"""Advance the chains of many sites together, hundreds of steps to a launch."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.compute.scratch import scratch_rows
from seisgpu.compute.threads import thread_map
from seisgpu.inversion.mcmc import surrogate
from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.settings import SamplerSettings

_MOVES = {"population": "DIFFERENTIAL", "metropolis": "GAUSSIAN", "dram": "DELAYED_REJECTION"}


class Population(NamedTuple):
    """One launch's `Population` of kernels/sampler.hpp, which describes the fields."""

    dims: int
    features: int
    width: int
    chains: int
    move: int
    controls: DeviceArray
    zones: DeviceArray
    zone_count: int
    guides: DeviceArray
    guide_length: int
    polynomial: DeviceArray
    seeds: DeviceArray
    start: DeviceArray  # (site, chain, width)
    trace: DeviceArray  # (site, chain, 1 + step, width + 1)
    trace_rows: int
    tallies: DeviceArray  # (site, chain, TALLY_FIELDS)

    def launch(self, backend: Backend, kernel: str, target_rows: int, **target: Any) -> None:
        """Run a sampling kernel, whose target needs `target_rows` of working memory."""
        count, smooth = len(self.start) * self.chains, self.dims + self.features
        products = len(surrogate.polynomial(self.dims, self.features).products)
        rows = 2 * (self.width + smooth + self.dims) + constants("nodes").MOST_FEATURES + 1
        rows += products + target_rows
        scratch = scratch_rows(backend, count, rows)
        backend.launch(
            kernel, count, **self._asdict(), **target, scratch=scratch, shared_floats=rows
        )


class Target(Protocol):
    """A distribution for each site."""

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Population) -> None:
        """Run the target's kernel on these sites."""

    def residuals(
        self, backend: Backend, sites: dict[int, Chains], population: Population
    ) -> list[np.ndarray]:
        """As `launch`, and return each site's weighted residuals at its start, (chain, datum)."""


def _population(
    backend: Backend,
    like: Chains,
    *,
    move: int,
    controls: np.ndarray,
    guides: np.ndarray,
    seeds: np.ndarray,
    start: np.ndarray,
) -> Population:
    sites, chains, width = start.shape
    field = constants("sampler")
    trace_rows = int(controls[:, field.STEPS].max()) + 1
    return Population(
        dims=like.dims,
        features=like.features,
        width=width,
        chains=chains,
        move=move,
        controls=backend.upload(controls.astype(np.float32)),
        zones=backend.upload(np.append(like.zones, np.float32(0))),  # never an empty array
        zone_count=len(like.zones),
        guides=backend.upload(guides),
        guide_length=guides.shape[1],
        polynomial=backend.upload(surrogate.polynomial(like.dims, like.features).table),
        seeds=backend.upload(seeds),
        start=backend.upload(start.astype(np.float32, copy=False)),
        trace=backend.xp.empty((sites, chains, trace_rows, width + 1), np.float32),
        trace_rows=trace_rows,
        tallies=backend.xp.empty((sites, chains, field.TALLY_FIELDS), np.float32),
    )


def standing_population(backend: Backend, like: Chains, states: np.ndarray) -> Population:
    """Chains that take no step, to evaluate `states`: (site, state, width), in blocks of 16."""
    sites, count, _ = states.shape
    return _population(
        backend,
        like,
        move=0,
        controls=np.zeros((sites, constants("sampler").CONTROL_FIELDS)),
        guides=np.zeros((sites, 1), np.float32),
        seeds=np.ones((4, sites * count), np.uint32),
        start=states,
    )


def advance(
    target: Target, sites: dict[int, Chains], settings: SamplerSettings, backend: Backend
) -> None:
    """One launch for every site, after which each takes in its own steps."""
    _refit_surrogates(target, sites, settings, backend)
    runs, field = list(sites.values()), constants("sampler")
    generators = [run.generator(0) for run in runs]
    controls = np.array([run.controls(settings) for run in runs])
    own = [run.guide(settings.sampler, rng) for run, rng in zip(runs, generators, strict=True)]
    guides = np.zeros((len(runs), max(map(len, own))), np.float32)
    for row, guide in zip(guides, own, strict=True):
        row[: len(guide)] = guide
    population = _population(
        backend,
        runs[0],
        move=field.Move[_MOVES[settings.sampler]],
        controls=controls,
        guides=guides,
        seeds=np.hstack(
            [x.integers(1, 2**32, (4, settings.chains), np.uint32) for x in generators]
        ),
        start=np.stack([run.state[:, :-1] for run in runs]),
    )
    target.launch(backend, sites, population)
    trace, tallies = backend.download(population.trace), backend.download(population.tallies)

    def absorb(row: int) -> None:
        steps = int(controls[row, field.STEPS])
        runs[row].absorb(trace[row, :, : steps + 1], tallies[row].sum(axis=0), settings)

    thread_map(absorb, range(len(runs)), backend.threads)


def _refit_surrogates(
    target: Target, sites: dict[int, Chains], settings: SamplerSettings, backend: Backend
) -> None:
    like = next(iter(sites.values()))
    form = surrogate.polynomial(like.dims, like.features)
    count = form.training_size
    due = {
        site: run
        for site, run in sites.items()
        if run.wants_surrogate(settings) and settings.samples - run.evaluated > 10 * count
    }
    if not due:
        return
    runs = list(due.values())
    states = np.stack([form.training_states(x.past_states(count, x.generator(2))) for x in runs])
    population = standing_population(backend, like, states)
    residuals = target.residuals(backend, due, population)
    levels = backend.download(population.trace)[:, :, 0, -1]

    def fit(row: int) -> None:
        run = runs[row]
        run.surrogate = form.fit(states[row], run.is_skewed, residuals[row], levels[row])
        run.fitted_at, run.evaluated = run.steps, run.evaluated + count

    thread_map(fit, range(len(runs)), backend.threads)
