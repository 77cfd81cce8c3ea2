"""What `hk` offers a station that fails: other traces, and settings of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.receivers.choices import read_rejected_traces
from tests.support.receivers import crust, synthetic, write_sac

PLAIN = {"basin_fit": "never", "backend": "cpu", "h_step": 0.2, "kappa_step": 0.01}


@pytest.fixture(scope="module")
def split():
    """A Moho at 30 km to the east and at 42 km to the west, and a sound station beside it."""
    east, west = (synthetic(crust(h_km), 12, noise=0.03) for h_km in (30, 42))
    azimuth = np.r_[np.linspace(10, 170, 12), np.linspace(190, 350, 12)]
    table = pd.concat([east.table, west.table], ignore_index=True)
    table = table.assign(back_azimuth_deg=azimuth, time_s=1.6e9 + 86400 * np.arange(24))
    both = replace(east, radial=np.vstack([east.radial, west.radial]), table=table)
    return [both, replace(east, station="XX.B")]


def results(stations, **settings):
    return seisgpu.hk(stations, **PLAIN | settings).set_index("station")


def test_back_azimuths_separate_two_crusts(split):
    assert results(split)["status"]["XX.A"] != "ok"
    for ranges, h_km in (((0, 180), 30), ((180, 0), 42), ((-60, -5, 185, 290), 42)):
        table = results(split, back_azimuth=ranges, select="A")
        assert list(table["status"].items()) == [("XX.A", "ok")]
        assert table["h_km"]["XX.A"] == pytest.approx(h_km, abs=0.7)


def test_a_table_gives_each_station_its_own_settings(split, tmp_path):
    (tmp_path / "own.csv").write_text(
        "station,back_azimuth_min_deg,back_azimuth_max_deg,h_min_km,Vp (km/s),accept,note\n"
        "A,180,360,35,,,west only\nXX.B,,,,6.6,,\n"
    )
    table = results(split, per_station=tmp_path / "own.csv")
    assert list(table["status"]) == ["ok", "ok"]
    assert list(table["vp_km_s"]) == [6.3, 6.6]
    assert list(table["h_km"]) == pytest.approx([42, 31.7], abs=0.5)
    forced = results(split, per_station=pd.DataFrame({"station": ["A"], "accept": "yes"}))
    assert forced["status"]["XX.A"] == "ok"
    assert forced["h_sigma"]["XX.A"] > 0
    assert "overrules" in forced["note"]["XX.A"]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"station": ["A"], "h_minimum": 30}, "h_minimum"),
        ({"station": ["A"], "vp_km_s": 63}, "station A"),
        ({"station": ["A", "A"], "vp_km_s": 6}, "one row"),
        ({"station": ["Z"], "vp_km_s": 6}, "none of the stations"),
        ({"station": ["A"], "back_azimuth_min_deg": 6}, "give both"),
    ],
)
def test_a_faulty_table_is_refused(split, own, message):
    with pytest.raises(InputError, match=message):
        results(split, per_station=pd.DataFrame(own))


def test_listed_traces_are_left_out(split, tmp_path, caplog):
    minutes = pd.to_datetime(split[0].table["time_s"][:12], unit="s").dt.strftime("%Y-%m-%dT%H:%M")
    rows = [("A", time) for time in minutes] + [("XX.B", None), ("A", "1999-01-01")]
    table = results(split, reject=pd.DataFrame(rows, columns=["station", "time"]))
    assert list(table["rejected"]) == [12, 12]
    assert table["h_km"]["XX.A"] == pytest.approx(42, abs=0.5)
    assert table["status"]["XX.B"] == "every trace is on the list of rejects"
    assert "such as row 14" in caplog.text
    by_file = results(write_sac(tmp_path, split[1]), reject=pd.DataFrame({"file": ["x/A.3.sac"]}))
    assert by_file["count"]["XX.A"] == 11
    for bad, message in (({"time": ["soon"]}, "soon"), ({"station": ["A"], "event": 7}, "whole")):
        with pytest.raises(InputError, match=message):
            results(split, reject=pd.DataFrame(bad))


def test_the_error_of_vp_is_what_a_change_of_vp_does(split):
    fine = {"h_step": 0.02, "h_range": (26, 34), "kappa_step": 0.002}
    low, plain, high = (results(split[1], vp=vp, **fine).iloc[0] for vp in (6.0, 6.3, 6.6))
    doubtful = results(split[1], vp_sigma=0.3, **fine).iloc[0]
    assert doubtful["h_sigma_vp"] == pytest.approx((high["h_km"] - low["h_km"]) / 2, rel=0.05)
    assert doubtful["h_sigma"] == pytest.approx(
        np.hypot(plain["h_sigma"], doubtful["h_sigma_vp"]), 0.01
    )


def test_ecuadors_cordillera_is_rescued_by_a_lower_gaussian(real_data):
    data, chosen = real_data / "rf-ecuador", {"select": "VCES,TULM"}
    assert "ok" not in set(results(data, **chosen)["status"])
    assert set(results(data, max_gauss=1.5, **chosen)["status"]) == {"ok"}


def test_a_list_of_rejects_may_be_begun_empty(tmp_path):
    (tmp_path / "rejects.csv").write_text("station,time\n")
    assert read_rejected_traces(tmp_path / "rejects.csv") is None
