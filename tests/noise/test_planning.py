"""Defaults, pairs and tiles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu import InputError
from seisgpu.data.records import Station
from seisgpu.noise.budget import split_into_tiles, tile_bytes
from seisgpu.noise.pairs import select_pairs
from seisgpu.noise.settings import CorrelateSettings
from tests.support.noise import recipe_of


def line(count):
    return [Station(f"XX.S{k:02d}", 0, k * 0.1, 0, "Z", 1) for k in range(count)]


@given(rate=st.sampled_from([0.1, 0.5, 1, 2, 5, 20, 50, 250]), km=st.floats(0, 3000))
def test_defaults_suit_any_rate_and_array(rate, km):
    recipe = recipe_of(km, rate=rate)
    assert recipe.band_s[0] * rate == pytest.approx(4)
    assert recipe.max_lag_s >= 0.999 * (km / 1.5 + 8 * recipe.band_s[1])
    assert recipe.window_s >= 2 * recipe.max_lag_s
    assert 86400 % recipe.window_s == 0
    assert recipe.fft_length >= recipe.window_samples + recipe.max_lag_samples
    assert recipe.bins.stop <= recipe.fft_length // 2


def test_the_band_follows_the_array_at_high_rates():
    assert recipe_of(500).band_s == recipe_of(13).band_s == recipe_of(1, rate=1).band_s == (4, 80)
    assert (recipe_of(0.05).rate_hz, recipe_of(0.05).band_s) == (100, (0.04, 1.4))
    assert (recipe_of(10).rate_hz, recipe_of(10).band_s) == (10, (0.4, 12))
    assert recipe_of(1, band="5,20").rate_hz == 1
    assert recipe_of(1, rate=50).band_s == (0.08, 1.6)
    assert recipe_of(40, rate=50).band_s == (0.08, 20)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"band": "0.02,0.2"}, "periods in seconds"),
        ({"band": "0,50"}, "--band"),
        ({"window": 100}, "--window"),
        ({"window": 600, "max_lag": 600}, "--max-lag"),
        ({"max_lag": 0.1}, "--max-lag"),
        ({"overlap": 1}, "--overlap"),
        ({"memory": "8"}, "8GB"),
        ({"stack": "pws", "substacks": False}, "--no-substacks"),
        ({"substack_components": "ZN"}, "ZZ, ZR"),
        ({"substack_components": "TT", "components": "z"}, "only be ZZ"),
        ({"normalise_band": "100,200"}, "--normalise-band"),
        ({"min_distance": 5, "max_distance": 2}, "--min-distance"),
    ],
)
def test_impossible_settings_are_explained(settings, named):
    with pytest.raises(InputError, match=named):
        recipe_of(**settings)


def test_pairs_by_distance_and_by_list():
    near = select_pairs(line(4), CorrelateSettings(min_distance_km=15, max_distance_km=25))
    assert (near.station1.tolist(), near.station2.tolist()) == ([0, 1], [2, 3])
    listed = [("s03", "XX.S01"), ("S01", "S03"), ("S02", "S02"), ("S00", "elsewhere")]
    chosen = select_pairs(line(4), CorrelateSettings(), listed)
    assert (chosen.station1.tolist(), chosen.station2.tolist()) == ([1], [3])
    with pytest.raises(InputError, match=r"from 11\.13 to 33\.4 km"):
        select_pairs(line(4), CorrelateSettings(max_distance_km=1))


@given(
    stations=st.integers(2, 60),
    reach_km=st.floats(12, 700),
    limit=st.integers(5, 300),
    slots=st.integers(1, 8),
)
def test_tiles_fit_and_hold_each_pair_once(stations, reach_km, limit, slots):
    recipe = recipe_of()
    pairs = select_pairs(line(stations), CorrelateSettings(max_distance_km=reach_km))
    tiles = list(split_into_tiles(pairs, np.arange(len(pairs)), recipe, limit << 20, slots))
    assert sorted(np.concatenate(tiles)) == list(range(len(pairs)))
    assert len(tiles) >= min(slots, len(pairs))
    for rows in tiles:
        held = len({*pairs.station1[rows], *pairs.station2[rows]})
        assert tile_bytes(recipe, held, len(rows)) <= limit << 20
