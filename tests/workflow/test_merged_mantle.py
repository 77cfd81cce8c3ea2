"""Earthquakes carry the curves of noise down to the mantle's 100 to 200 km."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.geometry import geodesic
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.earthquakes import write_earthquake_archive
from tests.support.earthquakes import PERIODS_S, square_array, vertical_field

NOISE_S, EARTHQUAKE_S = [6, 8, 10, 12, 15, 20, 25], [20, 25, 30, 40, 50, 60, 80, 100, 120, 140]
PRIOR_KM_S = (3.9, 5.0)
LID_KM_S = 4.45


def true_vs(depth_km, mantle_km_s):
    """One crust and lid; a mantle of its own at 100 to 200 km."""
    crust = np.interp(depth_km, [0, 36], [3.2, 3.85])
    mantle = np.interp(depth_km, [50, 110, 190, 300], [LID_KM_S, mantle_km_s, mantle_km_s, 4.6])
    return np.where(depth_km < 36, crust, mantle)


def true_wave(mantle_km_s):
    tops_km = np.r_[0:36:4, 36:306:10].astype(float)
    thickness_km = np.diff(tops_km, append=tops_km[-1])
    vs = true_vs(tops_km + thickness_km / 2, mantle_km_s)
    vs[-1] = 4.6
    vp = vs * np.where(tops_km < 36, 1.75, 1.79)
    layers = np.column_stack([thickness_km, vp, vs, 0.77 + 0.32 * vp])
    return Wave(PERIODS_S, seisgpu.forward(layers, PERIODS_S, spherical=False).phase.ravel())


def noise_maps(stations, wave):
    first, second = (stations.iloc[x].reset_index() for x in np.triu_indices(len(stations), 1))
    ends = {
        "lat1": first["lat"],
        "lon1": first["lon"],
        "lat2": second["lat"],
        "lon2": second["lon"],
    }
    pairs = pd.DataFrame(ends).assign(distance_km=geodesic(*ends.values()).distance_km)
    paths = pairs.merge(pd.DataFrame({"period_s": NOISE_S}), how="cross")
    scatter = 1 + 0.005 * np.random.default_rng(0).standard_normal(len(paths))
    paths["phase_km_s"] = wave.phase_at(paths["period_s"]) * scatter
    return seisgpu.tomography(paths, grid=0.5)


def mantle_of(maps):
    """The posterior's mean and standard deviation of Vs at the middle node, over 100 to 200 km."""
    prior = {"depth": 300, "mantle_vs": PRIOR_KM_S, "moho": 36, "below": "half-space"}
    node = maps.sel(latitude=[38], longitude=[114])
    profiles = seisgpu.invert(
        node, flat=True, flexible=False, sediment_form="none", density_law="berteussen", **prior
    )
    deep = profiles.sel(depth=slice(100, 200))
    return float(deep["vs_mean"].mean()), float(deep["vs_std"].mean())


@pytest.mark.parametrize("mantle_km_s", [4.15, 4.7], ids=["asthenosphere", "craton"])
def test_merged_curves_recover_the_mantle_where_noise_returns_the_prior(tmp_path, mantle_km_s):
    stations, wave = square_array(6, 70), true_wave(mantle_km_s)
    field = replace(vertical_field(stations, 8, wave, second_train=0.15), band_s=(14, 230))
    archive = write_earthquake_archive(field, tmp_path)
    sources = {"events": archive.events, "stations": archive.stations}
    earthquake = seisgpu.eikonal(archive.records, periods=EARTHQUAKE_S, grid=0.5, **sources)
    noise = noise_maps(stations, wave)
    merged = seisgpu.merge(noise, earthquake)
    assert merged["period"][[0, -1]].to_numpy().tolist() == [6, 140]

    truth = true_vs(np.arange(100, 201), mantle_km_s).mean()
    (alone, alone_std), (joined, joined_std) = mantle_of(noise), mantle_of(merged)
    assert joined == pytest.approx(truth, abs=0.04)
    assert alone == pytest.approx(np.mean(PRIOR_KM_S), abs=0.08)
    assert joined_std < alone_std / 3
