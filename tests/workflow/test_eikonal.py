import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.errors import InputError
from seisgpu.study.demo.earthquakes import write_earthquake_archive
from tests.support.earthquakes import RAYLEIGH, error_percent, rms, square_array, vertical_field


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    field = vertical_field(square_array(5, 50), 4, second_train=0.15, rate_hz=1.0)
    return write_earthquake_archive(field, tmp_path_factory.mktemp("earthquakes"))


def run(archive, **keywords):
    usual = {"events": archive.events, "stations": archive.stations, "periods": "30,50"}
    return seisgpu.eikonal(archive.records, **usual | keywords)


def words(archive, out):
    sources = "--events", archive.events, "--stations", archive.stations
    return "eikonal", archive.records, *sources, "--periods", "50,30", "--grid", 0.25, "--out", out


def test_raw_counts_to_maps_and_figures(archive, cli, tmp_path):
    out = tmp_path / "maps.nc"
    outcome = cli(*words(archive, out), "--show-event", "2021-01-01T05:10")
    assert outcome.status == 0
    assert "Kept 4 of 4 events." in outcome.err
    assert "poles and zeros only" not in outcome.err
    maps = xr.load_dataset(out)
    assert np.all(rms(error_percent(maps, "phase", RAYLEIGH.phase_at([30, 50]))) < 0.2)
    assert maps["phase_sigma"].dims == ("period", "latitude", "longitude")
    assert maps.attrs["amplitude_correction"] == "Helmholtz"
    assert maps.attrs["event_shown"] == "2021-01-01T05:00:00"
    drawn = seisgpu.plot(tmp_path / "maps-event.nc", periods=30)
    assert [path.stem for path in drawn] == ["maps-event-section", "maps-event-fields"]


def test_without_responses_the_correction_is_skipped_and_that_is_said(archive, cli, tmp_path):
    outcome = cli(*words(archive, tmp_path / "maps.nc"), "--no-response", "--select", "*[02468]")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert "amplitude (Helmholtz) correction is skipped" in outcome.err
    assert maps.attrs["amplitude_correction"] == "none"
    np.testing.assert_array_equal(maps["phase"], maps["phase_apparent"])


def test_a_station_list_alone_skips_the_correction(archive, caplog):
    maps = run(archive, stations=square_array(5, 50), select="*[02468]", periods=30)
    assert "No station has a response" in caplog.text
    assert maps.attrs["amplitude_correction"] == "none"


def test_back_ends_and_threads_agree(archive, simulated_gpu):
    cpu = run(archive, backend="cpu", threads=1)
    xr.testing.assert_identical(cpu, run(archive, backend="cpu", threads=2))
    np.testing.assert_allclose(run(archive, backend="gpu")["phase"], cpu["phase"], rtol=1e-4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_magnitude": 9}, "4 magnitude too small .see --min-magnitude"),
        ({"min_events": 5}, "the most is 4.*--min-events"),
        ({"min_snr": 1e6}, "low snr .see --min-snr"),
        ({"select": "S000,S001"}, "2 station.*at least 5"),
        ({"select": "S00[0-4]"}, "line of stations"),
        ({"neighbour_distance": 5}, "0 pairs.*--neighbour-distance"),
        ({"grid": 1e-4}, "larger --grid"),
        ({"periods": 0.01}, "too short for events"),
        ({"events": pd.DataFrame({"time": ["2010-01-01"], "lat": 0, "lon": 80})}, "25 no data"),
    ],
)
def test_a_run_left_with_nothing_says_why_and_writes_nothing(archive, tmp_path, keywords, message):
    with pytest.raises(InputError, match=message):
        run(archive, out=tmp_path / "maps.nc", **keywords)
    assert not list(tmp_path.iterdir())


def test_neither_output_replaces_an_input(archive, tmp_path):
    events = shutil.copy(archive.events, tmp_path / "maps-event.nc")
    with pytest.raises(InputError, match="also an input"):
        run(archive, out=tmp_path / "maps.nc", events=events)


def test_hawaii_has_no_skipped_cycles(real_data):
    maps = seisgpu.eikonal(real_data / "hawaii-events", periods="25,40,50,60,80", grid=0.5)
    assert maps["phase"].mean(("latitude", "longitude")).to_numpy() == pytest.approx(
        4.025, abs=0.125
    )
    # Over 200 km, one cycle at 80 s would more than halve a velocity.
    assert 3.7 < maps["phase"].min() < maps["phase"].max() < 4.4
    assert np.all(maps["events_used"] >= 20)
    # The swell is slow.
    assert maps["phase"].sel(period=40, latitude=21, longitude=-157) < 3.97
