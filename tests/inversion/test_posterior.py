"""The sampler's own layering and quick roots, against `forward` on finely cut profiles."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

import seisgpu
from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.mcmc.sampler import advance
from seisgpu.inversion.models.prior import build_prior
from seisgpu.inversion.models.zones import Zone, structure_for
from seisgpu.inversion.settings import InvertSettings
from seisgpu.workflow.invert.sites import read_sites
from tests.support.sites import BASIN, PRIOR, Crust, curves_of

PERIODS_S = np.array([5.0, 8, 12, 18, 26, 40])
ERRORS = {"phase": 0.01, "group": 0.02, "zh": 0.01}


def posterior_of(backend, crust=BASIN, **keywords):
    settings = InvertSettings.parse(PRIOR | keywords)
    sites = read_sites([curves_of([crust.layers()], PERIODS_S, ERRORS)], None, settings)
    prior = build_prior(structure_for(sites, settings), sites, settings)
    unit = prior.draw(0, 64, np.random.default_rng(0))
    return Posterior(sites, prior, settings, backend), unit


def crusts_of(prior, unit):
    for values in prior.values(0, unit):
        named = dict(zip(prior.model.names, values, strict=True))
        zones = [
            [named[name] for name in zone.coefficients] for zone in prior.model.structure.zones
        ]
        yield Crust(named["sediment_km"], named["moho_km"], zones)


@pytest.fixture(
    scope="module",
    params=[(BASIN, True), (Crust(3.7, 40, ((1.1, 2.0), *BASIN.zones[1:])), False)],
    ids=["flat", "deep basin, spherical"],
)
def fitting(request, cpu):
    """Keywords of a posterior, and chains that have reached it."""
    keywords = {"crust": request.param[0], "flat": request.param[1], "attenuation": False}
    posterior, unit = posterior_of(cpu, **keywords)
    run, settings = Chains.from_prior(np.arange(4), unit, 32), InvertSettings.parse({})
    while run.settling:
        advance(posterior, {0: run}, settings, cpu)
    return keywords, run


def test_models_that_fit_predict_what_their_smooth_profiles_do(backend, fitting):
    keywords, run = fitting
    (posterior, _), unit = posterior_of(backend, **keywords), run.state[:, :-1]
    predicted = posterior.predict(backend, 0, run, unit).curves[:, 0].reshape(-1, 3)
    layers = [crust.layers(80) for crust in crusts_of(posterior.prior, unit)]
    truth = curves_of(layers, PERIODS_S, ERRORS, spherical=not keywords["flat"])
    errors = [
        predicted[:, 0] - truth["phase_km_s"],
        predicted[:, 1] - truth["group_km_s"],
        np.arctan(predicted[:, 2]) - np.arctan(truth["zh"]),
    ]
    in_sigmas = np.transpose(errors) / list(ERRORS.values())
    assert np.median(abs(in_sigmas)) < 0.05
    # All 18 data together move a model's chi-square by less than one datum's noise does.
    assert (in_sigmas**2).sum() / len(unit) < 1


def test_reported_profiles_are_the_splines(cpu):
    posterior, unit = posterior_of(cpu)
    prior, depth_km = posterior.prior, np.arange(0.05, 200, 0.7)
    ours = prior.vs_profiles(0, unit, depth_km)
    truth = np.array([crust.vs(depth_km) for crust in crusts_of(prior, unit)]).T
    np.testing.assert_allclose(ours, truth, atol=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 16])
def test_any_number_of_splines_is_scipys(count):
    zone, rng = Zone("crust", count, 4, 1, (), (), ()), np.random.default_rng(count)
    coefficients, fraction = rng.uniform(3, 4, (3, count)), rng.random((50, 3), np.float32)
    ours = zone.curves(coefficients, fraction)
    for model in range(3):
        truth = BSpline(zone.knots, coefficients[model], zone.degree)(fraction[:, model])
        np.testing.assert_allclose(ours[:, model], truth, atol=1e-5)


def test_constraints_hold_in_the_profiles_themselves(cpu):
    posterior, unit = posterior_of(cpu, monotonic="crust,lid", max_gradient=0.02, crust_splines=7)
    prior, depth_km = posterior.prior, np.arange(4.5, 25, 0.5)
    gradient = np.diff(prior.vs_profiles(0, unit, depth_km), axis=0) / 0.5
    assert len(np.unique(unit, axis=0)) == len(unit)
    assert -1e-5 < gradient.min() < gradient.max() < 0.02 + 1e-5


def test_quick_roots_never_settle_on_an_overtone(cpu):
    """Under slow basins the first overtone runs close to the curve that starts each search."""
    slow = {"sediment": "2,6", "sediment_vs": "0.7,1.9", "sediment_vp_vs": 2.4}
    posterior, _ = posterior_of(cpu, **slow)
    prior = posterior.prior
    unit = prior.draw(0, 20_000, np.random.default_rng(1))
    run = Chains.from_prior(np.arange(4), unit[:16], 16)
    predicted = posterior.predict(cpu, 0, run, unit)
    quick, layers = predicted.curves[:, 0, :, 0], predicted.layers[..., :4]
    careful = seisgpu.forward(layers, PERIODS_S, spherical=False, backend="cpu").phase
    assert np.abs(quick - careful).max() < ERRORS["phase"]
