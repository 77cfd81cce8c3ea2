"""Defaults, pairs and tiles."""

import json
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu import InputError
from seisgpu.data.records import Station
from seisgpu.noise.budget import Budget, station_day_bytes, tile_bytes
from seisgpu.noise.pairs import select_pairs
from seisgpu.noise.recipe import IMPLIED_BY_OLDER_STORES, Recipe
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.tiles import split_into_tiles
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
        ({"substack_hours": 5}, "divide the day"),
        ({"substack_hours": 1, "substack_days": 2}, "neither"),
        ({"substack_hours": 1, "window": 7200}, "--window is longer"),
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
    megabytes=st.integers(250, 1500),
    slots=st.integers(1, 8),
    steps=st.integers(1, 80),
    is_local=st.booleans(),
)
def test_a_layout_fits_and_its_tiles_hold_each_pair_once(
    stations, reach_km, megabytes, slots, steps, is_local
):
    recipe, places = recipe_of(), line(stations)
    pairs = select_pairs(places, CorrelateSettings(max_distance_km=reach_km))
    reading = station_day_bytes(recipe, places)
    budget = Budget.plan(megabytes * 10**6, 10**12, reading, len(pairs), 0, slots, on_gpu=False)
    layout = budget.lay_out(recipe, places, len(pairs), [5] * steps, slots, slots, is_local)
    tiles = list(split_into_tiles(pairs, np.arange(len(pairs)), lambda *x: layout.fits(recipe, *x)))
    assert sorted(np.concatenate(tiles)) == list(range(len(pairs)))
    assert len(tiles) >= min(slots, len(pairs))
    assert layout.block_slabs >= 5
    assert is_local or not layout.buffers
    sizes = sorted(
        tile_bytes(
            recipe, len({*pairs.station1[x], *pairs.station2[x]}) * (not layout.buffers), len(x)
        )
        for x in tiles
    )
    spectra = (
        layout.buffers * min(layout.block_slabs, 5 * steps) * stations * recipe.station_slab_bytes
    )
    sums = sum(sizes if layout.holds_sums else sizes[-layout.at_once :])
    assert spectra + sums <= budget.working_bytes
    assert layout.peak_bytes <= megabytes * 10**6


def test_the_study_keeps_its_sums_in_memory_if_it_can():
    recipe, places = recipe_of(window=3600, max_lag=900, substack_days=5), line(306)

    def layout(gigabytes):
        budget = Budget.plan(gigabytes * 10**9, 10**12, 10**7, 46665, 64000, 4, on_gpu=False)
        found = budget.lay_out(recipe, places, 46665, [5] * 42, 4, 4, is_local=True)
        return found.holds_sums, found.buffers

    assert [layout(x) for x in (12, 8, 4, 1)] == [(True, 2), (True, 1), (False, 1), (False, 0)]


def test_every_setting_since_the_release_has_an_implied_value():
    with h5py.File(Path(__file__).parents[1] / "release/ede82cc/study/results/ccf.h5") as store:
        released = json.loads(store.attrs["recipe"])
    assert {one.name for one in fields(Recipe)} == released.keys() | IMPLIED_BY_OLDER_STORES.keys()
    assert json.loads(recipe_of().text).keys() == released.keys()
