"""A second, much wider search for modes that a few chains would miss.

The best fit can be a narrow mode that outweighs a broad one only near the end of
annealing. Hundreds of chains, tempered slowly and resampled by their weights, find it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.mcmc.sampler import Target, advance
from seisgpu.inversion.settings import SamplerSettings

_CHAINS, _STEPS, _COOLING, _SETTLING = 512, 20, 1.3, 3
_SITES_AT_ONCE = {"cpu": 2, "gpu": 128}

DrawPrior = Callable[[int, int, np.random.Generator], np.ndarray]


def temper(
    target: Target,
    sites: dict[int, Chains],
    draw: DrawPrior,
    settings: SamplerSettings,
    backend: Backend,
) -> None:
    """Search each site afresh from its prior, and restart its chains from what that finds."""
    changes = {"chains": _CHAINS, "sampler": "population", "surrogate": False}
    wide_settings = settings.model_copy(update=changes)
    order, size = list(sites), _SITES_AT_ONCE[backend.name]
    for first in range(0, len(order), size):
        crowds = {site: _crowd(site, sites[site], draw) for site in order[first : first + size]}
        while active := {site: crowd for site, crowd in crowds.items() if crowd.settling}:
            stop_if_abandoned()
            before = [crowd.inverse_temperature for crowd in active.values()]
            advance(target, active, wide_settings, backend)
            for crowd, earlier in zip(active.values(), before, strict=True):
                if crowd.inverse_temperature > earlier:
                    _resample(crowd, crowd.inverse_temperature - earlier)
        for site, crowd in crowds.items():
            sites[site].restart_from(crowd)


def _crowd(site: int, run: Chains, draw: DrawPrior) -> Chains:
    entropy = np.append(run.entropy, run.entropy.dtype.type(1))
    draws = draw(site, 2 * _CHAINS, np.random.default_rng(entropy))
    crowd = Chains.from_prior(entropy, draws, _CHAINS, run.zones)
    crowd.is_skewed = run.is_skewed
    return replace(crowd, cooling=_COOLING, warm_up_steps=_STEPS, settling=_SETTLING)


def _resample(crowd: Chains, cooled_by: float) -> None:
    """Systematic resampling, which keeps each mode's share right as the temperature falls."""
    level = crowd.state[:, -1].astype(float)
    share = np.cumsum(np.exp(cooled_by * (level - level.max())))
    marks = (np.arange(len(level)) + crowd.generator(3).random()) / len(level)
    crowd.state = crowd.state[np.searchsorted(share, marks * share[-1])]
