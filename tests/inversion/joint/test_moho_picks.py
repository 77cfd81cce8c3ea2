import numpy as np
import pytest

from seisgpu.inversion.linear import picks
from seisgpu.inversion.linear.layer_grid import LayerGrid, Start
from seisgpu.inversion.models.zones import Structure
from seisgpu.inversion.settings import InvertSettings

SETTINGS = InvertSettings()
GRID = LayerGrid(Start(5, 36, 1.75, (2.5, 3.5, 4.5)), Structure((), 200, 200, (0, 6)), SETTINGS)


def step(depth_km, size_km_s):
    return size_km_s * np.clip((GRID.edges_km[1:] - depth_km) / GRID.thickness_km, 0, 1)


@pytest.mark.parametrize("moho_km", [30.0, 33.4, 41.75])
def test_the_moho_is_the_steepest_rise_near_mantle_speeds(moho_km):
    fast_body = step(12, 0.9) - step(16, 0.9)
    vs = (2.0 + step(3, 1.5) + fast_body + step(moho_km, 0.8))[None]
    picked = picks.moho_km(vs, GRID, SETTINGS)
    assert picked == pytest.approx(moho_km, abs=0.01)
    assert picks.moho_jump_km_s(vs, GRID, picked) == pytest.approx(0.8)
    assert picks.sediment_km(vs, GRID, SETTINGS) == 3


def test_a_profile_that_stays_slow_has_no_moho():
    assert np.isnan(picks.moho_km((3.5 + step(36, 0.5))[None], GRID, SETTINGS))
