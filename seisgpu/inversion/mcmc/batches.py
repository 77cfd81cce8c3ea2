"""Sample a batch of sites to the end: the task that threads, devices and workers are given."""

import hashlib
import time
from copy import copy
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import LocalRunner, Runner, stop_if_abandoned
from seisgpu.compute.processes import WORKER_BYTES
from seisgpu.errors import InputError
from seisgpu.inversion.mcmc.chains import MAX_STEPS, Chains
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.mcmc.sampler import advance
from seisgpu.inversion.mcmc.summary import summarise
from seisgpu.inversion.mcmc.tempering import temper
from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.models.roughness import node_table
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import Summary
from seisgpu.progress import progress_bar
from seisgpu.version import __version__

CHECKPOINT_EVERY_S = 20.0
_WORTH_PROCESSES = 100  # sites
_FIRST_GUIDES = 8  # prior draws for each chain
_RECEIVER_COOLING = 1.1  # slow, as each pulse that could be the Moho's makes a narrow mode
_NODES_WARM_UP = 3  # and slower still where steps must be born to explain them
_MOST_CHAINS = {"cpu": 1024, "gpu": 8192}  # in a batch
_CHAINS_THAT_FILL_A_GPU = 3200  # at a warp each


class Checkpoints(Protocol):
    def load(self, key: str) -> dict[str, Any] | None: ...

    def save(self, key: str, arrays: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Batch:
    first: int
    sites: list[Site]
    prior: Prior
    settings: InvertSettings
    checkpoints: Checkpoints | None


def sample_sites(
    sites: list[Site],
    prior: Prior,
    settings: InvertSettings,
    runner: Runner,
    checkpoints: Checkpoints | None = None,
) -> list[Summary]:
    """Each site's summary, in order."""
    if isinstance(runner, LocalRunner) and runner.device == "gpu":
        runner = _side_by_side(runner, len(sites) * settings.chains)
    site_bytes = (
        4 * settings.chains * (prior.model.width + 1) * (2 * MAX_STEPS + 6 * settings.draws + 512)
    )
    fits = runner.free_bytes() // (4 * runner.slots_per_process * site_bytes)
    # Sites differ in cost, so CPU threads take several batches each. A GPU wants few and large.
    share = -(-len(sites) // (runner.slots * (8 if runner.device == "cpu" else 1)))
    size = max(1, min(share, fits, _MOST_CHAINS[runner.device] // settings.chains))
    edges = [0]
    while left := len(sites) - edges[-1]:
        # The last batches shrink, so that the threads end together.
        tail = -(-left // (2 * runner.slots)) if runner.device == "cpu" else left
        edges.append(edges[-1] + min(size, tail))
    batches = (
        Batch(a, sites[a:b], prior.part(slice(a, b)), settings, checkpoints)
        for a, b in pairwise(edges)
    )
    has_room = runner.free_bytes() > 4 * runner.slots_per_process * WORKER_BYTES
    done, processes = {}, has_room and runner.device == "cpu" and len(sites) >= _WORTH_PROCESSES
    with progress_bar("Sampling", len(sites)) as advance_bar:
        for batch, summaries in runner.map(sample_batch, batches, 0, processes):
            done[batch.first] = summaries
            advance_bar(len(summaries))
    return [summary for first in sorted(done) for summary in done[first]]


def _side_by_side(runner: LocalRunner, chains: int) -> LocalRunner:
    """Batches on threads of their own, so that the host works on one while the GPU runs another."""
    runner = copy(runner)
    most = max(3, runner.backend.threads)
    runner.slots = runner.slots_per_process = int(
        np.clip(chains // _CHAINS_THAT_FILL_A_GPU, 2, most)
    )
    return runner


def sample_batch(batch: Batch, backend: Backend) -> list[Summary]:
    with backend.own_queue():
        return _sample(batch, backend)


def _sample(batch: Batch, backend: Backend) -> list[Summary]:
    posterior = Posterior(batch.sites, batch.prior, batch.settings, backend)
    keys = [_key(batch, posterior, site) for site in range(len(batch.sites))]
    summaries, running = {}, {}
    for site, key in enumerate(keys):
        saved = batch.checkpoints.load(key) if batch.checkpoints else None
        try:
            running[site] = (
                Chains(**saved)
                if saved
                else start_chains(batch.prior, site, batch.sites[site], batch.settings)
            )
        except InputError as fault:
            summaries[site] = Summary(str(fault))
    saved_at = time.monotonic()
    while running:
        stop_if_abandoned()
        if active := {site: run for site, run in running.items() if not run.finished}:
            advance(posterior, active, batch.settings, backend)
        if batch.settings.tempering:
            warm = {site: run for site, run in active.items() if not (run.settling or run.tempered)}
            temper(posterior, warm, batch.prior.draw, batch.settings, backend)
        is_due = time.monotonic() - saved_at > CHECKPOINT_EVERY_S
        saved_at = time.monotonic() if is_due else saved_at
        for site, run in list(running.items()):
            if batch.checkpoints and site in active and (is_due or run.finished):
                batch.checkpoints.save(keys[site], asdict(run))
            if run.finished:
                summaries[site] = summarise(
                    posterior, site, running.pop(site), batch.settings, backend
                )
    return [summaries[site] for site in sorted(summaries)]


def start_chains(prior: Prior, index: int, site: Site, settings: InvertSettings) -> Chains:
    """Seeded by the site's name, so that its place in the table does not matter."""
    digest = hashlib.sha256(f"{settings.seed} {site.name}".encode()).digest()
    entropy, chains = np.frombuffer(digest[:16], "<u4"), settings.chains
    draws = prior.draw(index, _FIRST_GUIDES * chains, np.random.default_rng(entropy))
    run = Chains.from_prior(entropy, draws, chains, node_table(prior.model.rough))
    run.is_skewed = bool(prior.is_skewed[index])
    if site.station and site.station.groups:
        run.cooling = _RECEIVER_COOLING
        run.warm_up_steps *= _NODES_WARM_UP if run.features else 1
    return run


def _key(batch: Batch, posterior: Posterior, site: int) -> str:
    """Everything that a site's chains depend on, so that a stale checkpoint is never resumed."""
    settings = batch.settings.model_dump_json(exclude={"select", "depth_ranges_km"})
    digest = hashlib.sha256(f"{__version__} {settings} {batch.sites[site].name}".encode())
    digest.update(posterior.fingerprint(site))
    return digest.hexdigest()[:32]
