"""One statistical test that every move passes, on distributions whose answer is known."""

import numpy as np
import pytest
from scipy import stats

from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.mcmc.convergence import effective_size
from seisgpu.inversion.mcmc.sampler import advance
from seisgpu.inversion.mcmc.tempering import temper
from seisgpu.inversion.settings import SamplerSettings

MOVES = {
    "population": {},
    "plain population": {"surrogate": False},
    "dram": {"sampler": "dram"},
    "dram with walks": {"sampler": "dram", "add_walks": True},
    "metropolis": {"sampler": "metropolis"},
}


class Mixture:
    """Gaussians in the unit cube, as (weight, mean, covariance)."""

    def __init__(self, *components):
        self.components = [(w, np.array(mean), np.array(cov)) for w, mean, cov in components]
        self.dims = len(self.components[0][1])
        self.whiten = [np.linalg.inv(np.linalg.cholesky(cov)) for _, _, cov in self.components]

    def launch(self, backend, sites, population):
        rows = [
            [np.log(weight * np.linalg.det(whiten)), *mean, *whiten.ravel()]
            for (weight, mean, _), whiten in zip(self.components, self.whiten, strict=True)
        ]
        table = backend.upload(np.array(rows, np.float32))
        population.launch(backend, "sample_mixture", 0, table=table, components=len(rows))

    def residuals(self, backend, sites, population):
        """Those of the first component alone, so that a mixture's surrogate is a poor one."""
        self.launch(backend, sites, population)
        points = backend.download(population.start)
        return list((points - self.components[0][1]) @ self.whiten[0].T)

    def exact(self, count, rng):
        parts = [rng.multivariate_normal(m, c, round(w * count)) for w, m, c in self.components]
        points = np.concatenate(parts)
        return points[(np.abs(points - 0.5) < 0.5).all(axis=1)]


def correlated(sigmas, correlation):
    lag = np.abs(np.subtract.outer(range(len(sigmas)), range(len(sigmas))))
    return np.outer(sigmas, sigmas) * correlation**lag


TARGETS = {
    "narrow ridge": Mixture((1, [0.3, 0.5, 0.6, 0.4], correlated([0.002, 0.05, 0.01, 0.08], 0.8))),
    "cut by the prior": Mixture((1, [0, 0.9, 0.5], correlated([0.1, 0.3, 2.0], -0.6))),
    "two modes": Mixture(
        (0.7, [0.3, 0.35], correlated([0.06, 0.04], 0.5)),
        (0.3, [0.65, 0.6], correlated([0.04, 0.08], -0.5)),
    ),
}


def sample(target, backend, *, tempered=False, **keywords):
    settings = SamplerSettings.parse({"target_rhat": 1, "draws": 512, **keywords})
    draws = np.random.default_rng(0).random((8 * settings.chains, target.dims))
    run = Chains.from_prior(np.arange(4), draws, settings.chains)
    while not run.finished:
        advance(target, {0: run}, settings, backend)
        if tempered and not (run.settling or run.tempered):
            temper(target, {0: run}, lambda _, n, rng: rng.random((n, run.dims)), settings, backend)
    assert run.evaluated <= settings.samples
    return run.samples[..., :-1]


def assert_same_distribution(samples, target):
    """Every marginal, and a diagonal, by Kolmogorov's distance at the effective sample size."""
    exact = target.exact(400_000, np.random.default_rng(1))
    axes = np.column_stack([np.eye(target.dims), (-1) ** np.arange(target.dims) / exact.std(0)])
    ours, exact = samples @ axes, exact @ axes
    size = effective_size(ours)
    assert size.min() > 300
    for axis in range(axes.shape[1]):
        distance = stats.ks_2samp(ours[..., axis].ravel(), exact[:, axis], method="asymp").statistic
        assert distance < 1.95 * np.sqrt(1 / size[axis] + 1 / len(exact))  # p = 0.001
    np.testing.assert_allclose(ours.std(axis=(0, 1)), exact.std(0), rtol=3 / np.sqrt(size.min()))


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("move", MOVES)
@pytest.mark.slow
def test_every_move_draws_from_the_target(cpu, move, target):
    samples = sample(TARGETS[target], cpu, samples=400_000, **MOVES[move])
    assert_same_distribution(samples, TARGETS[target])


@pytest.mark.parametrize(("move", "budget"), [("population", 30_000), ("dram", 100_000)])
def test_so_does_every_back_end(backend, move, budget):
    target = TARGETS["narrow ridge"]
    assert_same_distribution(sample(target, backend, samples=budget, **MOVES[move]), target)


def test_the_population_weighs_modes_that_are_far_apart(cpu):
    cov = correlated([0.01] * 4, 0.0)
    target = Mixture((0.75, [0.2] * 4, cov), (0.25, [0.8, 0.7, 0.2, 0.9], cov))
    samples = sample(target, cpu, samples=400_000)
    assert (samples[..., 0] > 0.5).mean() == pytest.approx(0.25, abs=0.04)


def test_tempering_finds_a_narrow_mode_that_holds_the_mass(cpu):
    broad, narrow = correlated([0.05] * 6, 0.0), correlated([0.015] * 6, 0.0)
    target = Mixture((1e-6, [0.3] * 6, broad), (1, [0.7] * 6, narrow))
    samples = sample(target, cpu, tempered=True, samples=500_000, target_rhat=1.05)
    assert (samples[..., 0] > 0.5).all()
    np.testing.assert_allclose(samples.std(axis=(0, 1)), 0.015, rtol=0.1)
