"""The steps of the flexible model: their prior, their layers, and Earths that need them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seisgpu
from seisgpu.compute import choose_backend
from seisgpu.inversion.layered import layered_models
from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.mcmc.convergence import effective_size
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.mcmc.sampler import advance
from seisgpu.inversion.models.prior import build_prior
from seisgpu.inversion.models.roughness import node_table
from seisgpu.inversion.models.zones import structure_for
from seisgpu.inversion.settings import InvertSettings
from seisgpu.workflow.invert.sites import read_sites
from tests.support.joint import simulated_station, write_stations
from tests.support.rough_earths import PERIODS_S, coverage, noisy_curves, rough_earth, vs_at
from tests.support.sites import BASIN, curves_of

# Limits that the steps never reach, so that their prior is the stated one.
UNBOUNDED = {"monotonic": "sediment", "moho": 35, "flat": True, "sediment_vp_vs": 2}
UNBOUNDED |= {"crust_top_vs": 3.3, "crust_base_vs": 3.8, "mantle_vs": 4.5, "sediment_vs": 1.5}


def problem(backend, curves, with_data=True, **keywords):
    settings = InvertSettings.parse(keywords)
    sites = read_sites([curves], None, settings)
    prior = build_prior(structure_for(sites, settings), sites, settings)
    sites = sites if with_data else [replace(sites[0], curves={})]
    draws = prior.draw(0, 8 * settings.chains, np.random.default_rng(0))
    run = Chains.from_prior(np.arange(4), draws, settings.chains, node_table(prior.model.rough))
    run.is_skewed = bool(prior.is_skewed[0])
    return Posterior(sites, prior, settings, backend), run, settings


def assert_follows(draws, distribution):
    """Kolmogorov's test at p = 0.001, at the effective size of `draws`, (chain, draw)."""
    size = effective_size(draws[..., None])[0]
    assert size > 300
    assert stats.kstest(draws.ravel(), distribution.cdf).statistic < 1.95 / np.sqrt(size)


@pytest.mark.parametrize("move", ["plain", "walks", "dram"])
def test_with_no_data_the_jumps_recover_the_prior(cpu, move):
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.02})
    keywords = {"sampler": "dram" if move == "dram" else "population", "surrogate": False}
    budget = {"samples": 40_000 if move == "walks" else 250_000, "target_rhat": 1, "draws": 256}
    posterior, run, settings = problem(cpu, curves, False, **UNBOUNDED, **keywords, **budget)
    run.state[:, run.dims :] = 0  # no steps, so that the start is not the answer
    while not run.finished:
        if move == "walks":  # a surrogate that is simply wrong may cost time, and nothing else
            table = np.random.default_rng(0).normal(0, 0.3, 4096).astype(np.float32)
            run.surrogate, run.walk_steps = table, 40
        advance(posterior, {0: run}, settings, cpu)
    rng = np.random.default_rng(0)
    for name, rough in posterior.prior.model.rough.items():
        count, (fraction, size) = run.samples[..., rough.count_at], rough.steps(run.samples)
        assert_follows(count + rng.random(count.shape), stats.uniform(0, rough.zone.nodes + 1))
        # The first node, with exact draws standing in where there is none.
        sizes = (stats.expon if name == "sediment" else stats.laplace)(0, rough.zone.step_size)
        for values, truth in ((fraction, stats.uniform()), (size, sizes)):
            assert_follows(np.where(count > 0, values[..., 0], truth.rvs(count.shape, rng)), truth)
    thickness_km = posterior.prior.values(0, run.samples)[..., 0]
    assert (thickness_km == 0).mean() == pytest.approx(0.15, abs=0.04)


@pytest.mark.slow
def test_under_constraints_they_agree_with_rejection_sampling(cpu):
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.02})
    budget = {"samples": 250_000, "target_rhat": 1, "draws": 128}
    posterior, run, settings = problem(cpu, curves, False, **budget)
    while not run.finished:
        advance(posterior, {0: run}, settings, cpu)
    prior, depth_km = posterior.prior, np.array([1.0, 5, 15, 40, 90])
    exact = prior.draw(0, 6000, np.random.default_rng(1))
    exact = exact[posterior.predict(cpu, 0, run, exact).log_likelihood == 0]
    states = run.samples.reshape(-1, run.samples.shape[-1])
    for ours, truth in zip(
        *(prior.vs_profiles(0, x, depth_km) for x in (states, exact)), strict=True
    ):
        size = min(effective_size(ours.reshape(settings.chains, -1, 1))[0], len(truth))
        assert stats.ks_2samp(ours, truth, method="asymp").statistic < 1.95 * np.sqrt(2 / size)


def test_layers_carry_the_steps_that_profiles_report(backend, cpu):
    """The kernel's few layers, against `forward` on the reported profile cut finely."""
    errors = {"phase": 0.012, "zh": 0.012}
    curves = curves_of([BASIN.layers()], PERIODS_S[::2], errors)
    keywords = {"flat": True, "below": "half-space", "density_law": "berteussen", "depth": 200}
    keywords |= {"sediment_vp_vs": 2, "crust_vp_vs": 1.75, "moho": 33, "chains": 16}
    posterior, run, settings = problem(cpu, curves, **keywords)
    while run.settling:
        advance(posterior, {0: run}, settings, cpu)
    prior, states = posterior.prior, run.state[:, :-1]
    predicted = (
        problem(backend, curves, **keywords)[0].predict(backend, 0, run, states).curves[:, 0]
    )
    assert (states[:, prior.model.rough["crust"].count_at] > 1).sum() > 8
    models = []
    for state, (sediment_km, moho_km, *_) in zip(states, prior.values(0, states), strict=True):
        tops = np.interp(np.arange(300) / 100, range(4), [0, sediment_km, moho_km, 200])
        thickness_km = np.diff([*tops, 200, 200])
        vs = prior.vs_profiles(0, state[None], np.append(tops, 200 - 1e-4) + thickness_km / 2)[:, 0]
        vp = vs * np.repeat([2, 1.75, 1.79], [100, 100, 101])
        models.append(np.column_stack([thickness_km, vp, vs, np.maximum(0.77 + 0.32 * vp, 1.5)]))
    truth = seisgpu.forward(np.array(models), PERIODS_S[::2], spherical=False, backend="cpu")
    misses = [predicted[..., 0] - truth.phase, np.arctan(predicted[..., 2]) - np.arctan(truth.zh)]
    # All 16 data together move a model's chi-square by less than one datum's noise does.
    assert (np.square(misses) / 0.012**2).sum() / len(states) < 1


@pytest.mark.slow
def test_the_likelihoods_that_a_gpu_records_are_those_of_its_states(cpu, gpu):
    """A warp's root searches start from what its first model left, which must change nothing."""
    curves = curves_of([BASIN.layers()], PERIODS_S[::2], {"phase": 0.012, "zh": 0.02})
    posterior, run, settings = problem(cpu, curves, chains=16, surrogate=False)
    while run.settling:
        advance(posterior, {0: run}, settings, cpu)
    device, before = choose_backend("gpu"), run.state.copy()
    short = settings.model_copy(update={"samples": run.evaluated + 600})
    advance(problem(device, curves, chains=16)[0], {0: run}, short, device)
    assert (run.state[:, -1] != before[:, -1]).sum() > 12
    expected = posterior.predict(cpu, 0, run, run.state[:, :-1]).log_likelihood
    np.testing.assert_allclose(run.state[:, -1], expected, atol=0.05)


@pytest.fixture(scope="module")
def slow_zone():
    rng = np.random.default_rng(3)
    layers, moho_km = rough_earth("slow zone", rng)
    curves = noisy_curves("XX.S00", layers, rng)
    ranges = [(2, 12), (12, 30)]
    profiles = seisgpu.invert(curves, flat=True, samples=60_000, depth_ranges=ranges)
    return layers, moho_km, curves, profiles


@pytest.mark.slow
def test_a_slow_zone_is_covered_where_splines_alone_miss_it(slow_zone):
    layers, moho_km, curves, profiles = slow_zone
    share, width, has_moho = coverage(profiles.isel(site=0), layers, moho_km)
    assert share > 0.75 and width < 0.65 and has_moho
    fixed = seisgpu.invert(curves, flat=True, crust_splines=4, samples=30_000)
    assert "crust_nodes" not in fixed.posterior
    assert coverage(fixed.isel(site=0), layers, moho_km)[0] < share - 0.2


@pytest.mark.slow
def test_means_over_depth_are_known_far_better_than_points(slow_zone):
    layers, *_, profiles = slow_zone
    site = profiles.isel(site=0)
    for name, (top, base) in {"2-12": (2, 12), "12-30": (12, 30)}.items():
        own, truth = site.sel(range=name), vs_at(layers, np.linspace(top, base, 999)).mean()
        assert abs(own["vs_range_mean"] - truth) < 2.5 * own["vs_range_std"]
        assert own["vs_range_std"] < 0.6 * site["vs_std"].sel(depth=slice(top, base)).mean()


@pytest.mark.slow
def test_the_layered_model_gives_the_curves_back(slow_zone):
    *_, curves, profiles = slow_zone
    waves = seisgpu.forward(layered_models(profiles)["XX.S00"], PERIODS_S, spherical=False)
    misfit = pd.concat(
        [
            (curves["phase_km_s"] - waves.phase[0]) / curves["phase_sigma"],
            (curves["zh"] - waves.zh[0]) / curves["zh_sigma"],
        ]
    )
    assert (misfit**2).mean() < profiles["chi2"].item() + 0.5


@pytest.mark.slow
def test_receiver_functions_alone_find_the_moho_and_a_step(tmp_path):
    layers = np.array([[14, 5.7, 3.25, 2.6], [22, 6.7, 3.85, 2.9], [0, 8.1, 4.5, 3.35]])
    write_stations([simulated_station(0, layers=layers)], tmp_path / "rf.h5")
    profiles = seisgpu.invert(tmp_path / "rf.h5", moho=35, samples=50_000, rf_stacks=1)
    site = profiles.isel(site=0)
    assert site["moho_p05"] - 1 < 36 < site["moho_p95"] + 1
    assert site["moho_resolved"] and site["rf_chi2"] < 1
    assert site["step_probability"].sel(depth=slice(11, 17)).sum() > 0.9
    assert len(seisgpu.figures(profiles)) == 2


@pytest.mark.slow
def test_receiver_functions_cover_an_earth_whose_density_and_vp_follow_other_laws(tmp_path):
    rng = np.random.default_rng(1)
    earths = {f"XX.S{n:02}": rough_earth(x, rng) for n, x in enumerate(("smooth", "step") * 2)}
    curves = pd.concat([noisy_curves(name, layers, rng) for name, (layers, _) in earths.items()])
    stations = [simulated_station(n, layers=x[:-3]) for n, (x, _) in enumerate(earths.values())]
    write_stations(stations, tmp_path / "rf.h5")

    def covered(**settings):
        found = seisgpu.invert(curves, rf=tmp_path / "rf.h5", flat=True, samples=80_000, **settings)
        return np.mean([coverage(found.sel(site=x), *earths[x]) for x in earths], axis=0)

    share, width, moho = covered()
    assert share > 0.8 and width < 0.2 and moho == 1
    assert covered(rf_scatter=0)[0] < share - 0.1
