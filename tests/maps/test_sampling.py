import numpy as np
import pandas as pd
import pytest

from seisgpu.data.grid import Grid
from seisgpu.data.maps import new_maps
from seisgpu.maps.sampling import predict_times, sample_curves
from tests.support.paths import path_table

GRID = Grid(np.arange(10, 13.0), np.arange(178, 183.0))
STATIONS = pd.DataFrame({"station": ["A", "far"], "lat": [10.4, 50], "lon": [-179.3, 0]})


def sloping(lat, lon, azimuth=None):
    return 3 + 0.01 * (lat - 10) + 0.02 * (lon % 360 - 180)


def maps():
    phase = sloping(*GRID.nodes()).reshape(GRID.shape) * np.array([1, 1.1])[:, None, None]
    resolution_km = np.ones_like(phase) * np.array([50, 300])[:, None, None]
    return new_maps(GRID, [10, 20], {"phase": phase, "resolution_km": resolution_km})


@pytest.mark.parametrize(("nearest", "place"), [(False, (10.4, 180.7)), (True, (10, 181))])
def test_curves_at_stations(nearest, place):
    curves = sample_curves(maps(), STATIONS, nearest=nearest)
    assert list(curves["site"]) == ["A", "A"]
    assert list(curves["phase_km_s"]) == pytest.approx(sloping(*place) * np.array([1, 1.1]))


def test_curves_at_nodes_leave_out_poor_resolution():
    curves = sample_curves(maps(), max_resolution_km=200)
    assert len(curves) == GRID.size and set(curves["period_s"]) == {10}
    assert curves["phase_km_s"].values == pytest.approx(sloping(curves["lat"], curves["lon"]))


def test_times_are_predicted_only_where_mapped():
    ends = np.array([[10.2, 178.5, 11.8, -178.5], [10.2, 178.5, 20, 170]])
    truth = path_table(ends, sloping).iloc[0]
    times_s = predict_times(maps(), ends, [10, 15, 30])
    expected_s = truth["distance_km"] / truth["phase_km_s"] * np.array([1, (1 + 1 / 1.1) / 2])
    assert times_s[0, :2] == pytest.approx(expected_s, rel=1e-4)
    assert np.isnan(times_s[0, 2]) and np.isnan(times_s[1]).all()
