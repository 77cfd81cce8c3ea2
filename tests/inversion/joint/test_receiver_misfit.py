"""The samplers' kernel against the same likelihood in NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from seisgpu.inversion.mcmc.chains import Chains
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.models.prior import build_prior
from seisgpu.inversion.models.roughness import node_table
from seisgpu.inversion.models.zones import joint_structure
from seisgpu.inversion.observations.receiver_stations import stacked_stations
from seisgpu.inversion.observations.sites import sites_from_curves
from seisgpu.inversion.settings import InvertSettings
from tests.support.joint import as_s_waves, simulated_station


def with_open_scale(residuals, size):
    ratio = (residuals**2).sum(axis=1) / max(size, 1)
    return size * (np.minimum(ratio, 1) + np.log(np.maximum(ratio, 1)))


@pytest.mark.parametrize(("stacks", "with_s"), [(1, False), (3, False), (2, True)])
def test_the_kernel_adds_the_receiver_functions_misfit(backend, cpu, stacks, with_s):
    settings = InvertSettings(rf_stacks=stacks, noise_scale=False, phase_weight=1e-6)
    station = simulated_station(1, sediment=True, events=6)
    (bare,) = sites_from_curves(station.curves, settings)
    (stacked,) = stacked_stations([station.traces, as_s_waves(station)][: 1 + with_s], settings)
    sites = [bare, replace(bare, station=stacked)]
    prior = build_prior(joint_structure(sites, settings), sites, settings)
    unit = prior.draw(0, 16, np.random.default_rng(0))
    posterior = Posterior(sites, prior, settings, backend)
    run = Chains.from_prior(np.zeros(4), unit, 16, node_table(prior.model.rough))
    without, joint = (posterior.predict(backend, site, run, unit) for site in (0, 1))

    fit = posterior.receivers.fits[1]
    spectra = posterior.receivers.spectra(1, joint.layers, prior.values(1, unit), cpu)
    assert len(fit.phases) == 1 + with_s
    left = [one.residuals(own) for one, own in zip(fit.phases, spectra, strict=True)]
    # The contrasts of n stacks sum to zero, so they hold the independent values of n - 1.
    expected = sum(
        with_open_scale(x.mean, size := x.mean.shape[1])
        + with_open_scale(x.contrasts, x.contrasts.shape[1] - size)
        for x in left
    )
    found, is_possible = (
        2 * (without.log_likelihood - joint.log_likelihood),
        without.log_likelihood > -1e9,
    )
    # Where P would turn in the mantle, both take it to graze, and rounding then decides.
    is_possible &= (
        joint.layers[:, :-2, 1].max(axis=1) * max(x.stacks.slowness_s_km.max() for x in fit.phases)
        < 1
    )
    assert is_possible.sum() > 4
    np.testing.assert_allclose(found[is_possible], expected[is_possible], rtol=2e-3)
