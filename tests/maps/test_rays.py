import numpy as np
import pytest

from seisgpu.data.grid import Grid
from seisgpu.maps.rays import azimuthal_matrix, bundle_order, gram, ray_matrix
from tests.support.paths import all_pairs, jittered_array, trace


def rays_near(lat, lon):
    ends = all_pairs(jittered_array(5, 5, 1.0, lat, lon))
    return ends, trace(ends, 200)


@pytest.mark.parametrize(("lat", "lon"), [(0, 0), (-40, 180), (70, -100)])
def test_rays_average_a_field_as_geodesics_do(lat, lon):
    ends, (at_lat, at_lon, _, _) = rays_near(lat, lon)
    grid = Grid.around([lat - 3, lat + 3], [lon - 8, lon + 8], 0.1)

    def field(north, east):
        return np.sin(north) * np.cos(np.radians(40 * east))

    found = ray_matrix(grid, ends) @ field(*grid.nodes())
    assert found == pytest.approx(field(at_lat, at_lon).mean(axis=1), abs=3e-3)


def test_azimuthal_terms_follow_the_local_azimuth():
    ends, (_, _, azimuth, _) = rays_near(60, 20)
    grid = Grid.around([55, 65], [10, 30], 1.0)
    terms = azimuthal_matrix(grid, ends).toarray().reshape(len(ends), 2, -1).sum(axis=2)
    expected = np.exp(2j * np.radians(azimuth)).mean(axis=1)
    assert terms @ [1, 1j] == pytest.approx(expected, abs=5e-3)


def test_gram_is_the_plain_product_in_any_order():
    ends, grid = rays_near(30, 100)[0], Grid.around([27, 33], [97, 103], 0.25)
    order = bundle_order(ends)
    assert sorted(order) == list(range(len(ends)))
    dense = ray_matrix(grid, ends).toarray()
    for rows in (ends, ends[order]):
        np.testing.assert_allclose(gram(ray_matrix(grid, rows)), dense.T @ dense, atol=1e-12)
