"""H and κ over known crusts, and the statuses that stand in for wrong numbers."""

import numpy as np
import pandas as pd
import pytest

from seisgpu.receiver.hk import UNCORRECTED, UNSEEN, measure_station
from seisgpu.receiver.hk_stack import Stack
from seisgpu.receiver.hk_table import confidence_ellipse, elevation_trend
from seisgpu.receiver.settings import HkSettings
from tests.support.receivers import (
    NO_LAYERS,
    STUDY_SEDIMENT,
    TIME_S,
    crust,
    from_samples,
    hiss,
    random_station,
    synthetic,
)

SLOWNESS = np.linspace(0.04, 0.08, 20)
BASINS = {
    "thin mud": [[0.6, 1.9, 0.5, 1.95]],
    "thick fill": [[3.0, 3.0, 1.4, 2.25]],
    "graded": [[0.4, 1.9, 0.5, 2.0], [1.0, 2.7, 1.1, 2.2], [2.0, 3.8, 2.0, 2.4]],
}


def measure(traces, backend, sediment=NO_LAYERS, **settings):
    return measure_station(traces, sediment, HkSettings.parse(settings), backend)[0]


def delays_s(layers, p):
    """Of Ps, PpPs and PpSs + PsPs."""
    as_p, as_s = (sum(x[0] * np.sqrt(x[k] ** -2.0 - p**2) for x in layers) for k in (1, 2))
    return as_s - as_p, as_s + as_p, 2 * as_s


def pulses(layers, sizes=(0.3, 0.15, -0.12), time_s=TIME_S):
    """The three phases alone, on (trace, time)."""
    phases = zip(sizes, delays_s(layers, SLOWNESS[:, None]), strict=True)
    return sum(size * np.exp(-((2.5 * (time_s - at_s)) ** 2)) for size, at_s in phases)


def with_p(conversions, noise=0.02):
    return from_samples(np.exp(-((2.5 * TIME_S) ** 2)) + conversions + noise * hiss(20), SLOWNESS)


@pytest.mark.parametrize("weights", [(0.6, 0.3, 0.1), (1, 0, 3)])
@pytest.mark.parametrize("sediment", [NO_LAYERS, STUDY_SEDIMENT])
def test_the_stack_is_the_weighted_sum_at_the_phases_times(backend, weights, sediment):
    truth, h_km, kappa = crust(36, 1.76, sediment)[:-1], np.arange(33, 39.0, 0.3), [1.7, 1.76, 1.8]
    expected = np.zeros((len(h_km), len(kappa)))
    for row, column in np.ndindex(expected.shape):
        times_s = delays_s(crust(h_km[row], kappa[column], sediment)[:-1], SLOWNESS[:, None])
        values = pulses(truth, time_s=np.hstack(times_s)).mean(axis=0)
        expected[row, column] = values @ (np.array(weights) * [1, 1, -1]) / sum(weights)
    traces = from_samples(pulses(truth), SLOWNESS)
    stack = Stack(traces, sediment, HkSettings(weights=weights), backend)
    scale = np.median(np.linalg.norm(traces.radial, axis=1))
    assert (
        np.abs(scale * stack.mean(h_km, np.array(kappa)) - expected).max() < 0.004 * expected.max()
    )


def test_errors_cover_the_truth_over_random_crusts(cpu):
    random, scores = np.random.default_rng(0), []
    for seed in range(20):
        h_km, kappa = random.uniform(25, 60), random.uniform(1.65, 1.9)
        row = measure(synthetic(crust(h_km, kappa), 20, 0.1, seed=seed), cpu)
        errors = np.abs([row["h_km"] - h_km, row["kappa"] - kappa])
        assert row["status"] == "ok"
        assert (errors < [0.6, 0.025]).all()
        assert (errors < [2 * row["h_sigma"], 2 * row["kappa_sigma"]]).all()
        assert row["h_kappa_correlation"] < -0.5
        scores.append(errors / [row["h_sigma_bootstrap"], row["kappa_sigma_bootstrap"]])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=0.4)


def test_curvature_error_is_that_of_zhu_and_kanamori(cpu):
    traces = with_p(pulses(crust()[:-1]), noise=0.04)
    row, stack = measure(traces, cpu), Stack(traces, NO_LAYERS, HkSettings(), cpu)
    steps = np.array([0.2, 0.01])
    h_km, kappa = np.array([[row["h_km"]], [row["kappa"]]]) + np.outer(steps, [-1, 0, 1])
    s = stack.mean(h_km, kappa).astype(float)
    cross = (s[2, 2] + s[0, 0] - s[2, 0] - s[0, 2]) / 4
    bend = -np.array([[np.diff(s[:, 1], 2)[0], cross], [cross, np.diff(s[1], 2)[0]]])
    variance = 2 * stack.standard_error(h_km[1], kappa[1]) * np.diag(np.linalg.inv(bend))
    ours = row["h_sigma_curvature"], row["kappa_sigma_curvature"]
    assert ours == pytest.approx(np.sqrt(variance) * steps, rel=0.2)


def test_the_studys_sediment_deepens_the_moho_until_it_is_corrected(cpu):
    traces, study = (
        synthetic(crust(40, 1.78, STUDY_SEDIMENT), gauss=5),
        {"weights": "0.6,0.25,0.15"},
    )
    plain = measure(traces, cpu, **study)
    assert plain["h_km"] == pytest.approx(42, abs=0.3)
    assert plain["h_bias_km"] == pytest.approx(2, abs=0.5)
    assert plain["note"] == UNCORRECTED
    for basin_fit in ("never", "auto"):
        corrected = measure(traces, cpu, STUDY_SEDIMENT, basin_fit=basin_fit, **study)
        assert corrected["status"] == "ok"
        assert corrected["h_km"] == pytest.approx(40, abs=0.5)
        assert corrected["kappa"] == pytest.approx(1.78, abs=0.02)


def test_sediment_that_is_given_but_not_there_is_noted(cpu):
    assert measure(synthetic(crust()), cpu, STUDY_SEDIMENT)["note"] == UNSEEN


@pytest.mark.parametrize("basin", BASINS)
def test_a_ringing_basin_is_fitted(cpu, basin):
    layers = crust(33, 1.76, np.array(BASINS[basin]))
    q = np.r_[np.full(len(layers) - 2, 60), 500, 500]
    traces = synthetic(np.c_[layers, 2 * q, q], 16, 0.05)
    assert measure(traces, cpu, basin_fit="never")["status"] == "ringing sediment"
    row = measure(traces, cpu)
    assert (row["status"], row["method"]) == ("ok", "waveform fit")
    assert abs(row["h_km"] - 33) < min(1.0, 2 * row["h_sigma"])
    assert abs(row["kappa"] - 1.76) < min(0.05, 2 * row["kappa_sigma"])


@pytest.mark.parametrize("kind", ["one layer", "graded"])
@pytest.mark.slow
def test_random_basins_are_right_or_refused(cpu, kind):
    stations = [random_station(kind, seed) for seed in range(100, 104)]
    rows = pd.DataFrame([measure(x, cpu) | {"true_km": h_km} for h_km, _, x in stations])
    kept = rows[rows["status"] == "ok"]
    assert len(kept) >= 2
    assert ((kept["h_km"] - kept["true_km"]).abs() < 2.5 * kept["h_sigma"]).all()


def test_a_basin_with_no_moho_under_it_is_refused(cpu):
    traces = synthetic(crust(33, 1.76, np.array(BASINS["thick fill"]))[:-1], 16, 0.05)
    assert measure(traces, cpu)["status"].startswith("ringing sediment: ")


@pytest.mark.parametrize(
    ("conversions", "status"),
    [
        (pulses(crust(35, 2.07)[:-1]), "maximum on the grid's edge"),
        (pulses(crust(30)[:-1]) + pulses(crust(46)[:-1]), "rival maxima"),
        (0, "no clear maximum"),
    ],
)
def test_a_doubtful_maximum_has_a_status_and_no_error_bar(cpu, conversions, status):
    row = measure(with_p(conversions), cpu)
    assert row["status"] == status
    assert "h_sigma" not in row


def test_ps_alone_is_not_enough(cpu):
    assert measure(with_p(pulses(crust()[:-1], (0.3, 0, 0))), cpu)["status"] != "ok"


def test_the_ellipse_holds_its_share_of_a_gaussian():
    from matplotlib.path import Path

    row = {"h_km": 35, "kappa": 1.8, "h_sigma": 2, "kappa_sigma": 0.05, "h_kappa_correlation": -0.9}
    draws = np.random.default_rng(0).multivariate_normal(
        [35, 1.8], [[4, -0.09], [-0.09, 0.0025]], 20_000
    )
    outline = Path(np.column_stack(confidence_ellipse(pd.Series(row), 0.97)))
    assert outline.contains_points(draws).mean() == pytest.approx(0.97, abs=0.004)


def test_the_trend_with_elevation_is_least_squares():
    from scipy.stats import linregress

    elevation_km, scatter_km = np.random.default_rng(0).uniform(0, 2, (2, 30))
    table = pd.DataFrame(
        {"elevation_m": 1e3 * elevation_km, "h_km": 32 + 5 * elevation_km + scatter_km}
    )
    line = linregress(elevation_km, table["h_km"])
    expected = line.slope, line.stderr, line.intercept, line.rvalue, 30
    assert elevation_trend(table) == pytest.approx(expected)
    assert elevation_trend(table.assign(elevation_m=0.0)) is None
