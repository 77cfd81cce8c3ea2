"""The demo recovers its Earth. The tolerances are those that docs/study.md states."""

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.io.models.emc import read_model
from seisgpu.study.demo import EARTH, REVERSED_STATION
from seisgpu.study.stages import USUAL_STAGES
from tests.support.studies import model_errors, rms, statuses


def test_every_stage_runs_and_the_report_gets_the_truth(demo):
    folder, table, (call,) = demo
    assert statuses(table) == dict.fromkeys([*USUAL_STAGES, "ccp"], "done")
    assert call["out"] == folder / "report.html"
    truth = read_model(call["truth"])
    assert [truth["moho"].min(), truth["moho"].max()] == pytest.approx([32, 42], abs=0.01)
    assert truth["sediment"].max() == pytest.approx(2.5, abs=0.02)
    assert truth["vs"].sel(depth=1).min() == 2.0


def test_the_basin_and_the_step_are_recovered(demo):
    model, error = model_errors(demo[0] / "results")
    assert rms(error["moho"]) < 1.5
    assert rms(error["sediment"]) < 0.25
    west, east = (model["moho"].sel(longitude=x).mean() for x in (slice(112.5), slice(114.5, 120)))
    assert west - east == pytest.approx(10, abs=2)
    assert model["sediment"].max() == pytest.approx(EARTH.basin_km, abs=0.5)


def test_velocities_are_recovered_within_their_uncertainties(demo):
    model, error = model_errors(demo[0] / "results")
    for depth_km in (5, 10, 20, 50, 80, 120):
        assert rms(error["vs"].sel(depth=depth_km)) < 0.06
    sigmas = np.abs(error["vs"] / model["vs_std"]).sel(depth=slice(0, 100)).to_numpy()
    assert np.mean(sigmas[np.isfinite(sigmas)] < 2) > 0.9


def test_the_reversed_station_is_found_and_corrected(demo):
    results, name = demo[0] / "results", f"XX.S{REVERSED_STATION:03d}"
    stations = pd.read_csv(results / "stations.csv").set_index("station")
    assert stations.index[stations["status"] != "ok"].tolist() == [name]
    assert stations.loc[name, "polarity"] == -1
    assert pd.read_csv(results / "hk.csv").set_index("station").loc[name, "status"] == "ok"


def test_the_studys_own_model_lifts_the_moho_under_the_basin(demo):
    results = demo[0] / "results"
    own, plain = (
        seisgpu.read(results / "ccp.nc"),
        seisgpu.ccp(results / "rf.h5", grid=0.2, min_radius=70),
    )
    lat, lon = np.meshgrid(own["latitude"], own["longitude"], indexing="ij")
    sediment_km, moho_km = EARTH.interfaces_km(lat, lon)
    too_deep_km = [
        (x["moho"] - moho_km).where(sediment_km > 1.5).mean()
        for x in (own, plain.reindex_like(own))
    ]
    assert too_deep_km[1] > 1.5
    assert abs(too_deep_km[0]) < 0.6 * too_deep_km[1]
    assert rms(own["moho"] - moho_km) < 1.2


def test_a_second_demo_redoes_nothing(demo, reports):
    assert set(seisgpu.demo(demo[0])["status"]) == {"up to date"}
    assert reports == []


@pytest.mark.parametrize("name", ["study.toml", "simulated", "true-model.nc"])
def test_a_folder_with_other_work_is_left_alone(tmp_path, cli, name):
    (tmp_path / name).write_text("mine")
    status, _, err = cli("demo", tmp_path)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (1, [name])
    assert "Give another folder" in err
