from dataclasses import replace

import numpy as np
import pytest

from seisgpu import InputError
from seisgpu.inversion.joint_settings import LinearSettings
from seisgpu.inversion.observations.joint_curves import conditioned
from seisgpu.inversion.observations.receiver_stacks import (
    comparable_traces,
    stacks_by_azimuth,
    stacks_of_all,
)
from seisgpu.inversion.observations.sites import Curve
from tests.support.joint import simulated_station
from tests.support.propagator import receiver_function

SETTINGS = LinearSettings()


@pytest.fixture(scope="module")
def station():
    return simulated_station(1, sediment=True, noise=0, gauss=4.0)


def test_sharper_traces_are_low_passed_and_resampled(station):
    traces = comparable_traces(station.traces, LinearSettings(rf_gauss=1.7))
    truth = receiver_function(station.layers, traces.slowness_s_km[0], traces.time_s, 1.7)
    np.testing.assert_allclose(traces.radial[0], truth, atol=1e-3)
    assert set(traces.gauss) == {1.7}


def test_a_second_gaussian_and_a_wild_trace_are_left_out(station):
    radial = station.traces.radial.copy()
    radial[20] *= -3
    table = station.traces.table.assign(gauss=[1.0] * 14 + [4.0] * 10)
    traces = comparable_traces(replace(station.traces, radial=radial, table=table), SETTINGS)
    assert list(traces.table["slowness_s_km"]) == list(table["slowness_s_km"][14:].drop(20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: replace(x, radial=-x.radial), "positive direct P"),
        (lambda x: replace(x, start_s=0.0), "positive direct P"),
        (lambda x: replace(x, radial=x.radial[:, :140]), "do not span"),
        (lambda x: x.take(np.arange(0)), "no accepted"),
    ],
)
def test_traces_that_no_model_could_fit_are_refused(station, change, message):
    with pytest.raises(InputError, match=message):
        comparable_traces(change(station.traces), SETTINGS)


def test_the_fullest_slowness_bins_of_each_group_are_stacked(station):
    slowness = np.repeat([0.041, 0.0505, 0.0515, 0.06, 0.071, 0.079, 0.09], [1, 3, 3, 5, 4, 2, 6])
    table = station.traces.table.assign(slowness_s_km=slowness, back_azimuth_deg=[45, 300] * 12)
    groups = stacks_by_azimuth(replace(station.traces, table=table), SETTINGS)
    assert list(groups) == ["0-360", "0-180"]  # 0-90 holds the same traces, and 90-180 none
    assert groups["0-360"].slowness_s_km == pytest.approx([0.051, 0.06, 0.071, 0.079])
    assert list(groups["0-360"].count) == [6, 5, 4, 2]
    across_north = LinearSettings(azimuth_groups_deg=(270, 50))
    (stacks,) = stacks_by_azimuth(replace(station.traces, table=table), across_north).values()
    assert stacks.count.sum() == 17


def test_the_samplers_stack_every_trace(station):
    stacks = stacks_of_all(station.traces, SETTINGS)
    assert len(stacks.data) == 4
    np.testing.assert_allclose(
        stacks.weights @ stacks.data, station.traces.radial.mean(0), atol=1e-6
    )


def test_crowded_periods_are_averaged_without_leaving_the_curve():
    rng = np.random.default_rng(0)
    period_s = np.sort(rng.uniform(10, 60, 300))
    line = np.array([0.3, 0.6, np.nan])
    sigma = np.exp(rng.uniform(-8, -2, (300, 3)))
    curve = conditioned(Curve(period_s, 2 + np.log(period_s)[:, None] * line, sigma, None), 0.003)
    known = np.isfinite(curve.value)
    assert list(known.sum(axis=0)) == [24, 24, 0]
    truth = 2 + np.log(curve.period_s)[:, None] * line
    np.testing.assert_allclose(curve.value[known], truth[known], atol=1e-6)
    assert np.nanmin(curve.sigma / curve.value) == pytest.approx(0.003)
