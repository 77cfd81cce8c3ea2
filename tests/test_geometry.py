"""Geodesics against the figure of WGS84, and longitudes across 180 degrees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.geometry import central_longitude, geodesic, wrap_longitude

EQUATORIAL_DEGREE_KM = 6378.137 * np.pi / 180


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ((0, 10, 0, 11), (EQUATORIAL_DEGREE_KM, 90, 270)),
        ((0, -179.5, 0, 179.5), (EQUATORIAL_DEGREE_KM, 270, 90)),
        ((0, 0, 90, 0), (10001.965729, 0, 180)),
    ],
)
def test_known_paths(ends, expected):
    np.testing.assert_allclose(geodesic(*ends), expected, atol=1e-6)


def test_arguments_broadcast():
    assert geodesic([[0], [1]], 0, [3, 4, 5], 6).distance_km.shape == (2, 3)
    assert geodesic([0], [0], [1], [1]).azimuth_deg.shape == (1,)
    assert geodesic([], [], [], []).distance_km.shape == (0,)


@given(st.floats(-720, 720), st.floats(-180, 180))
def test_wrapping_keeps_the_meridian(lon, centre):
    wrapped = wrap_longitude(lon, centre)
    assert abs(wrapped - centre) <= 180 + 1e-9
    assert np.exp(1j * np.radians(wrapped)) == pytest.approx(np.exp(1j * np.radians(lon)))


def test_an_array_across_180_degrees_stays_together():
    lon = [178.1, -179.9, np.nan]
    assert central_longitude(lon) == pytest.approx(179.1)
    assert wrap_longitude(lon, 179.1)[:2].tolist() == [178.1, pytest.approx(180.1)]
