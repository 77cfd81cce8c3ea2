import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from seisgpu.data.grid import KM_PER_DEGREE, Grid
from seisgpu.maps.gridding import Gridder, Sites
from tests.support.paths import jittered_array

PLACES = jittered_array(6, 6, 1.0, 0.0, 0.0)


def test_no_tension_gives_the_thin_plate_spline():
    values = np.sin(PLACES[:, :1]) * np.cos(PLACES[:, 1:])
    grid = Grid.around([-5, 5], [-5, 5], 0.125)
    nodes = np.c_[grid.nodes()]
    inside = abs(nodes).max(axis=1) < 2.3
    found = Gridder(grid, KM_PER_DEGREE, 0).fit(Sites(*PLACES.T), values)[inside]
    spline = RBFInterpolator(PLACES, values, kernel="thin_plate_spline")(nodes[inside])
    assert found == pytest.approx(spline.clip(values.min(), values.max()), abs=0.02)


def test_a_step_does_not_overshoot_into_negative_thickness():
    thickness_km = np.where(PLACES[:, 1:] > 0, 5.0, 0.0)
    grid = Grid.around(*PLACES.T, 0.25)
    found = Gridder(grid, KM_PER_DEGREE, 0.1).fit(Sites(*PLACES.T), thickness_km)
    assert (found.min(), found.max()) == (0, 5)
    assert grid.weights(*PLACES.T) @ found == pytest.approx(thickness_km, abs=0.5)
