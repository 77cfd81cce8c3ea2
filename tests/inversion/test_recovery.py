"""Known Earths come back, with intervals that are as wide as they should be."""

import numpy as np
import pandas as pd
import pytest

import seisgpu
from tests.support.sites import BASIN, PRIOR, curves_of, draw_crust

PERIODS_S = np.array([6.0, 9, 13, 18, 25, 34, 46])


def covers(profiles, name, truth):
    return ((profiles[f"{name}_p05"] <= truth) & (truth <= profiles[f"{name}_p95"])).to_numpy()


@pytest.mark.slow
def test_intervals_are_calibrated_on_sites_drawn_from_the_prior():
    rng = np.random.default_rng(0)
    crusts = [draw_crust(rng) for _ in range(200)]
    errors = {"phase": 0.02, "zh": 0.02}
    curves = curves_of([crust.layers() for crust in crusts], PERIODS_S, errors, rng)
    profiles = seisgpu.invert(curves, **PRIOR, backend="cpu")
    assert (profiles["status"] == "ok").all()
    profiles = profiles.sel(depth=[0.5, 2, 5, 10, 20, 30, 40, 60, 100, 150])
    vs = covers(profiles, "vs", np.array([crust.vs(profiles["depth"]) for crust in crusts]))
    moho = covers(profiles, "moho", [crust.moho_km for crust in crusts])
    sediment = covers(profiles, "sediment", [crust.sediment_km for crust in crusts])
    for hits in (vs, moho, sediment):
        assert 0.85 <= hits.mean() <= 0.95
    assert vs.mean(axis=0).min() > 0.8
    # The prior alone would be calibrated too; its Moho has a standard deviation of 5.8 km.
    assert profiles["moho_std"].mean() < 4


def test_adding_zh_narrows_the_top_five_kilometres():
    curves = curves_of([BASIN.layers()], np.arange(8.0, 41, 4), {"phase": 0.015, "zh": 0.01})
    curves.loc[~curves["period_s"].between(10, 24), "zh"] = np.nan
    both, alone = (
        seisgpu.invert(curves, **PRIOR, zh_weight=weight).sel(site="s0", depth=slice(0, 5))
        for weight in (1, 0)
    )
    assert both["vs_std"].mean() < 0.85 * alone["vs_std"].mean()
    assert covers(both, "vs", BASIN.vs(both["depth"])).mean() > 0.9


@pytest.mark.parametrize("sampler", ["dram", "metropolis"])
def test_the_other_samplers_find_the_populations_posterior(sampler):
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.04})
    usual = seisgpu.invert(curves, **PRIOR, min_ess=1000)
    other = seisgpu.invert(curves, **PRIOR, sampler=sampler)
    assert other["status"] == "ok"
    assert (abs(other["vs_mean"] - usual["vs_mean"]) / usual["vs_std"]).max() < 0.25
    np.testing.assert_allclose(other["moho_std"], usual["moho_std"], rtol=0.15)


def test_a_basins_short_periods_set_the_depth_scale():
    vs = np.array([0.45, 0.55, 0.65, 0.75, 1.5, 1.7, 1.9, 2.1])
    vp = vs * np.repeat([2.6, 1.9], 4)
    layers = np.column_stack([[0.08] * 4 + [0.4] * 4, vp, vs, 1.74 * vp**0.25])
    curves = curves_of([layers], np.geomspace(0.5, 3, 12), {"phase": 0.015})
    site = seisgpu.invert(curves, samples=60_000).sel(site="s0")
    assert 2 < site["depth"].max() < 6
    assert site["chi2"] < 1
    assert site["sediment_median"] == pytest.approx(0.32, abs=0.06)
    assert covers(site, "sediment", 0.32)
    found = site["vs_mean"].interp(depth=[0.12, 0.2, 0.9]).to_numpy()
    np.testing.assert_allclose(found, [0.55, 0.65, 1.7], rtol=0.12)


def test_rayleigh_and_love_waves_together_find_radial_anisotropy():
    """Love waves here see an isotropic crust that is 6% faster, which differs in second order."""
    horizontal = BASIN.layers()
    horizontal[40:80, 2] *= 1.06
    rayleigh = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.01, "zh": 0.01})
    love = curves_of([horizontal], PERIODS_S, {"phase": 0.01}, wave="love")
    site = seisgpu.invert([rayleigh, love], **PRIOR, anisotropy=True).sel(site="s0")
    assert site["chi2"] < 1
    assert site["crust_anisotropy_mean"] == pytest.approx(0.06, abs=0.015)
    assert site["crust_anisotropy_p05"] > 0.02
    assert covers(site, "mantle_anisotropy", 0)


def test_land_and_sea_sites_are_inverted_together():
    land = np.vstack([BASIN.layers()[:1] * [0, 1, 1, 1], BASIN.layers()])
    sea = np.vstack([[3, 1.5, 0, 1.03], BASIN.layers()])
    curves = curves_of([land, sea], PERIODS_S, {"phase": 0.02, "group": 0.04})
    centres = pd.DataFrame({"site": ["s0", "s1"], "water_km": [0, 3]})
    profiles = seisgpu.invert(curves, centres=centres, **PRIOR).sel(depth=[1, 10, 20, 60])
    assert (profiles["chi2"] < 0.5).all()
    assert covers(profiles, "vs", BASIN.vs(profiles["depth"])).all()


def test_a_table_without_errors_gets_its_noise_from_the_misfit():
    rng = np.random.default_rng(0)
    periods_s = np.geomspace(6, 46, 30)
    quiet, noisy = (curves_of([BASIN.layers()], periods_s, {"phase": s}, rng) for s in (0.02, 0.1))
    curves = pd.concat([quiet, noisy.assign(site="s1")]).drop(columns="phase_sigma")
    profiles = seisgpu.invert(curves, **PRIOR)
    found_km_s = profiles["phase_noise_scale"] * profiles["phase_sigma"].mean("period")
    np.testing.assert_allclose(found_km_s, [0.02, 0.1], rtol=0.3)
    spread = profiles["vs_std"].sel(depth=15)
    assert spread[1] > 1.5 * spread[0]
