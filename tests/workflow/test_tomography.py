"""`tomography` from file to file."""

import json
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from tests.support.paths import (
    all_pairs,
    held_out_errors_s,
    jittered_array,
    path_table,
    random_field,
    split_pairs,
)

STATIONS = jittered_array(5, 5, lat=-17, lon=180)
TRUTH = random_field(1.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Both waves and both velocities, across 180 degrees, with no station names."""
    folder = tmp_path_factory.mktemp("tomography")
    base = path_table(all_pairs(STATIONS), TRUTH, 0.05).drop(columns="distance_km")
    base[["lon1", "lon2"]] = (base[["lon1", "lon2"]] + 180) % 360 - 180
    phase = base["phase_km_s"]
    table = pd.concat(
        [
            base.assign(wave="rayleigh", status="ok", group_km_s=0.9 * phase),
            base.assign(wave="love", status="ok", period_s=20, phase_km_s=1.2 * phase),
            base.assign(wave="rayleigh", status="low snr", phase_km_s=1.0),
        ]
    )
    table.to_csv(folder / "paths.csv", index=False)
    tables = {name: folder / f"{name}.csv" for name in ("curves", "residuals")}
    extras = {"checkerboard": True, "anisotropy": True}
    seisgpu.tomography(folder / "paths.csv", folder / "maps.nc", grid=0.25, **tables, **extras)
    return folder


def test_each_wave_and_velocity_has_its_map(folder):
    maps = xr.load_dataset(folder / "maps.nc")
    assert maps["phase"].dims == ("period", "latitude", "longitude")
    assert json.loads(maps.attrs["settings"])["grid"] == 0.25
    centre, true = maps.sel(latitude=-17, longitude=180), TRUTH(-17, 180)
    for name, factors in {
        "phase": [1, np.nan],
        "group": [0.9, np.nan],
        "love_phase": [np.nan, 1.2],
    }.items():
        np.testing.assert_allclose(centre[name], true * np.array(factors), rtol=0.005)
        assert (centre[f"{name}_sigma"].isnull() == centre[name].isnull()).all()


def test_curves_and_residuals(folder):
    curves = pd.read_csv(folder / "curves.csv").query("wave == 'rayleigh'")
    assert len(curves) == len(STATIONS)
    true = TRUTH(curves["lat"], curves["lon"] % 360)
    assert np.std(curves["phase_km_s"] / true) < 0.004
    residuals = pd.read_csv(folder / "residuals.csv")
    assert (residuals["phase_status"] == "rejected earlier: low snr").sum() == 300
    assert residuals["phase_residual_s"].std() == pytest.approx(0.04, abs=0.015)


def test_the_file_has_what_gmt_reads(folder):
    with h5py.File(folder / "maps.nc") as file:
        for name, units in (("longitude", b"degrees_east"), ("latitude", b"degrees_north")):
            assert np.allclose(np.diff(file[name]), 0.25) and file[name].attrs["units"] == units
            assert list(file[name].attrs["actual_range"]) == [file[name][0], file[name][-1]]
        assert np.isnan(file["phase"].attrs["_FillValue"])
        assert file["phase"].attrs["actual_range"][1] == np.nanmax(file["phase"])


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
def test_gmt_reads_a_map(folder):
    words = ["gmt", "grdtrack", "-Gmaps.nc?phase[0]"]
    read = subprocess.run(words, input="-179.75 -17", cwd=folder, text=True, capture_output=True)
    assert float(read.stdout.split()[2]) == pytest.approx(TRUTH(-17, 180.25), rel=0.005)


def test_figures(folder):
    from seisgpu.plots.settings import PlotSettings
    from seisgpu.workflow.plot.maps import draw

    figures = dict(draw(seisgpu.read(folder / "maps.nc"), PlotSettings()))
    assert {"phase", "group", "resolution", "anisotropy", "checkerboard", "love-phase"} < {*figures}
    assert np.ptp(figures["phase"].axes[0].get_xlim()) < 4


def test_a_failed_run_says_why_and_writes_nothing(folder, cli):
    run = cli("tomography", folder / "paths.csv", "--min-paths", 999, "--out", folder / "none.nc")
    assert run.status and "--min-paths" in run.err and not (folder / "none.nc").exists()


def held_out_error_s(table, periods_s, grid, seed):
    train, test = split_pairs(table[table["period_s"].isin(periods_s)], seed)
    maps = seisgpu.tomography(train, grid=grid, resolution=False, threads=1)
    return np.sqrt(np.mean(held_out_errors_s(maps, test) ** 2))


# The figures are seislib 1.2.1's at its best damping, on the splits of the accuracy benchmark.
def test_yunnan_paths_are_predicted_better_than_by_seislib(real_data):
    table = pd.read_csv(real_data / "paths" / "yunnan.csv")
    assert held_out_error_s(table, range(5, 36, 5), 0.25, 100) < 1.646


def test_few_paths_give_no_velocity_far_past_their_own(real_data):
    table = pd.read_csv(real_data / "paths" / "taipei.csv").query("period_s > 3.05")
    phase = seisgpu.tomography(table, grid=0.04)["phase"]
    assert phase.max() <= 1.5 * table["phase_km_s"].max()
    assert phase.sel(period=3.2).count() >= 20


def test_taipei_paths_are_predicted_within_a_percent_of_seislib(real_data):
    table = pd.read_csv(real_data / "paths" / "taipei.csv")
    periods_s = np.arange(0.5, 2.7, 0.3).round(1)
    errors_s = [held_out_error_s(table, periods_s, 0.02, seed) for seed in range(100, 110)]
    assert np.mean(errors_s) < 1.01 * 1.113


def test_hawaiis_default_maps_stay_near_their_paths(real_data):
    table = pd.read_csv(real_data / "paths" / "hawaii.csv").query("period_s in (3, 6, 9)")
    maps = seisgpu.tomography(table, resolution=False)
    for period_s, rows in table.groupby("period_s"):
        slowest, fastest = rows["phase_km_s"].quantile([0.01, 0.99])
        phase = maps["phase"].sel(period=period_s)
        assert 0.8 * slowest < phase.min() < phase.max() < 1.2 * fastest
    assert (maps["smoothing"] > 0.5).all()
