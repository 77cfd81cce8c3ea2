"""`model` on profiles of a known Earth: a basin over a dipping Moho."""

import numpy as np
import pytest
import xarray as xr

import seisgpu
from seisgpu.errors import InputError
from seisgpu.imaging.comparison import agreement, columns_of_profiles, columns_of_table, sampled_at
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import draw
from tests.support.paths import jittered_array

DEPTH_KM = xr.DataArray(np.r_[0:5:0.5, 5:101:5], dims="depth")


def earth(lat, lon):
    sediment = 3 * np.exp(-((lat - 30) ** 2 + (lon % 360 - 180) ** 2) / 2)
    moho = 35 + 2 * (lat - 30) + 0 * lon
    vs = 3.5 - 2 * np.exp(-DEPTH_KM / (sediment + 0.1)) + 0.5 + np.tanh((DEPTH_KM - moho) / 5) / 2
    return xr.Dataset({"vs": vs, "moho": moho, "sediment": sediment, "moho_jump": 0.5 + 0 * moho})


def profiles(places=None):
    lat, lon = (jittered_array(8, 8, lon=180) if places is None else places).T
    lat, lon = xr.DataArray(lat, dims="site"), xr.DataArray((lon + 180) % 360 - 180, dims="site")
    true = earth(lat, lon)
    means = {f"{name}_mean": values for name, values in true.items()}
    stds = {f"{name}_std": xr.full_like(values, 0.01) for name, values in true.items()}
    return xr.Dataset(means | stds, {"lat": lat, "lon": lon, "depth": DEPTH_KM})


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    profiles().to_netcdf(folder / "profiles.nc", engine="h5netcdf")
    seisgpu.model(folder / "profiles.nc", folder / "model.nc", grid=0.125)
    return folder / "model.nc"


def test_the_earth_is_recovered_within_its_uncertainty():
    model = seisgpu.model(profiles(), grid=0.125)
    inner = model.sel(latitude=slice(28.5, 31.5), longitude=slice(178.3, 181.7))
    true = earth(inner["latitude"], inner["longitude"])
    for name, most in {"vs": 0.06, "moho": 0.1, "sediment": 0.1, "moho_jump": 1e-4}.items():
        error = abs(inner[name] - true[name])
        assert error.notnull().all() and error.max() < most
        assert (error < 2 * inner[f"{name}_std"]).mean() > 0.95
    assert inner["sediment_std"].max() > 2 * inner["sediment_std"].min() >= 0.0199


def test_the_files_follow_the_emc(model_file):
    model = xr.load_dataset(model_file)
    assert {name: x.dims for name, x in model.items()} == dict.fromkeys(
        ["vs", "vs_std"], ("depth", "latitude", "longitude")
    )
    assert model["depth"].attrs["positive"] == "down" and model["vs"].attrs["units"] == "km.s-1"
    assert model.attrs["geospatial_lon_max"] == model["longitude"].max()
    surfaces = xr.load_dataset(model_file.with_name("model-surfaces.nc"))
    assert surfaces["moho"].sel(latitude=31, longitude=180) == pytest.approx(37, abs=0.05)


@pytest.mark.parametrize(("settings", "is_mapped"), [({}, False), ({"max_distance": 900}, True)])
def test_nodes_far_from_data_are_empty(settings, is_mapped):
    places = np.vstack([jittered_array(3, 3, lon=lon) for lon in (176, 184)])
    vs = seisgpu.model(profiles(places), grid=0.25, **settings)["vs"].sel(latitude=30, depth=10)
    assert vs.sel(longitude=176).notnull() and vs.sel(longitude=180).notnull() == is_mapped


def test_bad_sites_are_left_out():
    given = profiles().assign(status=("site", ["poor fit"] + 63 * ["ok"]))
    given["chi2"] = ("site", [1.0, 50.0] + 62 * [1.0])
    given["site"] = [*map(str, range(63)), "mean"]
    given["vs_mean"][{"site": [0, 1, 63]}] = 9.0
    given["vs_mean"][{"site": 2}] = np.nan
    given["vs_mean"][{"site": 3, "depth": slice(20, None)}] = np.nan
    given["lat"][4] = np.nan
    vs = seisgpu.model(given, max_chi2=4)["vs"]
    assert vs.max() < 4.51 and vs.sel(latitude=30, longitude=180).notnull().all()
    assert seisgpu.model(given, max_chi2=4, keep_flagged=True)["vs"].max() > 8


def test_unconverged_sites_are_used_with_a_warning_unless_limited(caplog):
    given = profiles().assign(status=("site", ["not converged"] + 63 * ["ok"]))
    given["rhat"] = ("site", [1.3] + 63 * [1.0])
    given["vs_mean"][{"site": 0}] = 9.0
    assert seisgpu.model(given)["vs"].max() > 8 and "1 of the sites used did not" in caplog.text
    assert seisgpu.model(given, max_rhat=1.1)["vs"].max() < 4.51


def test_another_estimator_is_gridded_on_request():
    given = profiles()
    given["vs_best"] = given["vs_mean"] + 0.1
    difference = seisgpu.model(given, estimator="best")["vs"] - seisgpu.model(given)["vs"]
    assert abs(difference - 0.1).max() < 1e-5


def test_sites_on_one_line_make_a_model():
    model = seisgpu.model(profiles(np.c_[np.linspace(28, 32, 9), np.full(9, 180)]), grid=0.25)
    assert model["moho"].sel(latitude=30.25, longitude=-180) == pytest.approx(35.5, abs=0.05)


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (profiles().isel(site=[0, 1, 1]), {}, "3 places"),
        (profiles().assign(status=("site", 64 * ["poor"])), {}, "64 poor .--keep-flagged"),
        (profiles().drop_vars("lat"), {}, "lat and lon"),
        (profiles(), {"estimator": "last"}, "no vs_last"),
        (profiles(), {"grid": 0.005}, "larger --grid"),
    ],
)
def test_bad_input_is_named(given, settings, message):
    with pytest.raises(InputError, match=message):
        seisgpu.model(given, **settings)


def test_a_section_splits_its_depth_axis_for_sediments(model_file):
    figures = dict(
        draw(seisgpu.read(model_file), PlotSettings.parse({"section": "29,179,31,-179"}))
    )
    assert list(figures) == ["section-A", "slices", "moho-slice", "uncertainty", "surfaces"]
    bottoms_km = [axes.get_ylim()[0] for axes in figures["section-A"].axes[::2]]
    assert 3 < bottoms_km[0] < 10 and 37 < bottoms_km[1] < 50 and bottoms_km[2] == 100


@pytest.mark.parametrize(
    "flags", [["--section", "0,0,1,1"], ["--section", "30"], ["--depths", 900]]
)
def test_a_figure_outside_the_model_is_refused(model_file, cli, flags):
    run = cli("plot", model_file, *flags)
    assert run.status and flags[0] in run.err


def test_yunnan_agrees_with_the_published_model(real_data, tmp_path):
    periods_s, curves = [5, 7, 9, 12, 15, 18, 22, 26, 30, 35, 40], tmp_path / "curves.csv"
    seisgpu.tomography(real_data / "paths/yunnan.csv", periods=periods_s, curves=curves)
    table = seisgpu.read(curves)
    table = table[table["site"].isin(table["site"].unique()[::2])]
    ours = columns_of_profiles(seisgpu.invert(table, crust1=real_data / "crust1", samples=30_000))
    published = columns_of_table(seisgpu.read(real_data / "paths/yunnan-published-vs.csv"))
    found = agreement(ours["vs"], sampled_at(published, ours)["vs"]).sel(depth=slice(17, 42))
    assert (found["count"] == 24).all()
    assert found["correlation"].min() > 0.6 and found["rms"].max() < 0.15
