"""Defaults that leave the answer to the data, what users add to them, and what is resolved."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.inversion.settings import InvertSettings
from seisgpu.study.presets import PRESETS
from tests.inversion.test_jumps import problem
from tests.support.sites import BASIN, PRIOR, curves_of

QUICK = {"flat": True, "samples": 25_000, "chains": 16}
ROCK = [[18, 6.0, 3.5, 2.72], [20, 6.7, 3.85, 2.9], [0, 8.1, 4.55, 3.3]]
PERIODS_S = np.array([4.0, 5, 6, 8, 10, 13, 17, 22, 30, 40])


@pytest.mark.parametrize("name", ["noise-ellipticity", "noise-earthquake", "regional-noise"])
def test_presets_and_their_released_files_keep_a_fixed_model(name):
    released = Path(__file__).parents[1] / "release" / "ede82cc" / "presets" / f"{name}.toml"
    for table in (tomllib.loads(released.read_text())["invert"], PRESETS[name].tables["invert"]):
        assert not InvertSettings.parse(table).is_flexible
    assert InvertSettings.parse({}).is_flexible


def test_bare_rock_gets_no_sediment():
    curves = curves_of([ROCK], PERIODS_S, {"phase": 0.015})
    assert seisgpu.invert(curves, **QUICK)["sediment_median"] < 0.1


def test_ice_is_sought_where_an_ice_sheet_may_lie():
    curves = curves_of([[[2.5, 3.87, 1.94, 0.92], *ROCK]], PERIODS_S, {"phase": 0.015, "zh": 0.015})
    site = seisgpu.invert(curves.assign(lat=-78, lon=100), **QUICK).isel(site=0)
    assert site["chi2"] < 1
    assert site["ice_median"] == pytest.approx(2.5, abs=0.25)


def test_an_ocean_has_mud_and_a_thin_crust():
    ocean = [[4, 1.5, 0, 1.03], [0.5, 1.65, 0.3, 1.6], [6.5, 6.5, 3.6, 2.85], ROCK[-1]]
    curves = curves_of([ocean], PERIODS_S[2:], {"phase": 0.015})
    site = seisgpu.invert(curves, water=4, **QUICK).isel(site=0)
    assert site["chi2"] < 1
    assert site["moho_p05"] < 7.5 < site["moho_p95"]


def test_one_curve_may_span_two_decades():
    soil = [[0.03, 1.5, 0.25, 1.8], [0.15, 1.8, 0.55, 1.9], [0.8, 2.6, 1.2, 2.2]]
    curves = curves_of([soil + ROCK], np.geomspace(0.3, 30, 14), {"phase": 1})
    curves["phase_sigma"] = 0.02 * curves["phase_km_s"]
    site = seisgpu.invert(curves, **QUICK).isel(site=0)
    assert site["chi2"] < 2
    assert site["vs_median"].interp(depth=[0.1, 10]).values == pytest.approx([0.55, 3.5], rel=0.2)


def test_short_periods_resolve_no_moho_and_the_model_masks_the_rest():
    curve = curves_of([BASIN.layers()], np.arange(2.5, 10), {"phase": 0.02})
    places = [(36, 110), (36, 111), (37, 110)]
    curves = pd.concat([curve.assign(site=f"s{lat}{lon}", lat=lat, lon=lon) for lat, lon in places])
    profiles = seisgpu.invert(curves, flat=True, samples=8000, chains=16)
    assert ((profiles["resolved_depth_km"] > 5) & (profiles["resolved_depth_km"] < 20)).all()
    assert not profiles["moho_resolved"].any()
    node = seisgpu.model(profiles, grid=0.5).sel(latitude=36, longitude=110)
    assert node["vs_resolved"].sel(depth=[3, 100]).values.tolist() == [1, 0]
    assert node["moho_resolved"] == 0 and node["vs"].notnull().all() and node["moho"] > 0


def test_a_reference_profile_centres_each_site():
    curves = curves_of([BASIN.layers()] * 2, PERIODS_S[4:], {"phase": 0.5})
    reference = pd.DataFrame({"site": np.repeat(["s0", "s1"], 2), "thickness_km": [30, 0, 55, 0]})
    reference["vs_km_s"] = [3.3, 4.3, 3.8, 4.8]
    keywords = {"reference_range": 0.02, "moho_range": 2, "samples": 3000, "flexible": False}
    profiles = seisgpu.invert(curves, reference=reference, **keywords)
    np.testing.assert_allclose(
        profiles["vs_mean"].sel(depth=[15, 100]), [[3.3, 4.3], [3.8, 4.8]], rtol=0.02
    )
    np.testing.assert_allclose(profiles["moho_mean"], [30, 55], atol=2)


def test_correlated_errors_give_the_likelihood_of_their_full_covariance(backend):
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.05, "group": 0.1})
    curves.loc[[0, 4], "group_km_s"] = np.nan
    posterior, run, _ = problem(backend, curves, **PRIOR, error_correlation=0.4, chains=16)
    predicted, expected = posterior.predict(backend, 0, run, run.state[:, :-1]), 0
    for column, kind in enumerate(("phase", "group")):
        own = curves.dropna(subset=f"{kind}_km_s")
        apart = abs(np.log(own["period_s"].values[:, None] / own["period_s"].values))
        covariance = own[f"{kind}_sigma"].iloc[0] ** 2 * np.exp(-apart / 0.4)
        left = predicted.curves[:, 0, own.index, column] - own[f"{kind}_km_s"].values
        expected -= 0.5 * np.vecdot(left, np.linalg.solve(covariance, left.T).T)
    np.testing.assert_allclose(predicted.log_likelihood, expected, rtol=1e-3)


def test_data_of_two_earths_are_said_to_contradict_each_other(caplog):
    curves = curves_of([BASIN.layers()] * 2, PERIODS_S, {"phase": 0.015, "zh": 0.01})
    curves.loc[curves["site"] == "s1", "zh"] = curves_of([ROCK], PERIODS_S, {"zh": 0.01})[
        "zh"
    ].values
    profiles = seisgpu.invert(curves, **PRIOR, samples=20_000)
    assert profiles["conflict"].values.tolist() == ["", "Rayleigh phase velocity and Z/H"]
    assert "contradict each other at s1" in caplog.text


@pytest.mark.parametrize("wave", ["rayleigh", pytest.param("love", marks=pytest.mark.slow)])
def test_an_overtone_narrows_a_basin(wave):
    from disba import PhaseDispersion

    vs = np.array([0.4, 0.55, 0.7, 0.9, 2.0, 2.2])
    vp = vs * np.repeat([2.4, 1.8], [4, 2])
    layers = np.column_stack([[0.1] * 4 + [1, 0], vp, vs, 1.74 * vp**0.25])
    parts = []
    for mode, period_s in enumerate([np.geomspace(0.9, 2.5, 8), np.geomspace(0.25, 0.7, 6)]):
        phase = PhaseDispersion(*layers.T, dc=0.001)(period_s, mode, wave).velocity
        parts.append(pd.DataFrame({"period_s": period_s, "phase_km_s": phase, "mode": mode}))
    curves = pd.concat(parts).assign(wave=wave, phase_sigma=lambda x: 0.02 * x["phase_km_s"])
    both, alone = (
        seisgpu.invert(curves, max_mode=mode, depth=2, **QUICK).isel(site=0) for mode in (1, 0)
    )
    assert both["chi2"] < 1
    assert both["vs_median"].interp(depth=[0.15, 0.25]).values == pytest.approx(
        [0.55, 0.7], rel=0.12
    )
    basin = slice(0, 0.3)
    assert both["vs_std"].sel(depth=basin).mean() < 0.85 * alone["vs_std"].sel(depth=basin).mean()


def test_the_samples_come_back_with_or_without_a_file(tmp_path):
    curves = curves_of([BASIN.layers()] * 2, PERIODS_S, {"phase": 0.03})
    profiles = seisgpu.invert(curves, samples=2000, chains=16)
    seisgpu.invert(curves, tmp_path / "profiles.nc", samples=2000, chains=16)
    samples = profiles.sel(site="s1").posterior
    assert samples["moho_km"].dims == ("chain", "draw")
    assert profiles.posterior.equals(seisgpu.read(tmp_path / "profiles.nc").posterior)
    assert float(samples["moho_km"].mean()) == pytest.approx(float(profiles["moho_mean"][1]), abs=1)
