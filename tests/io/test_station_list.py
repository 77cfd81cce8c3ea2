"""Station lists in metres."""

import numpy as np
import pandas as pd
import pytest

from seisgpu import InputError
from seisgpu.geometry import geodesic
from seisgpu.io.metadata.station_list import read_station_list


def read(tmp_path, text):
    (tmp_path / "list.txt").write_text(text)
    return list(read_station_list(tmp_path / "list.txt"))


@pytest.mark.parametrize(
    "text",
    [
        "station,x_m,y_m\nUT.A,0,0\nUT.B,30,40\n",
        "Name;X (km);Y (km)\nUT.A;0,01;0,01\nUT.B;0,04;0,05\n",
        "UT_A\t0\t0\r\nUT_B\t30\t40\r\n",
        "station easting northing\nUT.A 549990 5427000\nUT.B 550020 5427040\n",
    ],
)
def test_a_local_grid_keeps_distance_and_azimuth(tmp_path, text):
    a, b = read(tmp_path, text)
    assert (a.network, a.station, a.has_position) == ("UT", "A", True)
    path = geodesic(a.lat, a.lon, b.lat, b.lon)
    assert path.distance_km == pytest.approx(0.05, rel=1e-5)
    assert path.azimuth_deg == pytest.approx(np.degrees(np.arctan2(3, 4)), abs=1e-3)


@pytest.mark.parametrize("system", [{"crs": "EPSG:32633"}, {"epsg": 32633}])
def test_a_projection_gives_places_on_the_globe(system):
    table = pd.DataFrame({"station": ["A"], "x_m": 500_000, "y_m": 4_982_950.4, **system})
    [station] = read_station_list(table)
    assert (station.lat, station.lon) == pytest.approx((45, 15), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("A 38.1 114.2\nB 38.2 114.3\n", "metres or degrees"),
        ("station,x,y\nA,114.2,38.1\nB,114.3,38.2\n", "metres or degrees"),
        ("station,x_m,y_m\nA,0,0\nB,ten,3\n", "gives B no number"),
        ("station,x_m,y_m\nA,0,0\nB,500000,5427000\n", "too far"),
        ("station,x_m,y_m,crs\nA,0,0,nowhere\n", "unknown"),
        ("station,x_m,y_m,crs\nA,0,0,EPSG:4326\n", "no projection"),
    ],
)
def test_doubtful_positions_are_refused(tmp_path, text, named):
    with pytest.raises(InputError, match=named):
        read(tmp_path, text)
