"""Catalogues in their several forms."""

from types import SimpleNamespace

import numpy as np
import obspy
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.metadata.events import read_events

TOHOKU = [1299822384.0, 38.3, 142.4, 29.0, 9.1]


@pytest.mark.parametrize("name", ["rf-pb01/example_events.xml", "rf-oplo/00_eq_events.xml"])
def test_quakeml_is_read_as_obspy_reads_it(real_data, name):
    catalogue, rows = obspy.read_events(real_data / name), []
    for event in catalogue:
        at = event.preferred_origin() or event.origins[0]
        size = (event.preferred_magnitude() or event.magnitudes[0]).mag
        rows.append((at.time.timestamp, at.latitude, at.longitude, at.depth / 1000, size))
    for source in (real_data / name, catalogue):
        assert np.abs(read_events(source).to_numpy() - sorted(rows)).max() < 1e-4


@pytest.mark.parametrize(
    "text",
    [
        "time,lat,lon,depth_km,magnitude\n2011-03-11T05:46:24Z,38.3,142.4,29,9.1",
        "time,latitude,longitude,depth,mag\n2011-03-11T14:46:24+09:00,38.3,142.4,29000,9.1",
        "Date;Time;Lat;Lon;Depth (km);Mag\n2011-03-11;05:46:24;38,3;142,4;29;9,1",
        "time,lat,lon,depth_km,magnitude\n2011/03/11 05:46:24,38.3,142.4,29,9.1",
        "time,lat,lon,depth_km,magnitude\n2011-03-11 05:46:24,38.3,142.4,29,\n"
        "2011-03-11 05:46:26,38.1,142.5,,9.1",
    ],
)
def test_event_lists_as_people_write_them(tmp_path, text):
    (tmp_path / "events.csv").write_text(text)
    assert read_events(tmp_path / "events.csv").to_numpy().tolist() == [TOHOKU]


@pytest.mark.parametrize(
    "times",
    [
        ("11.03.2011 05:46:24", "12.03.2011 00:00:00"),
        ("11/03/2011 05:46:24", "13/03/2011 00:00:00"),
        ("3/11/2011 05:46:24", "3/13/2011 00:00:00"),
        ("11 Mar 2011 05:46:24", "12-Mar-2011 00:00:00"),
        ("40613.2405556", "40614.5"),
        ("1299822384", "1299922384"),
    ],
)
def test_dates_that_have_one_reading(tmp_path, times):
    (tmp_path / "events.csv").write_text("time,lat,lon\n" + "".join(f"{x},1,2\n" for x in times))
    first_s, _ = read_events(tmp_path / "events.csv")["time_s"]
    assert first_s == pytest.approx(TOHOKU[0], abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,lat,lon\n03/04/2011 05:46,38,142", "order of day and month"),
        ("time,lat,lon\n2011-03-11T05:46:24,142,38", "no usable event"),
        ("lat,lon\n38,142", "no column time"),
        ("<quakeml><event>", "not whole QuakeML"),
    ],
)
def test_a_catalogue_of_no_use_is_refused(tmp_path, text, message):
    (tmp_path / "events.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_events(tmp_path / "events.txt")


@pytest.mark.parametrize("depth", [29.0, 29_000.0])
def test_sac_headers_give_one_event_for_its_three_files(depth):
    header = {"evla": 38.3, "evlo": 142.4, "evdp": depth, "mag": 9.1, "o": -600.0}
    files = [SimpleNamespace(header=header, reference_s=TOHOKU[0] + 600)] * 3
    assert read_events(None, files).to_numpy().tolist() == [TOHOKU]


@pytest.mark.parametrize("header", [{}, {"evla": 0.0, "evlo": 0.0}])
def test_records_that_name_no_event_ask_for_a_catalogue(header):
    with pytest.raises(InputError, match="--events"):
        read_events(None, [SimpleNamespace(header=header, reference_s=0)])


@pytest.mark.parametrize(
    ("depths", "wanted_km"),
    [
        ([19700, 700, -1500], [19.7, 0.7, -1.5]),
        ([-33, -600, -2], [33, 600, 2]),
        ([33, 700, -2], [33, 700, -2]),
        ([*[33] * 9, 3300], [*[33] * 9, np.nan]),
    ],
)
def test_depths_have_one_unit_and_one_sign(tmp_path, depths, wanted_km):
    rows = [f"{2001 + at}-01-01,1,2,{depth},automatic" for at, depth in enumerate(depths)]
    (tmp_path / "events.csv").write_text("\n".join(["time,lat,lon,depth,status", *rows]))
    np.testing.assert_allclose(read_events(tmp_path / "events.csv")["depth_km"], wanted_km)


def test_a_catalogues_own_status_is_not_ours(tmp_path):
    words = ["reviewed", "automatic", "deleted"]
    rows = [f"{2001 + at}-01-01,1,2,{word}" for at, word in enumerate(words)]
    (tmp_path / "events.csv").write_text("\n".join(["time,lat,lon,status", *rows]))
    assert len(read_events(tmp_path / "events.csv")) == 2


def test_records_cut_round_p_need_an_origin_or_a_pick():
    def files(**header):
        header |= {"evla": 38.3, "evlo": 142.4, "evdp": 29.0, "stla": 40.0, "stlo": 80.0}
        start_s = TOHOKU[0] + 480
        return [SimpleNamespace(header=header, reference_s=start_s, end_s=start_s + 200, path="a")]

    with pytest.raises(InputError, match="origin time is missing"):
        read_events(None, files())
    for pick in ({"a": 30.0}, {"t1": 30.0, "kt1": "P"}):
        assert read_events(None, files(**pick))["time_s"][0] == pytest.approx(TOHOKU[0], abs=15)


@pytest.mark.parametrize("name", ["ZMAP", "NORDIC", "SCML"])
@pytest.mark.filterwarnings("ignore")
def test_formats_that_only_obspy_reads(tmp_path, name):
    catalogue = obspy.read_events()
    catalogue.write(str(tmp_path / "events[1]"), name)
    found, wanted = read_events(tmp_path / "events[1]"), read_events(catalogue)
    np.testing.assert_allclose(found.iloc[:, :4], wanted.iloc[:, :4], atol=0.1, rtol=0)


def test_noise_in_place_of_p_is_blamed_on_the_missing_origin(tmp_path):
    header = {"evla": 38.3, "evlo": 142.4, "evdp": 29.0, "stla": 40.0, "stlo": 80.0}
    for seed, component in enumerate("ZNE"):
        stats = {"station": "A", "channel": f"BH{component}", "sampling_rate": 10, "sac": header}
        noise = np.random.default_rng(seed).normal(size=9000).astype("f4")
        obspy.Trace(noise, stats | {"starttime": TOHOKU[0]}).write(str(tmp_path / component), "SAC")
    with pytest.raises(InputError, match="origin time is missing"):
        seisgpu.rf(tmp_path, tmp_path / "rf.h5", backend="cpu", threads=1)
