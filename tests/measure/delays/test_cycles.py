import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.measure.delays.cycles import PlaneWave, best_plane_wave, station_times


def network(seed, count=25, width_km=1000, reach_km=500):
    place_km = np.random.default_rng(seed).uniform(0, width_km, (2, count))
    apart_km = np.hypot(*(place_km[:, :, None] - place_km[:, None]))
    return place_km, np.array(np.nonzero(np.triu(apart_km < reach_km, 1)))


@given(st.integers(0, 99), st.floats(2.8, 4.6), st.floats(-25, 25), st.floats(20, 100))
def test_no_cycle_is_skipped_between_stations_several_wavelengths_apart(seed, km_s, deg, period_s):
    place_km, pairs = network(seed)
    slowness = np.array([np.cos(np.radians(deg)), np.sin(np.radians(deg))]) / km_s
    true_s = slowness @ place_km + 0.15 * period_s * np.sin(place_km[1] / 150)
    delay_s = (true_s[pairs[1]] - true_s[pairs[0]]) % period_s
    offset_km = place_km[:, pairs[1]] - place_km[:, pairs[0]]
    plane = best_plane_wave(2 * np.pi * delay_s / period_s, offset_km, period_s, 1 / 3.4)
    times = station_times(delay_s, np.ones(len(delay_s)), pairs, place_km, plane, period_s)
    assert times.closes.all()
    assert np.nanstd(times.time_s - true_s) < 1e-3


def test_wrong_pairs_are_rejected_and_separate_patches_are_named():
    place_km, pairs = network(0, reach_km=600)
    place_km, pairs = np.hstack([place_km, place_km + 5000]), np.hstack([pairs, pairs + 25])
    true_s = place_km[0] / 4
    is_wrong = np.arange(pairs.shape[1]) % 17 == 0
    delay_s = true_s[pairs[1]] - true_s[pairs[0]] + 14 * is_wrong
    start = PlaneWave(0.2525, 0, 1)
    times = station_times(delay_s % 40, np.ones(len(delay_s)), pairs, place_km, start, 40)
    assert np.array_equal(times.closes, ~is_wrong)
    assert times.patch.tolist() == [0] * 25 + [1] * 25
    assert (times.time_s - true_s).reshape(2, 25).std(axis=1) == pytest.approx(0, abs=0.03)
