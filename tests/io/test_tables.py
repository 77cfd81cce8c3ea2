import csv
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu import InputError
from seisgpu.io.tables import accepted, read_table, write_table
from seisgpu.io.text import read_text

CLEAN = "network,station,lat,lon\nNA,007,39.5123,-116.25\nXX,NA,-40.125,179.5\n"
EXPECTED = {
    "network": ["NA", "XX"],
    "station": ["007", "NA"],
    "lat": [39.5123, -40.125],
    "lon": [-116.25, 179.5],
}
ROWS = CLEAN.partition("\n")[2]
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "GBK": f"华北台阵\n台网,台站,纬度,经度\n{ROWS}".encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'net,sta,lat,lon\nNA,007,"39,5123","-116,25"\nXX,NA,"-40,125","179,5"',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and units": "Net Sta Lat (deg) Lon (deg)\n" + ROWS.replace(",", " "),
    "padding": CLEAN.replace(",", " , "),
    "FDSN text": "#Network | Station | Latitude | Longitude\n" + ROWS.replace(",", "|"),
    "synonyms": f"NET,Station Code,Latitude,LONG\n{ROWS}",
    "title": f"Stations by lat, lon\nmade in 2020,,,\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n , , , \n"),
    "comments": CLEAN.replace("\n", "\n# moved, 2019\n"),
    "two files joined": CLEAN.replace("\nXX", "\nnetwork,station,lat,lon\nXX"),
    "separator at the end": CLEAN.replace("5\n", "5,\n"),
    "row of units": f"net,sta,lat,lon\n,,deg,°\n{ROWS}",
    "full-width codes": CLEAN.replace("XX", "ＸＸ").replace("007", "００７"),
    "row of sums": CLEAN + "Total,,-0.6127,63.25\n",
    "hemispheres": "net,sta,lat,lon\nNA,007,39.5123°N,116.25 W\nXX,NA,−40.125,179.5E\n",
    "west positive": "net,sta,lat,lon (W)\nNA,007,39.5123,116.25\nXX,NA,-40.125,-179.5\n",
}


def saved(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    table = read_table(saved(tmp_path, SAVED_AS[form]), required=["station", "lat", "lon"])
    assert table.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"), [("北京", "gbk"), ("Zürich", "cp1252"), ("Évora", "cp1252")]
)
def test_legacy_encodings_keep_names(tmp_path, name, encoding, caplog):
    caplog.set_level("INFO", "seisgpu")
    path = saved(tmp_path, f"site,lat\n{name},1\n".encode(encoding))
    assert read_table(path)["site"][0] == name
    assert f"read as {'GBK' if encoding == 'gbk' else 'Windows-1252'}" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Thickness [m],Vp (m/s),VS km/s,rho (kg/m³)\n500,2500,1.07,2100\n",
        "thickness,vp,vs,rho\nm,m/s,km/s,kg/m3\n500,2500,1.07,2100\n",
        "thickness (m),vp,vs,rho\n[m],[m/s],[km/s],[g/cc]\n500,2500,1.07,2.1\n",
        "thickness (m),vp,vs,rho\n0.5 km,2500 m/s,107e-2,2.1g/cm3\n",
    ],
)
def test_units_are_converted(tmp_path, text):
    assert read_table(saved(tmp_path, text)).iloc[0].to_dict() == pytest.approx(
        {"thickness_km": 0.5, "vp_km_s": 2.5, "vs_km_s": 1.07, "density_g_cm3": 2.1}
    )


def test_a_loose_heading_means_what_the_stage_needs(tmp_path):
    path = saved(tmp_path, "name,H,vs\nA,30,3.5\n")
    assert "thickness_km" in read_table(path, ["thickness_km"])
    assert {"station", "h_km"} <= set(read_table(path, ["station", "h_km"]))


def test_a_source_is_a_paths_end_only_beside_a_receiver(tmp_path):
    assert list(read_table(saved(tmp_path, "source_lat,receiver_lat\n1,2\n"))) == ["lat1", "lat2"]
    assert read_table(saved(tmp_path, "station,source_lat\nA,2\n"))["source_lat"][0] == 2


def test_a_date_and_an_hour_are_joined(tmp_path):
    table = read_table(saved(tmp_path, "Date Time Lat Lon Mw\n2011-03-11 05:46:24 38.3 142.4 9.1"))
    assert (table["time"][0], table["magnitude"][0]) == ("2011-03-11 05:46:24", 9.1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("title\n\nstation,lat\nA,1\n\nB,north\n", "table.csv, line 6: lat is 'north'"),
        ("lat,lon\n#DIV/0!,1\n2,3\n", "line 2: lat is '#DIV/0!'"),
        ("lat,elevation\n1,30 ft\n", "line 2: elevation_m is '30 ft'"),
        ("lat,elevation\ndeg,ft\n1,30\n", "line 2: lat is 'deg'"),
        ("station,lat\nA,True\n", "line 2: lat is 'True'"),
        ("station,lat\nA,inf\n", "line 2: lat is infinite"),
        ('station,lat,elevation\nA,1.5,"1,500"\n', "decimals or thousands"),
        ("station;lat;elevation\nA;1,5;1.500\n", "decimals or thousands"),
        ("station,lat,lon\nA,39,5,116,2\n", "line 2, has 5 cells, not 3"),
        ("station,lat\n" + "A,1\n" * 200 + "B,1,5,2\n", "line 202, has 4 cells"),
        ("station lat lon\nA 1 2\nB 2\n", "line 3, has 2 cells"),
        ("station,lat,lon,status\nA,1,2,ok\nB,1,2", "cut short"),
        ('station,lat\n"A,1\nB,2\n', "quotation mark"),
        ("station,latitude,Latitude\nA,1,2\n", "two different columns"),
        ("station,lon\nA,1\n", "no column lat; its columns are station, lon"),
        ("A,1,2\nB,3,4\n", "no header"),
        ("station,lat\n", "no rows"),
        ("station,lat,format_version\nA,1,2\n", "format version 2"),
        ("", "is empty"),
        (" \n\n", "is empty"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04\x14\x00\x06", "workbook"),
        ("site,lat\nFië Létô-Geçbôtâ,1\n".encode() + b"\xe9,2\n", "line 3, has a byte"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_faults_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(tmp_path, content), required=["lat"])


def test_missing_and_oversized_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a file"):
        read_table(tmp_path)
    with pytest.raises(InputError, match="over the limit"):
        read_text(saved(tmp_path, gzip.compress(b"a" * 3_000_000)), max_bytes=1 << 20)


def test_a_table_in_memory_gets_the_same_names_and_types():
    given_table = pd.DataFrame({"Sta": [7, 8], "Latitude": ["1.5", None], "Status": ["OK", "bad"]})
    table = read_table(given_table, ["station", "lat"])
    assert accepted(table).to_dict("list") == {"station": ["7"], "lat": [1.5], "status": ["ok"]}
    assert list(given_table) == ["Sta", "Latitude", "Status"]


def test_numbers_keep_their_digits(tmp_path):
    table = pd.DataFrame({"lon": [116.1234567, np.nan], "time_s": 1299822384.125, "count": [3, 4]})
    write_table(table, tmp_path / "out.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "out.csv"), table, check_exact=True)


@given(st.lists(st.text("=+-@'#,;\"a1 \t台", min_size=1).map(str.strip).filter(bool), min_size=1))
def test_text_survives_and_never_runs_as_a_formula(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("tables") / "out.csv"
    write_table(pd.DataFrame({"site": names, "lat": -1.5}), path)
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))[1:]
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert read_table(path).to_dict("list") == {"site": names, "lat": [-1.5] * len(names)}
