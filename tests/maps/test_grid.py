import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.data.grid import KM_PER_DEGREE, Grid, round_step_deg, station_spacing_km
from seisgpu.errors import InputError


@given(st.floats(-80, 80), st.floats(-180, 360), st.sampled_from([0.01, 0.25, 0.3, 2.0]))
def test_a_grid_holds_its_points_and_interpolates_a_plane_exactly(lat, lon, step_deg):
    north, east = np.random.default_rng(0).uniform(-1, 1, (2, 20))
    grid = Grid.around(lat + north, (lon + east + 180) % 360 - 180, step_deg)
    assert np.ptp(grid.longitude) < 2 + 2.01 * step_deg
    assert np.allclose(np.diff(grid.longitude), step_deg)
    node_east = (grid.longitude - lon + 180) % 360 - 180
    plane = 2 * (grid.latitude[:, None] - lat) - node_east
    found = grid.interpolate(plane, lat + north, lon + east)
    assert found == pytest.approx(2 * north - east, abs=1e-3)


def test_points_off_the_grid_or_among_empty_nodes_are_nan():
    grid = Grid(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    values = np.array([[4.0, np.nan], [4.0, np.nan]])
    found = grid.interpolate(values, [0.5, 0.5, 1.5], [0.25, 0.75, 0.0])
    np.testing.assert_array_equal(found, [4, np.nan, np.nan])


def test_a_huge_grid_is_refused():
    with pytest.raises(InputError, match="larger --grid"):
        Grid.around([0, 50], [0, 50], 1e-5)


def test_spacing_of_a_square_array_ignores_repeats():
    lat, lon = np.tile(np.mgrid[:6, :6].reshape(2, -1) * 0.1, 2)
    assert station_spacing_km(lat, lon) == pytest.approx(0.1 * KM_PER_DEGREE, rel=1e-3)
    assert [round_step_deg(km) for km in (1.8, 30, 60)] == [0.01, 0.25, 0.5]
