from dataclasses import replace

import numpy as np
import pytest

from seisgpu.data.maps import grid_of
from seisgpu.geometry import geodesic
from seisgpu.maps.eikonal.fields import ODD_VELOCITY
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.waves import Wave
from tests.support.earthquakes import (
    PERIODS_S,
    RAYLEIGH,
    error_percent,
    mapped,
    records_of,
    rms,
    square_array,
    vertical_field,
)

ARRAY = square_array(12, 50)


def errors(maps, name="phase"):
    return error_percent(maps, name, RAYLEIGH.phase_at(maps["period"].to_numpy()))


@pytest.mark.parametrize(("events", "seed"), [(4, 1), (12, 0)])
@pytest.mark.slow
def test_two_wave_trains_over_a_uniform_earth(events, seed):
    field = vertical_field(ARRAY, events, second_train=0.3, seed=seed)
    maps = mapped(field, periods="25,32,40,50,60").maps
    corrected, apparent = rms(errors(maps)), rms(errors(maps, "phase_apparent"))
    assert np.all(corrected < 0.35)
    assert np.all(corrected < 0.6 * apparent)
    assert maps["phase"].notnull().mean() > 0.85
    assert maps["event_count"].max() == events


def test_a_slow_anomaly_is_recovered_in_place_and_size():
    def bump(lat, lon):  # as wide as the longest wave
        return np.exp(-((geodesic(lat, lon, 38.5, 113.2).distance_km / 100) ** 2) / 2)

    def local(lat, lon):
        return RAYLEIGH.phase_km_s * (1 - 0.05 * bump(lat, lon))[:, None]

    field = vertical_field(ARRAY, 10, replace(RAYLEIGH, local_phase=local))
    maps = mapped(field, periods="25,40,60", grid=0.1).maps
    lat, lon = grid_of(maps).nodes()
    for slow in -errors(maps):
        core = slow > np.nanmax(slow) / 2
        off_km = geodesic(lat[core].mean(), lon[core].mean(), 38.5, 113.2).distance_km
        width = np.sqrt(core.sum() / (bump(lat, lon) > 0.5).sum())
        assert off_km < 10
        assert np.nanmax(slow) == pytest.approx(5, rel=0.1)
        assert width == pytest.approx(1, abs=0.1)


def test_a_sparse_regular_array_is_not_misled_by_aliases_of_a_distorted_wave():
    def local(lat, lon):
        bump = np.exp(-((geodesic(lat, lon, 38.5, 113.2).distance_km / 300) ** 2) / 2)
        return RAYLEIGH.phase_km_s * (1 - 0.1 * bump)[:, None]

    field = vertical_field(square_array(10, 150), 6, replace(RAYLEIGH, local_phase=local))
    maps = mapped(field, periods=20).maps
    truth = RAYLEIGH.interpolate(local(*grid_of(maps).nodes()), 20)
    assert maps["events_used"] == 6
    assert rms(error_percent(maps, "phase", truth)) < 0.5


def test_the_standard_error_describes_the_error():
    field = vertical_field(scattered_stations(100, 500), 16, noise=0.05, second_train=0.2)
    maps = mapped(field, periods="25,40,60,90").maps
    sigma_percent = (100 * maps["phase_sigma"] / maps["phase"]).to_numpy().reshape(4, -1)
    # A smooth map holds few independent errors, so the periods are pooled.
    assert rms((errors(maps) / sigma_percent).ravel()) == pytest.approx(1, abs=0.25)


def test_anisotropy_is_measured_where_azimuths_allow():
    field = vertical_field(square_array(6, 50), 14)
    back_deg = geodesic(38, 114, field.events["lat"], field.events["lon"]).azimuth_deg
    records = [
        records_of(replace(field, rayleigh=Wave(PERIODS_S, RAYLEIGH.phase_km_s * factor)), index)
        for index, factor in enumerate(1 + 0.01 * np.cos(2 * np.radians(back_deg - 120)))
    ]
    middle = mapped(field, records, periods=40).maps.sel(latitude=38, longitude=114).squeeze()
    assert middle["anisotropy_percent"] == pytest.approx(2, abs=0.1)
    assert middle["fast_axis_deg"] == pytest.approx(120, abs=2)
    assert middle["phase"] == pytest.approx(RAYLEIGH.phase_at(40), rel=0.0015)
    one_side = mapped(field, [records[0]] * 14, periods=40).maps
    assert one_side["anisotropy_percent"].isnull().all()
    assert one_side["phase"].notnull().any()


def test_wrong_gains_polarities_and_clocks_do_not_reach_the_map():
    field, random = vertical_field(square_array(9, 50), 12), np.random.default_rng(0)
    gain = np.exp(0.15 * random.standard_normal(81)).astype(np.float32)
    gain[[20, 42]] = -1, 30
    records = [records_of(field, index) for index in range(12)]
    for one in records:
        one.samples[:] *= gain[:, None]
        one.start_s[58] += 8
    result = mapped(field, records, periods="30,60")
    assert np.all(rms(errors(result.maps)) < 0.2)
    assert result.times["contradicted by its neighbours"] >= 40


def test_an_event_with_an_odd_velocity_is_rejected():
    field = vertical_field(square_array(5, 50), 6)
    fast = replace(field, rayleigh=Wave(PERIODS_S, 1.12 * RAYLEIGH.phase_km_s))
    records = [records_of(fast if index == 2 else field, index) for index in range(6)]
    status = mapped(field, records, periods=30).status[:, 0]
    assert status.tolist() == ["ok", "ok", ODD_VELOCITY, "ok", "ok", "ok"]


@pytest.mark.parametrize(
    "stations",
    [square_array(5, 200), scattered_stations(49, 60), square_array(6, 60, lat=-70, lon=180)],
    ids=["sparse", "dense", "polar across 180"],
)
def test_defaults_follow_the_array(stations):
    maps = mapped(vertical_field(stations, 6, second_train=0.1), periods="20,30,50").maps
    assert np.all(rms(errors(maps)) < 0.35)
    assert np.all(maps["events_used"] == 6)
