"""Maps of known Earths, from travel times traced without seisgpu."""

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.maps.settings import TomographySettings
from seisgpu.maps.tomography import make_maps
from tests.support.paths import (
    all_pairs,
    checkers,
    compare_inside,
    jittered_array,
    path_table,
    random_field,
)

STATIONS = jittered_array(7, 7)
ENDS = all_pairs(STATIONS)


def solve(table, **settings):
    return make_maps(table, TomographySettings.parse(settings))


def first(maps, name="phase"):
    return maps[name].isel(period=0)


def uniform(lat, lon, azimuth):
    return 3.0


@pytest.mark.parametrize(
    ("step_deg", "lat", "lon", "square", "grid"),
    [
        (0.5, 30, 100, False, None),
        (0.5, 30, 100, True, 0.25),
        (0.5, -17, 180, False, 0.2),
        (0.5, 72, -40, False, 0.25),
        (0.5, 30, 100, False, 0.5),
        (0.02, 25, 121, False, None),
    ],
)
def test_checkers_of_three_spacings_are_recovered(step_deg, lat, lon, square, grid):
    stations = jittered_array(9, 9, step_deg, lat, lon)
    # Off the nodes: on the edge of a square cell the truth has no value.
    truth = checkers(3 * step_deg, lat + step_deg / 4, lon + step_deg / 4, square)
    table = path_table(all_pairs(stations), truth, noise_s=0.6 * step_deg)
    table[["lon1", "lon2"]] = (table[["lon1", "lon2"]] + 180) % 360 - 180
    found, true = compare_inside(first(solve(table, grid=grid).maps), truth, stations)
    assert np.corrcoef(found, true)[0, 1] > 0.9
    assert found.std() == pytest.approx(true.std(), rel=0.15)


def test_a_uniform_earth_is_uniform_where_sampled_and_nan_elsewhere():
    corner = STATIONS[(STATIONS[:, 0] < 29.2) | (STATIONS[:, 1] < 99.1)]
    maps = solve(path_table(all_pairs(corner), uniform)).maps
    phase, sampled = first(maps), first(maps, "path_density") > 0
    assert (phase.notnull() == sampled).all() and phase[-1, -1].isnull()
    assert np.nanmax(abs(phase - 3)) < 1e-6
    for name in ("phase_sigma", "resolution_km"):
        assert ((first(maps, name) > 0) == sampled).all()


@pytest.mark.parametrize("limit", [{}, {"max_residual": 2}])
def test_skipped_cycles_are_rejected(limit):
    truth = random_field(1.0)
    table = path_table(ENDS, truth, noise_s=0.2)
    skipped = np.random.default_rng(1).random(len(table)) < 0.08
    time_s = table["distance_km"] / table["phase_km_s"] + 10 * skipped
    result = solve(table.assign(phase_km_s=table["distance_km"] / time_s), **limit)
    rejected = result.status["phase"] != "ok"
    assert rejected[skipped].all() and rejected[~skipped].mean() < 0.01
    assert np.median(result.residual_s["phase"][skipped]) == pytest.approx(10, abs=0.2)
    found, true = compare_inside(first(result.maps), truth, STATIONS)
    assert np.sqrt(np.mean((found - true) ** 2)) < 0.015


@pytest.mark.parametrize("noise_s", [0.1, 1.0])
@pytest.mark.slow
def test_cross_validation_comes_near_the_best_smoothing(noise_s):
    truth = random_field(0.7)
    table = path_table(ENDS, truth, noise_s)

    def error(**settings):
        maps = solve(table, resolution=False, **settings).maps
        return np.std(np.subtract(*compare_inside(first(maps), truth, STATIONS)))

    assert error() < 1.25 * min(error(smoothing=x) for x in np.geomspace(0.05, 12, 6))


@pytest.mark.parametrize(("length_deg", "noise_s"), [(0.4, 0.2), (0.7, 0.5), (1.5, 1.0)])
def test_uncertainty_is_of_the_size_of_the_error(length_deg, noise_s):
    truth = random_field(length_deg, seed=3)
    maps = solve(path_table(ENDS, truth, noise_s)).maps
    found, true = compare_inside(first(maps), truth, STATIONS)
    sigma, _ = compare_inside(first(maps, "phase_sigma"), truth, STATIONS)
    assert 0.4 < np.sqrt(np.mean(((found - true) / sigma) ** 2)) < 1.3


def test_resolution_is_the_width_of_a_recovered_spike():
    def spike(lat, lon, azimuth):
        return 3 + 0.3 * np.exp(-((lat - 30) ** 2 + (lon - 100) ** 2) / (2 * 0.06**2))

    maps = solve(path_table(ENDS, spike), grid=0.25, smoothing=3, max_residual=9).maps
    anomaly = (first(maps) - 3).fillna(0)
    km = 111.2 * np.hypot(anomaly.latitude - 30, (anomaly.longitude - 100) * np.cos(np.pi / 6))
    widths_km = np.arange(10, 100.0)
    shapes = np.exp(-(km.values.ravel() ** 2) / (2 * widths_km[:, None] ** 2))
    best = np.argmax(shapes @ anomaly.values.ravel() / np.linalg.norm(shapes, axis=1))
    resolution_km = first(maps, "resolution_km")
    centre_km = resolution_km.sel(latitude=30, longitude=100)
    assert centre_km == pytest.approx(2 * widths_km[best], rel=0.15)
    assert resolution_km[0].mean() > 1.3 * centre_km


@pytest.mark.parametrize(("fast_deg", "percent"), [(30, 4), (120, 2), (None, 0)])
def test_anisotropy_is_told_from_structure(fast_deg, percent):
    isotropic = random_field(1.0)

    def velocity(lat, lon, azimuth):
        turn = np.radians(2 * (azimuth - (fast_deg or 0)))
        return isotropic(lat, lon) * (1 + percent / 200 * np.cos(turn))

    maps = solve(path_table(ENDS, velocity, 0.1), anisotropy=True).maps
    strength, axis, phase = (
        compare_inside(first(maps, name), isotropic, STATIONS)
        for name in ("anisotropy_percent", "fast_axis_deg", "phase")
    )
    assert np.median(strength[0]) == pytest.approx(percent, abs=0.4)
    assert fast_deg is None or np.median(abs(axis[0] - fast_deg)) < 4
    assert np.corrcoef(*phase)[0, 1] > 0.97


@pytest.mark.parametrize(("anisotropy", "delay_s"), [(0.01, 0), (0, 0.3)])
def test_errors_that_paths_share_do_not_become_structure(anisotropy, delay_s):
    truth = random_field(0.6)

    def velocity(lat, lon, azimuth):
        return truth(lat, lon) * (1 + anisotropy * np.cos(np.radians(2 * azimuth - 60)))

    table = path_table(ENDS, velocity, 0.2)
    delays_s = np.random.default_rng(0).normal(0, delay_s, (len(STATIONS), 1))
    time_s = table["distance_km"] / table["phase_km_s"] + all_pairs(delays_s).sum(axis=1)
    maps = solve(table.assign(phase_km_s=table["distance_km"] / time_s)).maps
    found, true = compare_inside(first(maps), truth, STATIONS)
    sigma, _ = compare_inside(first(maps, "phase_sigma"), truth, STATIONS)
    assert np.std(found - true) < min(0.04, 1.5 * np.median(sigma))


def test_small_maps_of_nearby_periods_share_their_smoothing():
    table = pd.concat(path_table(ENDS[::15], random_field(0.7), 0.5, 10 + n, n) for n in range(4))
    alone = [solve(rows).maps["smoothing"].item() for _, rows in table.groupby("period_s")]
    together = solve(table).maps["smoothing"].values
    assert min(alone) < together.mean() < max(alone)
    assert np.ptp(np.log(together)) < min(0.25, np.ptp(np.log(alone)))
    one = solve(table, periods=[11])
    np.testing.assert_allclose(one.maps["phase"][0], solve(table).maps["phase"][1], rtol=1e-9)
    assert ((one.status["phase"] == "ok") <= (table["period_s"] == 11)).all()


def test_stated_errors_weigh_the_paths():
    truth = random_field(0.7)
    good, poor = path_table(ENDS[::2], truth, 0.05), path_table(ENDS[1::2], truth, 1.0)
    table = pd.concat([good.assign(phase_sigma=0.05), poor.assign(phase_sigma=1.0)])
    table["phase_sigma"] *= 9 / table["distance_km"]
    with_errors, without = (
        np.std(np.subtract(*compare_inside(first(solve(x).maps), truth, STATIONS)))
        for x in (table, table.drop(columns="phase_sigma"))
    )
    assert with_errors < 0.8 * without


def test_the_checkerboard_test_tells_good_paths_from_poor():
    table = path_table(ENDS, random_field(0.5), 0.1)
    few = table.sample(12, random_state=0).assign(period_s=20.0)
    maps = solve(pd.concat([table, few]), checkerboard=True).maps
    good, poor = maps["checkerboard_correlation"].values
    assert good > 0.95 and poor < 0.7
    assert abs(maps["checkerboard_input"]).max() == pytest.approx(5, abs=0.3)


def test_row_order_direction_and_threads_do_not_matter():
    table = pd.concat(path_table(ENDS, random_field(1), 0.3, period, period) for period in (8, 9))
    turned = table.sample(frac=1, random_state=0).rename(
        columns={"lat1": "lat2", "lat2": "lat1", "lon1": "lon2", "lon2": "lon1"}
    )
    one, other = seisgpu.tomography(table, threads=1), seisgpu.tomography(turned, threads=2)
    np.testing.assert_allclose(one["phase"], other["phase"], atol=2e-3)


def test_stations_on_one_line_make_a_map():
    stations = np.c_[np.linspace(30, 33, 12), np.full(12, 100.0)]
    maps = solve(path_table(all_pairs(stations), lambda lat, *_: 3 + 0.1 * (lat - 30))).maps
    along = first(maps).sel(longitude=100)
    assert along.values == pytest.approx(3 + 0.1 * (along.latitude.values - 30), abs=0.02)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"status": "low snr"}, {}, "40 rejected earlier: low snr"),
        ({"phase_km_s": 3000.0}, {}, "give km/s"),
        ({"phase_km_s": np.nan}, {}, "no velocities"),
        ({"lat1": 120.0}, {}, "coordinates"),
        ({"wave": "rayleigh"}, {"wave": "love"}, "--wave"),
        ({}, {"periods": 99}, "--periods"),
        ({}, {"min_paths": 50}, "--min-paths"),
        ({}, {"max_residual": 1e-9}, "--max-residual"),
        ({}, {"min_density": 999}, "--min-density"),
    ],
)
def test_an_empty_result_names_its_cause(change, settings, message):
    with pytest.raises(InputError, match=message):
        solve(path_table(ENDS[:40], uniform, 0.3).assign(**change), **settings)


def test_clustered_stations_do_not_shrink_the_smoothing_length():
    even = jittered_array(4, 4)
    clustered = np.vstack(
        [even + offset for offset in ([0, 0], [0.01, 0], [0, 0.01], [0.01, 0.01])]
    )
    lengths_km = [
        solve(path_table(all_pairs(x), uniform, 0.1), grid=0.1).maps.smoothing_length_km
        for x in (even, clustered)
    ]
    assert lengths_km[1] == pytest.approx(lengths_km[0], rel=0.3)


def test_a_real_sharp_contrast_is_kept_and_remarked(caplog):
    def basin(lat, lon, azimuth):
        return 3 - 1.5 * np.exp(-((lat - 30.25) ** 2 + (lon - 100.3) ** 2) / (2 * 0.15**2))

    table = path_table(ENDS, basin, 0.05)
    table = table[table["distance_km"] > 200]
    maps = solve(table, resolution=False, max_residual=99).maps
    assert maps["phase"].min() < 0.8 * table["phase_km_s"].min()
    assert "beyond their paths' velocities" in caplog.text


def test_the_trade_off_and_the_residuals_are_stored():
    result = solve(path_table(ENDS, random_field(0.7), 0.5), resolution=False)
    one = result.maps.isel(period=0)
    assert (np.diff(one["tradeoff_misfit"]) > 0).all()
    assert (one["tradeoff_prediction"] > one["tradeoff_misfit"]).all()
    assert one["tradeoff_prediction"].interp(trial_smoothing=one["smoothing"].item()) < 1.016
    spread = np.sqrt(np.average(one["scaled_residual"] ** 2, weights=one["residual_counts"]))
    assert one["residual_counts"].sum() == one["path_count"] and spread == pytest.approx(1, 0.02)
