"""`scan` says what an archive holds and lacks, and its estimate is that of the real run."""

import pandas as pd
import pytest

import seisgpu
from seisgpu.io.tables import read_table
from seisgpu.plots.archive import availability_chart, station_map
from tests.support.archives import epoch, inventory, trace, write


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A and B are whole, either side of 180 degrees; C has no response, and D no metadata."""
    folder = tmp_path_factory.mktemp("archive")
    write(folder / "a", *(trace(f"LH{name}") for name in "ZNE"))
    write(folder / "b", trace("BHZ", station="B", rate_hz=4, until_s=5400))
    write(folder / "others", trace(station="C", since_s=3600), trace(station="D"))
    metadata = inventory(*(epoch(f"LH{name}") for name in "ZNE"), lon=179.5)
    metadata += inventory(epoch("BHZ"), station="B", lon=-179.5)
    metadata += inventory(epoch(gain=None), station="C", lat=41, lon=179)
    metadata.write(folder / "meta.xml", "STATIONXML")
    (folder / "notes.txt").write_text("serviced in May")
    return folder


@pytest.fixture(scope="module")
def found(folder):
    return seisgpu.scan(folder)


def test_the_tables_hold_what_was_written(found, folder):
    stations = found.stations.set_index("station")
    assert stations["status"].tolist() == ["ok", "ok", "no response", "no coordinates"]
    assert stations["response"].tolist() == ["flagged", "flagged", "none", "none"]
    assert stations["channels"].tolist() == ["LH[ENZ]", "BHZ", "LHZ", "LHZ"]
    assert stations["rates_hz"].tolist() == ["1", "4", "1", "1"]
    assert (24 * stations["recorded_days"]).tolist() == pytest.approx([2, 1.5, 1, 2], abs=0.01)
    assert "poles and zeros only" in stations["notes"]["XX.A"]
    shares = found.days.query("station == 'XX.B'").set_index("date")["coverage"].to_dict()
    assert shares == pytest.approx({"2020-12-31": 1 / 24, "2021-01-01": 1 / 48}, abs=1e-6)
    assert list(found.skipped_files) == [str(folder / "notes.txt")]


def test_the_estimate_follows_the_settings(found, folder):
    assert found.needs.pairs == 1
    assert seisgpu.scan(folder, response=False).needs.pairs == 3
    assert seisgpu.scan(folder, response=False, max_distance=100).needs.pairs == 1
    assert seisgpu.scan(folder, max_lag=100).needs.store_bytes < found.needs.store_bytes / 4
    assert len(seisgpu.scan(folder, end="2020-12-31").days) == 3


def test_an_archive_that_cannot_be_correlated_is_still_listed(folder):
    found = seisgpu.scan(folder / "others")
    assert found.needs is None
    assert "No coordinates: XX.C, XX.D; give --stations" in str(found)
    assert "correlate cannot run on this yet" in str(found)


def test_the_command_writes_figures_and_is_not_misled_by_them(cli, tmp_path, monkeypatch, folder):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli("scan", folder)
    assert status == 0
    assert "No coordinates: XX.D;" in out
    assert "No response: XX.C, XX.D;" in out
    assert "of memory" in out
    assert "Kept 2 of 4 stations" in err
    names = {path.name for path in (tmp_path / "seisgpu-scan").iterdir()}
    assert names == {f"archive{x}" for x in (".csv", "-days.csv", "-availability.png", "-map.png")}
    assert read_table("seisgpu-scan/archive.csv")["lon"][1] == -179.5
    assert seisgpu.scan([folder / "a", tmp_path]).stations["status"][0] == "no coordinates"


def test_a_station_list_is_not_overwritten(folder, tmp_path):
    (listed := tmp_path / "list.csv").write_text("station,lat,lon\nA,1,2\n")
    with pytest.raises(seisgpu.InputError, match="also an input"):
        seisgpu.scan(folder, listed, stations=listed)


def test_the_figures_show_the_tables(found):
    shown = availability_chart(found.stations, found.days).axes[0].images[0].get_array()
    assert shown.mask.tolist() == [[False, False], [False, False], [True, False], [False, False]]
    assert shown[1].tolist() == pytest.approx([100 / 24, 100 / 48], abs=1e-3)
    west, east = station_map(found.stations).axes[0].get_xlim()
    assert east - west < 3


def test_days_years_apart_stay_visible(found):
    days = pd.DataFrame({"station": "XX.A", "date": ["2001-01-01", "2020-01-01"], "coverage": 1})
    assert availability_chart(found.stations, days).axes[0].images[0].get_array().shape == (4, 2)


def test_correlations_among_real_records_are_not_taken_for_stations(real_data):
    found = seisgpu.scan(real_data / "california")
    assert found.stations["status"].tolist() == ["ok"] * 7
    assert (found.days["date"].min(), found.days["date"].max()) == ("2005-04-01", "2005-05-31")
    assert list(found.skipped_files.values()) == ["is a SAC correlation, not a record"] * 21


def test_its_table_with_coordinates_filled_in_is_a_station_list(found, folder, tmp_path):
    found.stations.fillna({"lat": 42, "lon": 178}).to_csv(tmp_path / "filled.csv")
    again = seisgpu.scan(folder, stations=tmp_path / "filled.csv", response=False)
    assert again.needs.pairs == 6
