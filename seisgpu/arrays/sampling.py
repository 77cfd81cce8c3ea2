"""The population sampler of `invert`, on a distribution that the user's own function gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisgpu.arrays.inputs import backend_for, real_array
from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.errors import InputError
from seisgpu.inversion.mcmc.chains import IMPOSSIBLE, Chains
from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat
from seisgpu.inversion.mcmc.sampler import Population, advance
from seisgpu.inversion.mcmc.tempering import temper
from seisgpu.inversion.settings import SamplerSettings
from seisgpu.progress import log
from seisgpu.settings import FLAG

_MOST_PARAMETERS = 200  # the first draws must span them
_FIRST_DRAWS = 8  # for each chain
_MOST_TRIES = 200  # at drawing that many possible models


@dataclass(frozen=True)
class Samples:
    """What `sample` returns.

    Attributes
    ----------
    samples : array (sample, parameter)
        The draws of one chain after another, of the kind that `low` is.
    rhat : array (parameter,)
        Rank-normalised split R-hat, which is near 1 once the chains agree.
    ess : array (parameter,)
        The effective number of samples in the run, before it was thinned to `samples`.
    converged : bool
        Whether those two met their targets.
    chains : int
        `samples.reshape(chains, -1, parameters)` gives each chain's own.
    evaluations : int
        Models that the function was given.
    """

    samples: DeviceArray
    rhat: np.ndarray
    ess: np.ndarray
    converged: bool
    chains: int
    evaluations: int

    def __repr__(self) -> str:
        count, parameters = self.samples.shape
        return (
            f"<Samples: {count:,} of {parameters} parameters, R-hat at most {self.rhat.max():.3f}, "
            f"ESS at least {self.ess.min():,.0f}{'' if self.converged else ', not converged'}>"
        )


def sample(
    log_probability: Callable[[DeviceArray], Any],
    low: Any,
    high: Any,
    seed: int = 0,
    *,
    chains: int = 64,
    draws: int = 128,
    max_evaluations: int = 2_000_000,
    target_rhat: float = 1.01,
    min_ess: float = 4000,
    tempering: bool = False,
) -> Samples:
    """Sample a distribution inside a box, with a population of differential-evolution chains.

    The chains anneal from the whole box, tune their steps, and stop once they have converged.

    Parameters
    ----------
    log_probability : function
        From float64 models (model, parameter), all inside the box, to their log-probabilities
        (model,), up to a constant. Minus infinity or NaN marks an impossible model.
    low, high : numbers (parameter,)
        The box. With CuPy arrays here, the models and the chains stay on the GPU.
    seed : int
        The same seed gives the same samples on the same machine.
    chains : int
        A multiple of 16, and the number of models in most calls of the function.
    draws : int
        Thinned samples to keep from each chain.
    max_evaluations : int
        The run ends with a warning after about this many models inside the box.
    target_rhat, min_ess : float
        It ends sooner once every R-hat is under the one, and every ESS over the other.
    tempering : bool
        Search for narrow modes with 512 more chains, at a cost of about 100,000 models.
    """
    if not callable(log_probability):
        raise InputError("log_probability must be a function from (model, parameter) to (model,).")
    given = {"chains": chains, "draws": draws, "samples": max_evaluations, "seed": seed}
    settings = _settings(given | {"target_rhat": target_rhat, "min_ess": min_ess})
    backend = backend_for(1, low, high)
    target = _Given(log_probability, backend, *_checked_box(backend, low, high))
    entropy = np.random.SeedSequence(settings.seed).generate_state(4)
    first = target.draw(0, _FIRST_DRAWS * settings.chains, np.random.default_rng(entropy))
    run = Chains.from_prior(entropy, first, settings.chains)
    while not run.finished:
        advance(target, {0: run}, settings, backend)
        if tempering and not (run.settling or run.tempered):
            temper(target, {0: run}, target.draw, settings, backend)
    kept = run.draws(settings.draws)[..., :-1]
    rhat, ess = rank_rhat(kept), effective_size(run.samples[..., :-1])
    converged = bool(rhat.max() < settings.target_rhat and ess.min() >= settings.min_ess)
    points = target.models(backend.upload(kept.reshape(-1, kept.shape[-1])))
    result = Samples(points, rhat, ess, converged, settings.chains, target.evaluations)
    if not converged and settings.target_rhat > 1:
        log.warning("The chains have not converged: %r. Raise max_evaluations.", result)
    return result


def _settings(given: dict[str, Any]) -> SamplerSettings:
    try:
        settings = SamplerSettings.parse(given | {"surrogate": False})
    except InputError as error:
        text = FLAG.sub(lambda flag: flag[2].replace("-", "_"), str(error))
        raise InputError(text.replace("samples", "max_evaluations", 1)) from None
    if settings.samples < (least := 30 * settings.chains):
        raise InputError(f"max_evaluations must be at least {least} for {settings.chains} chains.")
    return settings


def _checked_box(backend: Backend, low: Any, high: Any) -> tuple[np.ndarray, np.ndarray]:
    ends = [
        np.atleast_1d(backend.download(real_array(backend, name, end))).astype(float)
        for name, end in (("low", low), ("high", high))
    ]
    is_row = all(end.ndim == 1 and end.size in (1, max(map(len, ends))) for end in ends)
    if not (is_row and 0 < max(map(len, ends)) <= _MOST_PARAMETERS):
        raise InputError(f"low and high must each give 1 to {_MOST_PARAMETERS} parameters alike.")
    low, high = np.broadcast_arrays(*ends)
    if not (np.isfinite(low).all() and np.isfinite(high).all() and (low < high).all()):
        raise InputError("low must be below high for every parameter, and both must be finite.")
    return low, high - low


class _Given:
    """The sampler's `Target`. kernels/given.hpp says how a step waits for the function."""

    def __init__(
        self, function: Callable[..., Any], backend: Backend, low: np.ndarray, widths: np.ndarray
    ) -> None:
        self._function, self._backend = function, backend
        self._low, self._widths = backend.upload(low.copy()), backend.upload(widths)
        self._best = -np.inf
        self.evaluations = 0

    def models(self, points: DeviceArray) -> DeviceArray:
        return self._low + self._widths * points

    def _levels(self, points: DeviceArray) -> DeviceArray:
        """In float64, since only their differences are small."""
        xp, found = self._backend.xp, self._function(self.models(points))
        self.evaluations += len(points)
        try:
            levels = xp.asarray(found, np.float64)
        except (TypeError, ValueError):
            levels = xp.empty(0)
        if levels.shape != (len(points),):
            raise InputError(
                f"log_probability got {len(points)} models at once, and must return a number for "
                f"each, not {type(found).__name__} {getattr(found, 'shape', '')}. Sum over axis=1."
            )
        return xp.where(levels > -np.inf, levels, -np.inf)

    def draw(self, site: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """Possible points of the unit cube."""
        found = np.empty((0, len(self._low)), np.float32)
        for _ in range(_MOST_TRIES):
            points = generator.random((count, len(self._low)), np.float32)
            levels = self._backend.download(self._levels(self._backend.upload(points)))
            found = np.concatenate([found, points[levels > -np.inf]])
            if len(found) >= count:
                return found[:count]
        if len(found) <= len(self._low) + 1:
            raise InputError(
                f"log_probability is finite for {len(found)} of {_MOST_TRIES * count:,} models "
                "drawn between low and high. Check it, or narrow the box."
            )
        return np.resize(found, (count, len(self._low)))

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Population) -> None:
        xp, field, (run,) = backend.xp, constants("sampler"), sites.values()
        chains, steps = population.chains, population.trace_rows - 1
        controls = population.controls.copy()
        controls[:, field.STEPS] = 1
        step = population._replace(
            controls=controls,
            start=population.start.copy(),
            trace=xp.empty((1, chains, 2, population.width + 1), np.float32),
            trace_rows=2,
            tallies=xp.empty_like(population.tallies),
        )
        seeds = backend.upload(run.generator(4).integers(1, 2**32, (steps, 4, chains), np.uint32))
        points, proposals = step.start[0], step.start[0].copy()
        levels, rises = xp.empty((steps + 1, chains)), xp.zeros(chains, np.float32)
        levels[0], population.trace[0, :, 0, :-1] = self._levels(points), points
        population.tallies.fill(0)
        for at in range(steps):
            step = step._replace(seeds=seeds[at])
            step.launch(backend, "sample_given", 0, rises=rises, proposals=proposals)
            proposed = self._levels(proposals)
            with np.errstate(invalid="ignore"):
                rises[...] = xp.minimum(xp.fmax(proposed - levels[at], IMPOSSIBLE), 1e9)
            step.launch(backend, "sample_given", 0, rises=rises, proposals=proposals)
            is_accepted = step.tallies[0, :, field.SHIFTS_ACCEPTED] > 0
            levels[at + 1] = xp.where(is_accepted, proposed, levels[at])
            population.trace[0, :, at + 1, :-1] = points[...] = step.trace[0, :, 1, :-1]
            population.tallies[...] += step.tallies
        if (best := float(levels.max())) == np.inf:
            raise InputError("log_probability returned infinity, which no density reaches.")
        # The chains' schedule reads a level as a misfit, which is zero at the best.
        self._best = max(self._best, best) if run.settling else self._best
        population.trace[0, ..., -1] = xp.maximum(levels.T - self._best, IMPOSSIBLE / 2)

    def residuals(
        self, backend: Backend, sites: dict[int, Chains], population: Population
    ) -> list[np.ndarray]:
        raise TypeError("a log-probability has no residuals to fit a surrogate to")
