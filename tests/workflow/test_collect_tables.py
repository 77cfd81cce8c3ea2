"""`collect` and `export` on tables and receiver functions, and the round trips between them."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.sac import SACTrace

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.receivers.store import read_station
from tests.support.foreign import PAIRS

RELEASED = Path(__file__).parents[1] / "release" / "ede82cc"
CRUST = np.array([[2, 4, 2.2, 2.3], [33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]])
LAYERS = pd.DataFrame(CRUST, columns=["thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3"])


@pytest.fixture
def programs(real_data):
    return real_data / "other-programs"


def test_dsurftomo_and_cdisp_give_the_same_paths(programs, tmp_path):
    whole = seisgpu.collect(programs / "dsurftomo" / "surfdataTB.dat", tmp_path / "paths.csv")
    lines = (programs / "dsurftomo" / "surfdataTB.dat").read_text().splitlines()
    assert len(whole) == sum("#" not in line for line in lines)
    some = seisgpu.collect(programs / "cdisp")
    keys = ["distance_km", "period_s", "phase_km_s"]
    assert len(some[keys].round(3).merge(whole[keys].round(3))) > 0.9 * len(some)
    assert set(some["station1"]) == {"TB01"}
    maps = seisgpu.tomography(programs / "dsurftomo" / "surfdataTB.dat", periods=1.4, grid=0.03)
    assert 1.1 < maps["phase"].median() < 1.5


def test_dsurftomo_needs_its_periods(programs, tmp_path):
    (alone := tmp_path / "data.dat").write_bytes(
        (programs / "dsurftomo" / "surfdataTB.dat").read_bytes()
    )
    with pytest.raises(InputError, match="does not state them"):
        seisgpu.collect(alone)
    with pytest.raises(InputError, match="counts 26 periods"):
        seisgpu.collect(alone, periods="0.5:2:0.1")
    assert seisgpu.collect(alone, periods="0.5:3:0.1")["period_s"].max() == 3


def test_surfatt_and_msnoise_tomo(programs):
    raw = pd.read_csv(programs / "surfatt" / "src_rec_file_raw.csv")
    ours = seisgpu.collect(programs / "surfatt")
    np.testing.assert_allclose(np.sort(ours["phase_km_s"]), np.sort(raw["vel"]))
    folder = programs / "msnoise-tomo"
    with pytest.raises(InputError, match="no coordinates for ALE"):
        seisgpu.collect(folder / "TestGroup*")
    paths = seisgpu.collect(folder / "TestGroup*", stations=folder / "GLISN_STACoord.dat")
    row = paths.query("station1 == 'II.ALE' and station2 == 'II.BORG' and period_s == 10").iloc[0]
    assert row["group_km_s"] == 2.62018
    assert row["distance_km"] == pytest.approx(2242.37, rel=0.005)  # theirs is on a sphere


def test_bayhunters_curves_are_those_of_its_model(programs):
    curves = seisgpu.collect(programs / "bayhunter" / "*disp*").query("wave == 'rayleigh'")
    layers = seisgpu.collect(programs / "bayhunter" / "st3_mod.dat").iloc[:, :4]
    true = seisgpu.forward(layers, curves["period_s"].to_numpy(), flat=True, backend="cpu")
    np.testing.assert_allclose(curves["phase_km_s"], true.phase[0], atol=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "8 3100 20 x\n10 3200 30 y\n",
        "# T c\r\n8,3100,20\r\n10,3200,30\r\n",
        "T;c;e\n8,0;3100;20\n10,0;3200;30",
    ],
)
def test_bare_columns(tmp_path, text):
    (path := tmp_path / "curve.txt").write_text(text)
    table = seisgpu.collect(path, columns="period_s,phase_m_s,phase_sigma_m_s", wave="love")
    assert table.to_numpy().tolist() == [
        ["love", 8, 3.1, 0.02, "ok"],
        ["love", 10, 3.2, 0.03, "ok"],
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, "Name its columns"),
        ("period,phase", "too fast for km/s"),
        ("period,speed", "cannot hold 'speed'"),
        ("period,skip,phase", "has 2 columns"),
    ],
)
def test_bare_columns_that_make_no_sense_are_refused(tmp_path, columns, message):
    (path := tmp_path / "curve.txt").write_text("8 3100\n10 3200\n")
    with pytest.raises(InputError, match=message):
        seisgpu.collect(path, tmp_path / "curves.csv", columns=columns)
    assert not (tmp_path / "curves.csv").exists()


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), shift_deg=st.sampled_from([0, 66, -230]))
def test_paths_make_the_round_trip_through_dsurftomo(tmp_path_factory, seed, shift_deg):
    folder, draws = tmp_path_factory.mktemp("paths"), np.random.default_rng(seed)
    paths = PAIRS.merge(pd.DataFrame({"wave": ["love", "rayleigh"]}), "cross")
    paths = paths.merge(pd.DataFrame({"period_s": [0.125, 8, 12.5]}), "cross")
    for name in ("lon1", "lon2"):
        paths[name] = (paths[name] + shift_deg + 180) % 360 - 180
    paths["phase_km_s"] = draws.uniform(2, 4, len(paths))
    paths["group_km_s"] = np.where(draws.random(len(paths)) < 0.5, paths["phase_km_s"] - 1, np.nan)
    paths["status"] = draws.choice(["ok", "low snr"], len(paths))
    paths.to_csv(folder / "paths.csv", index=False)
    seisgpu.export(folder / "paths.csv", folder / "out", format="dsurftomo")
    back = seisgpu.collect(folder / "out")
    kept = paths.query("status == 'ok'").reset_index(drop=True)[back.columns]
    pd.testing.assert_frame_equal(back, kept, check_dtype=False, atol=1e-6, rtol=0)


def test_curves_make_the_round_trip_through_surf96(tmp_path):
    rows = [("../a b", 30.0, 100.0, "love", 5.0), ("=b", 31.0, 101.0, "rayleigh", 7.5)]
    curves = pd.DataFrame(rows, columns=["site", "lat", "lon", "wave", "period_s"])
    curves = curves.assign(phase_km_s=3.1, phase_sigma=0.02, group_km_s=2.9, group_sigma=0.05)
    curves.to_csv(tmp_path / "curves.csv", index=False)
    written = seisgpu.export(tmp_path / "curves.csv", tmp_path / "out")
    assert {path.parent for path in written} == {tmp_path / "out"}
    assert written[0].read_text().split()[:5] == ["SURF96", "L", "C", "X", "0"]
    back = seisgpu.collect(tmp_path / "out")[curves.columns]
    pd.testing.assert_frame_equal(back, curves, check_dtype=False)


@pytest.mark.parametrize("form", ["model96", "layers"])
def test_layers_make_the_round_trip(tmp_path, form):
    LAYERS.assign(qp=600.0, qs=300.0).to_csv(tmp_path / "crust.csv", index=False)
    (path,) = seisgpu.export(tmp_path / "crust.csv", tmp_path / "out", format=form)
    np.testing.assert_allclose(seisgpu.collect(path), np.c_[CRUST, [[600, 300]] * 3])
    with pytest.raises(InputError, match="also an input"):
        seisgpu.export(tmp_path / "crust.csv", tmp_path, format="layers")
    with pytest.raises(InputError, match="model96 or layers"):
        seisgpu.export(tmp_path / "crust.csv", tmp_path, format="dsurftomo")


def released(name):
    return next(RELEASED.rglob(name))


def test_grids_and_profiles_as_text(tmp_path):
    maps = xr.load_dataset(released("*maps.nc"))
    seisgpu.export(released("*maps.nc"), tmp_path / "maps")
    back = seisgpu.collect(tmp_path / "maps").dropna(subset="phase_km_s")
    axes = {"longitude": "lon", "latitude": "lat", "period": "period_s"}
    at = {axis: xr.DataArray(back[name].to_numpy()) for axis, name in axes.items()}
    assert len(back) == maps["phase"].count()
    np.testing.assert_allclose(back["phase_km_s"], maps["phase"].sel(at, method="nearest"), 1e-6)

    model = xr.load_dataset(released("model.nc"))
    seisgpu.export(released("model.nc"), tmp_path / "model")
    lon, lat, depth, vs, _ = map(xr.DataArray, np.loadtxt(tmp_path / "model" / "vs.xyz").T)
    true = model["vs"].sel(longitude=lon, latitude=lat, depth=depth, method="nearest")
    np.testing.assert_allclose(vs, true, 1e-6)

    profiles = xr.load_dataset(released("profiles.nc")).isel(site=0)
    site = profiles["site"].item()
    (path,) = seisgpu.export(released("profiles.nc"), tmp_path / "profiles", select=site)
    layers = seisgpu.collect(path)
    holding = np.searchsorted(layers["thickness_km"][:-1].cumsum(), 20.1)
    assert layers["vs_km_s"][holding] == pytest.approx(
        profiles["vs_mean"].interp(depth=20.1).item(), 0.02
    )
    seisgpu.export(released("profiles.nc"), tmp_path / "profiles", format="xyz")
    moho = np.loadtxt(tmp_path / "profiles" / "moho.xyz", ndmin=2)[0]
    assert moho[:3] == pytest.approx([profiles[x].item() for x in ("lon", "lat", "moho_mean")])


def test_synthetics_make_the_round_trip_through_sac(tmp_path):
    made = seisgpu.synthetics(LAYERS, [0.05, 0.07], tmp_path / "rf.h5", backend="cpu")
    assert len(seisgpu.export(tmp_path / "rf.h5", tmp_path / "sac", components="R")) == 2
    seisgpu.collect(tmp_path / "sac", tmp_path / "back.h5")
    back = read_station(tmp_path / "back.h5", "XX.SYN")
    np.testing.assert_allclose(back.radial, made.radial[0], atol=1e-6)
    np.testing.assert_allclose(back.slowness_s_km, [0.05, 0.07], 1e-6)
    assert back.calibrated


@pytest.mark.parametrize(
    "header",
    [
        {"b": 512.0, "user0": 91.0, "user1": 2.5, "user2": 0.06, "kuser2": "rayparam"},
        {"b": -10.0, "user0": 2.5, "user1": 0.06 * 6371, "stel": 0.5},
    ],
    ids=["EARS", "FuncLab"],
)
def test_slowness_headers(tmp_path, header):
    pulse = np.float32(np.exp(-((2.5 * np.arange(-10, 50, 0.1)) ** 2)))
    SACTrace(data=pulse, delta=0.1, kstnm="A", **{"stel": 500} | header).write(tmp_path / "a.itr")
    (traces,) = ReceiverSource(tmp_path)
    assert (traces.slowness_s_km[0], traces.gauss[0]) == pytest.approx((0.06, 2.5))
    assert traces.time_s[traces.radial.argmax()] == pytest.approx(0, abs=1e-6)
    assert traces.elevation_m == 500


def test_real_receiver_functions(real_data, programs, tmp_path):
    assert seisgpu.collect(real_data / "rf-ecuador", tmp_path / "rf.h5")["count"].sum() == 529
    seisgpu.collect(programs / "rf", tmp_path / "rf.h5")
    ours = read_station(tmp_path / "rf.h5", "NL.OPLO")

    with h5py.File(programs / "rf" / "00_rf_data.h5") as file:
        event = next(iter(file["waveforms/NL.OPLO.01"].values()))
        radial = next(trace for name, trace in event.items() if name.startswith("BHR"))
        assert np.corrcoef(ours.radial[0], radial[()])[0, 1] == pytest.approx(1)
        assert ours.slowness_s_km[0] == pytest.approx(radial.attrs["slowness"] / 111.195, 1e-4)
    assert (len(ours), ours.start_s, ours.gauss[0]) == pytest.approx((11, -10, 0.9914))


@pytest.mark.parametrize("phase", "ps")
def test_bayhunters_receiver_functions_show_its_moho(programs, tmp_path, phase):
    path = programs / "bayhunter" / f"st3_{phase}rf.dat"
    with pytest.raises(InputError, match="slowness"):
        seisgpu.collect(path, tmp_path / "rf.h5")
    seisgpu.collect(path, tmp_path / "rf.h5", slowness=6.4, gauss=1)
    traces = read_station(tmp_path / "rf.h5", "st3")
    late = (traces.time_s > 3) & (traces.time_s < 5)
    assert traces.phase == phase.upper()
    assert traces.radial[0, late].max() > 0.02
    seisgpu.export(tmp_path / "rf.h5", tmp_path / "sac")
    seisgpu.collect(tmp_path / "sac", tmp_path / "back.h5")
    back = read_station(tmp_path / "back.h5", "st3")
    assert (back.phase, back.is_q, back.calibrated) == (phase.upper(), True, False)
    np.testing.assert_allclose(back.radial, traces.radial, atol=1e-6)
