from dataclasses import replace

import numpy as np
import pytest

from seisgpu.inversion.joint_settings import LinearSettings
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit
from seisgpu.inversion.observations.receiver_stacks import comparable_traces, stacks_of_all
from tests.support.joint import simulated_station
from tests.support.propagator import receiver_function

SETTINGS = LinearSettings()


def stacks_of(station):
    return stacks_of_all(comparable_traces(station.traces, SETTINGS), SETTINGS)


@pytest.mark.parametrize("sediment", [False, True])
def test_few_damped_frequencies_give_the_trace_at_the_data_s_scale(cpu, sediment):
    station = simulated_station(3, sediment, events=4, noise=0)
    stacks = stacks_of(station)
    truth = [receiver_function(station.layers, p, stacks.time_s, 2.5) for p in stacks.slowness_s_km]
    fit = ReceiverFit.of(replace(stacks, data=1000 * np.array(truth)), 0.02)
    predicted = fit.result(fit.spectra(station.layers[None], cpu)).predicted
    np.testing.assert_allclose(predicted / 1000, truth, atol=0.01 * np.max(truth))


def test_correlated_noise_comes_out_white(cpu):
    """The noise is coloured, and nothing but the traces' own scatter tells the likelihood so."""
    rows = []
    for seed in range(10):
        station = simulated_station(seed, noise=0.2)
        fit = ReceiverFit.of(stacks_of(station), 0.001)
        rows.append(fit.residuals(fit.spectra(station.layers[None], cpu)).mean[0])
    white = np.array(rows)
    for band in np.array_split(white, 3, axis=1):
        assert band.std() == pytest.approx(1, abs=0.2)
    assert abs(np.mean(white[:, 1:] * white[:, :-1])) < 0.15
