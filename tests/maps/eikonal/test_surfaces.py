import numpy as np
import pytest

from seisgpu.geometry import geodesic
from seisgpu.maps.eikonal.surfaces import Smoother, covered
from seisgpu.measure.delays.neighbours import pair_neighbours
from tests.support.earthquakes import square_array

ARRAY = pair_neighbours(*square_array(16, 30, lon=180)[["lat", "lon"]].to_numpy().T, None)
EVERY, LEVEL = np.ones(256, bool), np.ones((256, 1))


def fit(smoother, values, tolerance):
    return smoother.fit(values, EVERY, LEVEL, smoother.projector(EVERY, LEVEL), tolerance)[0]


def test_slope_and_laplacian_of_a_bump_across_180_degrees():
    def bump(lat, lon):
        path = geodesic(lat, lon, 38, 180)
        return path, np.exp(-((path.distance_km / 90) ** 2) / 2)

    smoother, lat, lon = (
        Smoother(ARRAY, 75),
        np.array([38, 38.5, 37.2]),
        np.array([180, 180.9, 179]),
    )
    surface = fit(smoother, bump(ARRAY.lat, ARRAY.lon)[1], (1, 1))
    _, north, east, laplacian = surface.weights @ smoother.kernels(lat, lon)
    path, height = bump(lat, lon)
    slope = height * path.distance_km / 90**2 * np.exp(1j * np.radians(path.azimuth_deg))
    assert north + 1j * east == pytest.approx(slope, abs=5e-5)
    assert laplacian * 90**2 == pytest.approx(height * ((path.distance_km / 90) ** 2 - 2), abs=0.02)


@pytest.mark.parametrize(("wavelength_km", "kept"), [(400, 1.0), (150, 0.5), (80, 0.0)])
def test_smoothing_halves_detail_of_the_stated_length(wavelength_km, kept):
    smoother, wave = Smoother(ARRAY, 150), np.sin(2 * np.pi * 111.2 * ARRAY.lat / wavelength_km)
    smooth = fit(smoother, wave, (9, 9)).weights @ smoother.kernels(ARRAY.lat, ARRAY.lon)[0]
    inner = np.arange(256).reshape(16, 16)[3:-3, 3:-3].ravel()
    assert np.polyfit(wave[inner], smooth[inner], 1)[0] == pytest.approx(kept, abs=0.06)


def test_only_the_contradicted_stations_are_left_out():
    values = np.sin(ARRAY.lat) + 0.01 * np.random.default_rng(0).standard_normal(256)
    values[[0, 100, 101]] += [1, 0.5, -2]
    surface = fit(Smoother(ARRAY, 75), values, (0.05, 9))
    assert np.flatnonzero(~surface.used).tolist() == [0, 100, 101]


def test_nodes_outside_the_stations_in_use_or_on_a_line_are_not_covered():
    rows = np.arange(256) // 16
    lat = ARRAY.lat[[4 * 16, 12 * 16]]
    found = covered(ARRAY, np.array([EVERY, rows < 9, rows == 4]), lat, np.full(2, 180.0))
    assert found.tolist() == [[True, True], [True, False], [False, False]]
