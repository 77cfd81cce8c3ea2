"""Path tables from known velocity fields, traced along WGS84 geodesics without seisgpu."""

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

GEOD = Geod(ellps="WGS84")
ENDS = ["lat1", "lon1", "lat2", "lon2"]


def jittered_array(rows, columns, step_deg=0.5, lat=30.0, lon=100.0, seed=0):
    """Stations (station, 2) about `step_deg` of latitude apart both ways, centred on a place."""
    north, east = np.mgrid[:rows, :columns].reshape(2, -1) - np.c_[[rows - 1, columns - 1]] / 2
    jitter = np.random.default_rng(seed).uniform(-0.25, 0.25, (2, north.size))
    north, east = north + jitter[0], east + jitter[1]
    return np.c_[lat + step_deg * north, lon + step_deg * east / np.cos(np.radians(lat))]


def all_pairs(stations):
    first, second = np.triu_indices(len(stations), 1)
    return np.c_[stations[first], stations[second]]


def trace(ends, samples=48):
    """Latitude, longitude and azimuth at (path, sample), and each path's length in km."""
    azimuth, _, metres = GEOD.inv(*(ends[:, i].tolist() for i in (1, 0, 3, 2)))
    along = np.outer(metres, (np.arange(samples) + 0.5) / samples)
    start = (np.repeat(x, samples) for x in (ends[:, 1], ends[:, 0], azimuth))
    lon, lat, back = (x.reshape(along.shape) for x in GEOD.fwd(*start, along.ravel()))
    lon = ends[:, [1]] + (lon - ends[:, [1]] + 180) % 360 - 180
    return lat, lon, back + 180, np.array(metres) / 1000


def path_table(ends, velocity, noise_s=0.0, period_s=10.0, seed=0):
    """`velocity(lat, lon, azimuth)` averaged along the paths, with noise on the travel times."""
    lat, lon, azimuth, length_km = trace(ends)
    time_s = length_km * np.mean(np.ones_like(lat) / velocity(lat, lon, azimuth), axis=1)
    time_s += noise_s * np.random.default_rng(seed).standard_normal(len(ends))
    table = pd.DataFrame(ends, columns=ENDS)
    return table.assign(period_s=period_s, phase_km_s=length_km / time_s, distance_km=length_km)


def checkers(size_deg, lat=30.0, lon=100.0, square=False):
    """3 km/s ± 5% in cells `size_deg` of latitude wide."""

    def velocity(at_lat, at_lon, azimuth=None):
        east = (at_lon - lon) * np.cos(np.radians(lat))
        wave = np.sin(np.pi * (at_lat - lat) / size_deg) * np.sin(np.pi * east / size_deg)
        return 3 * (1 + 0.05 * (np.sign(wave) if square else wave))

    return velocity


def random_field(length_deg, amplitude=0.02, seed=0):
    """3 km/s with anomalies of many sizes about `length_deg`, of RMS `amplitude`."""
    rng = np.random.default_rng(seed)
    wavenumbers = rng.standard_normal((2, 40)) / length_deg * rng.lognormal(0, 0.5, 40)
    phases = rng.uniform(0, 2 * np.pi, 40)

    def velocity(lat, lon, azimuth=None):
        angles = zip(*wavenumbers, phases, strict=True)
        return 3 * (
            1 + amplitude * sum(np.cos(a * lat + b * lon + c) for a, b, c in angles) / 20**0.5
        )

    return velocity


def predicted_velocity(field, ends):
    """Mean velocity along paths through a map, whose gaps take the nearest node's value."""
    axes = (field["latitude"].values, field["longitude"].values)
    _, nearest = distance_transform_edt(field.isnull().values, return_indices=True)
    filled = field.values[tuple(nearest)].astype(float)
    at = RegularGridInterpolator(axes, filled, bounds_error=False, fill_value=float(field.mean()))
    lat, lon, _, _ = trace(ends)
    return 1 / np.mean(1 / at((lat, lon)), axis=1)


def compare_inside(field, velocity, stations):
    """A map's values and the truth, at the nodes within the stations' convex hull."""
    from scipy.spatial import Delaunay

    lat, lon = np.meshgrid(field["latitude"], field["longitude"], indexing="ij")
    inside = Delaunay(stations).find_simplex(np.stack([lat, lon], axis=-1)) >= 0
    return field.values[inside], velocity(lat[inside], lon[inside], 0.0)


def split_pairs(table, seed=0):
    """The rows of four fifths of the station pairs, and those of the rest."""
    pair = table.groupby(ENDS).ngroup().to_numpy()
    held = np.random.default_rng(seed).permutation(pair.max() + 1)[pair] % 5 == 0
    return table[~held], table[held]


def time_errors_s(rows, predicted_km_s):
    length_km = trace(rows[ENDS].to_numpy(), 1)[3]
    return length_km / rows["phase_km_s"].to_numpy() - length_km / predicted_km_s


def held_out_errors_s(maps, table):
    """Observed minus predicted travel time of every row, in order of period."""
    errors = [
        time_errors_s(rows, predicted_velocity(maps["phase"].sel(period=at), rows[ENDS].to_numpy()))
        for at, rows in table.groupby("period_s")
    ]
    return np.concatenate(errors)
