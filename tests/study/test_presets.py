"""Each published study, from raw records of the demo's Earth.

The settings are the preset's. Only the sites are narrowed, to a few across the step and the basin.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.simulate.earth import CRUST_VP_VS, SEDIMENT, layers_of
from seisgpu.study.demo import EARTH
from tests.support.studies import edit, rms, site_errors, statuses

STATIONS = ["XX.S013", "XX.S022", "XX.S026"]
NODES = ["38N_112E", "38.5N_115E", "37N_115.5E"]


@pytest.fixture
def run_preset(demo, tmp_path, reports):
    simulated = demo[0] / "simulated"
    files = {
        "records": "records",
        "stations": "stations*.xml",
        "earthquakes": "earthquakes",
        "p_waves": "p-waves",
        "events": "events.csv",
    }
    # Prior knowledge as rough as a global model's.
    lat, lon = (x.ravel() for x in np.meshgrid(np.arange(35.5, 41, 0.5), np.arange(111, 118, 0.5)))
    sediment_km, moho_km = EARTH.interfaces_km(lat, lon)
    centres = {"lat": lat, "lon": lon, "sediment_km": sediment_km + 0.7, "moho_km": moho_km + 2}
    pd.DataFrame(centres).to_csv(tmp_path / "centres.csv", index=False)

    def run(preset, data=(), **changes):
        paths = {name: str(simulated / file) for name, file in files.items()}
        study = edit(seisgpu.init(tmp_path, preset), data=paths | dict(data), **changes)
        return statuses(seisgpu.run(study)), tmp_path / "results"

    return run


def true_curves(lat, lon, periods_s):
    return seisgpu.forward(layers_of(*EARTH.interfaces_km(lat, lon)), periods_s)


def map_error_percent(path, kind="phase"):
    """RMS over the nodes inside the array, at each period."""
    maps = xr.load_dataset(path).sel(latitude=slice(36.4, 39.6), longitude=slice(112, 116))
    lat, lon = np.meshgrid(maps["latitude"], maps["longitude"], indexing="ij")
    truth = getattr(true_curves(lat.ravel(), lon.ravel(), maps["period"].values), kind)
    error = maps[kind].values.reshape(len(truth.T), -1) / truth.T - 1
    return pd.Series([100 * rms(row) for row in error], maps["period"].values)


def profile_error(profiles, name, depths_km):
    sediment_km, moho_km = EARTH.interfaces_km(profiles["lat"].values, profiles["lon"].values)
    layers = layers_of(sediment_km, moho_km)
    errors = []
    for depth in depths_km:
        rows = (layers[:, :-1, 0].cumsum(axis=1) <= depth).sum(axis=1)
        errors.append(profiles[name].sel(depth=depth) - layers[np.arange(len(rows)), rows, 2])
    return rms(errors)


def test_noise_ellipticity(run_preset):
    centres = {"centres": "centres.csv"}
    narrowed = {name: {"select": STATIONS} for name in ("earthquake_zh", "invert")}
    stages, results = run_preset("noise-ellipticity", centres, **narrowed)
    assert set(stages.values()) == {"done"}
    zh = pd.read_csv(results / "zh.csv").query("status == 'ok'")
    periods_s, column = np.unique(zh["period_s"], return_inverse=True)
    truth = true_curves(zh["lat"].values, zh["lon"].values, periods_s).zh[range(len(zh)), column]
    profiles, moho_km, sediment_km = site_errors(results)
    assert map_error_percent(results / "noise-maps.nc")[:30].max() < 1.5
    assert zh["station"].nunique() == 36
    assert zh["period_s"].max() == 24 and np.allclose(zh["zh"], zh["zh_noise"])
    assert zh["difference_percent"].notna().any()
    assert rms(zh["zh"] / truth - 1) < 0.04
    assert rms(moho_km) < 3
    assert rms(sediment_km) < 0.6
    assert profile_error(profiles, "vs_best", (10, 20, 55)) < 0.1
    assert '"estimator": "best"' in xr.load_dataset(results / "model.nc").attrs["settings"]


def test_regional_noise(run_preset):
    """The study states no budget of models, and one Moho prior serves both sides of the step."""
    invert = {"select": NODES, "moho": 37, "samples": 200_000}
    stages, results = run_preset("regional-noise", invert=invert)
    assert set(stages.values()) == {"done"}
    profiles, moho_km, _ = site_errors(results)
    paths = pd.read_csv(results / "paths.csv").query("status == 'ok'")
    used = {*paths["station1"], *paths["station2"]}
    assert "map residual" not in set(pd.read_csv(results / "paths.csv")["status"])
    assert {f"XX.S{row:03d}" for row in range(36)} - used == {"XX.S007"}
    assert map_error_percent(results / "noise-maps.nc")[:30].max() < 1.5
    assert map_error_percent(results / "noise-maps.nc", "group")[:30].max() < 3
    # These periods trade the Moho's depth against the gradient above it, so the step shows in Vs.
    assert (abs(moho_km) < 2 * profiles["moho_std"]).all()
    west, *east = profiles["vs_threshold"].sel(site=NODES, depth=slice(30, 40)).mean("depth").values
    assert min(east) - west > 0.1
    assert profile_error(profiles, "vs_threshold", (10, 20, 55)) < 0.1


def test_noise_earthquake(run_preset):
    centres = {"centres": "centres.csv"}
    stages, results = run_preset("noise-earthquake", centres, invert={"select": NODES})
    assert set(stages.values()) == {"done"}
    error = map_error_percent(results / "maps.nc")
    profiles, moho_km, _ = site_errors(results)
    assert (error.index[0], error.index[-1]) == (6, 140)
    assert error.max() < 1.5
    assert rms(moho_km) < 3
    assert profile_error(profiles, "vs_last", (10, 20, 55, 100, 150)) < 0.1


def test_rf_dispersion(run_preset, demo):
    """From maps made earlier, as the study was."""
    given = {"records": None, "maps": str(demo[0] / "results" / "maps.nc")}
    stages, results = run_preset("rf-dispersion", given, rf={"select": STATIONS})
    assert [x for x in stages if stages[x] == "done"] == ["scan", "rf", "hk", "invert", "model"]
    profiles, moho_km, _ = site_errors(results)
    assert sorted(profiles["site"].values) == sorted(STATIONS)
    assert rms(moho_km) < 2
    assert profile_error(profiles, "vs_mean", (10, 20, 55)) < 0.1


def test_hk_sediment(run_preset, demo, tmp_path):
    places = pd.read_csv(demo[0] / "results" / "archive.csv").set_index("station")
    places["sediment_km"], places["moho_km"] = EARTH.interfaces_km(places["lat"], places["lon"])
    basin = places[places["sediment_km"] > 0.5]
    rock = dict(zip(["vp_km_s", "vs_km_s", "density_g_cm3"], SEDIMENT, strict=True))
    layers = basin["sediment_km"].to_frame("thickness_km").assign(**rock)
    layers.to_csv(tmp_path / "sediment.csv")
    given = {"records": None, "sediment": "sediment.csv"}
    stages, results = run_preset("hk-sediment", given, rf={"select": [*basin.index]})
    assert stages == dict.fromkeys(["scan", "rf", "hk"], "done")
    hk = pd.read_csv(results / "hk.csv").query("status == 'ok'").set_index("station")
    plain = seisgpu.hk(results / "rf.h5", basin_fit="never", band=(1, 20)).set_index("station")
    assert len(hk) >= 0.8 * len(basin) > 4
    assert rms(hk["h_km"] - basin["moho_km"]) < 0.5 < rms(plain["h_km"] - basin["moho_km"])
    assert rms(hk["kappa"] - CRUST_VP_VS) < 0.02
