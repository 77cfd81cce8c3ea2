"""`invert --rf`, on stations over known crusts and on a real one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.inversion.linear.stage import POOR_FIT
from seisgpu.inversion.mcmc.summary import SLOW_LID
from tests.support.joint import simulated_station, write_stations

# tests/inversion/test_jumps.py has receiver functions with the flexible model.
FLAT = {"flat": True, "backend": "cpu", "flexible": False}


@pytest.fixture(scope="module")
def stations():
    return [simulated_station(seed, sediment=seed % 2 == 1) for seed in range(3, 11)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, stations):
    path = tmp_path_factory.mktemp("joint")
    write_stations(stations, path / "rf.h5").to_csv(path / "curves.csv", index=False)
    return path


def invert(folder, out=None, **settings):
    return seisgpu.invert(folder / "curves.csv", out, rf=folder / "rf.h5", **FLAT | settings)


@pytest.fixture(scope="module")
def sampled(folder):
    return invert(
        folder, folder / "population.nc", samples=100_000, min_ess=100, target_rhat=1.2, chains=16
    )


@pytest.fixture(scope="module")
def linear(folder):
    return invert(folder, folder / "linear.nc", sampler="linear", select="XX.S0[678]")


def test_the_population_finds_the_moho_with_an_honest_interval(sampled, stations):
    truth = np.array([station.moho_km for station in stations])
    error = sampled["moho_mean"] - truth
    assert abs(error).max() < 1.5
    assert ((sampled["moho_p05"] < truth) & (truth < sampled["moho_p95"])).sum() >= 7
    assert 0.3 < np.sqrt(((error / sampled["moho_std"]) ** 2).mean()) < 1.3
    np.testing.assert_allclose(sampled["kappa_mean"], [x.kappa for x in stations], atol=0.04)


def test_receiver_functions_narrow_the_moho(sampled, folder):
    alone = seisgpu.invert(folder / "curves.csv", samples=20_000, select="XX.S0[3-6]", **FLAT)
    assert (alone["moho_std"] > 3 * sampled["moho_std"][:4]).all()


def test_least_squares_finds_the_moho(linear, stations):
    assert set(linear["status"].values) == {"ok"}
    np.testing.assert_allclose(linear["moho_mean"], [x.moho_km for x in stations[3:6]], atol=1.5)
    assert (linear["chi2"] < 2).all()
    assert (linear["rf_fit"] > 0.85).all()


@pytest.mark.parametrize(("name", "fixture"), [("linear", "linear"), ("population", "sampled")])
def test_both_feed_model(request, folder, name, fixture):
    profiles = request.getfixturevalue(fixture)
    model = seisgpu.model(folder / f"{name}.nc", grid=0.5, keep_flagged=True)
    at_sites = model.sel(latitude=profiles["lat"], longitude=profiles["lon"], method="nearest")
    np.testing.assert_allclose(at_sites["moho"], profiles["moho_mean"], atol=0.5)
    np.testing.assert_allclose(
        at_sites["vs"].sel(depth=15), profiles["vs_mean"].sel(depth=15), atol=0.03
    )


def test_the_fit_is_drawn(linear, folder, cli):
    outcome = cli("plot", folder / "linear.nc", "--select", "XX.S07", "--out", folder / "figures")
    assert outcome.status == 0
    assert len(list((folder / "figures").glob("*S07-rf.png"))) == 1


def test_hk_gives_the_starting_model(folder, stations):
    truth = stations[1]
    hk = pd.DataFrame({"station": ["XX.S04"], "h_km": truth.moho_km + 2, "kappa": truth.kappa})
    study = {"azimuth_groups": (0, 180, 0, 90, 90, 180), "start_search": False}
    site = invert(folder, hk=hk, sampler="linear", select="XX.S04", **study).isel(site=0)
    assert site["vs_start"].sel(depth=[2, 20, 70]).values == pytest.approx([2.5, 3.5, 4.5])
    assert site["kappa_mean"] == truth.kappa
    assert site["rf_back_azimuths"].item() in ("0-180", "0-90", "90-180")
    assert float(site["moho_mean"]) == pytest.approx(truth.moho_km, abs=1.5)


def test_a_bad_station_leaves_its_site_to_the_curves(tmp_path, stations):
    traces = stations[0].traces
    flipped = stations[0]._replace(traces=replace(traces, radial=-traces.radial))
    curves = write_stations([flipped, stations[1]], tmp_path / "rf.h5")
    profiles = seisgpu.invert(curves, rf=tmp_path / "rf.h5", samples=2000, **FLAT)
    assert "positive direct P" in profiles["rf_status"][0].item()
    assert profiles["rf_chi2"].notnull().values.tolist() == [False, True]
    assert profiles["vs_mean"].notnull().all()


def test_a_boundary_within_the_crust_is_flagged(folder):
    """The prior shuts out the Moho of this station, at 50.5 km, and leaves a step at 35 km."""
    quick = {"samples": 30_000, "min_ess": 0, "target_rhat": 2, "chains": 16}
    assert invert(folder, select="XX.S04", moho=35, moho_range=3, **quick)["status"] == SLOW_LID


def test_a_thick_crust_is_not_taken_for_a_basin(tmp_path):
    layers = np.array([[30, 5.9, 3.4, 2.7], [40, 6.5, 3.7, 2.9], [0, 8.1, 4.5, 3.35]])
    curves = write_stations([simulated_station(0, layers=layers)], tmp_path / "rf.h5")
    profiles = seisgpu.invert(curves, rf=tmp_path / "rf.h5", sampler="linear", **FLAT)
    assert profiles["moho_mean"].item() == pytest.approx(70, abs=1.5)


def test_least_squares_flags_data_that_no_model_fits(tmp_path, stations):
    curves = write_stations(stations[1:2], tmp_path / "rf.h5")
    curves["phase_km_s"] += 0.2 * (-1) ** np.arange(len(curves))
    quick = {"sampler": "linear", "start_search": False, "moho": 50, "azimuth_groups": (0, 360)}
    assert seisgpu.invert(curves, rf=tmp_path / "rf.h5", **quick, **FLAT)["status"] == POOR_FIT


def test_least_squares_needs_receiver_functions(folder):
    with pytest.raises(seisgpu.InputError, match="Give --rf"):
        seisgpu.invert(folder / "curves.csv", sampler="linear")


@pytest.mark.parametrize("sampler", ["linear", "population"])
def test_the_gpu_path_agrees(folder, simulated_gpu, sampler):
    quick = {"select": "XX.S06", "sampler": sampler, "moho": 40, "moho_range": 0.5, "rf_stacks": 1}
    quick |= {"rf_gauss": 1, "iterations": 2, "start_search": False, "azimuth_groups": (0, 360)}
    quick |= {"samples": 25_000, "chains": 16, "sediment_form": "none"}
    on_gpu, on_cpu = (invert(folder, backend=name, **quick) for name in ("gpu", "cpu"))
    assert simulated_gpu.launches
    # Rounding sends chains different ways, so samplers agree only to their Monte Carlo error.
    allowed = 0.005 if sampler == "linear" else on_cpu["vs_std"]
    assert (abs(on_gpu["vs_mean"] - on_cpu["vs_mean"]) < allowed).sel(depth=[10, 20, 30, 60]).all()
    xr.testing.assert_allclose(on_gpu["rf_predicted"], on_cpu["rf_predicted"], atol=0.01)


@pytest.mark.parametrize("settings", [{"sampler": "linear"}, {"samples": 40_000}])
def test_seoul(real_data, settings):
    data = real_data / "joint-snu"
    site = seisgpu.invert(
        data / "nnall.dsp", rf=data, backend="cpu", flexible=False, **settings
    ).isel(site=0)
    assert 27 < site["moho_mean"] < 33
    assert site["rf_fit"] > 0.9
    assert site["phase_chi2"] < 2
    assert abs(site["group_observed"] / site["group_predicted"] - 1).median() < 0.015
