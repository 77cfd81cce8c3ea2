"""Simulated earthquakes for the eikonal stage, with no files in between."""

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.geometry import geodesic
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stage import lay_nodes, stack_maps
from seisgpu.measure.delays.event import EventRecords, measure_event
from seisgpu.measure.delays.neighbours import pair_neighbours
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from seisgpu.simulate.waves import Wave

PERIODS_S = np.geomspace(6, 300, 30)
# A continent: the group velocity has its minimum, 2.9 km/s, near 17 s.
RAYLEIGH = Wave(
    PERIODS_S, 3.05 + 0.95 / (1 + (22 / PERIODS_S) ** 2.6) + 0.0018 * PERIODS_S, zh=1.25
)
LOVE = Wave(PERIODS_S, 3.4 + 1.15 / (1 + (30 / PERIODS_S) ** 2) + 0.0015 * PERIODS_S)


def square_array(side, spacing_km, lat=38.0, lon=114.0):
    north, east = (np.array(np.divmod(np.arange(side**2), side)) - (side - 1) / 2) * spacing_km
    return pd.DataFrame(
        {
            "network": "XX",
            "station": [f"S{index:03d}" for index in range(side**2)],
            "lat": lat + north / 111.2,
            "lon": (lon + east / 111.2 / np.cos(np.radians(lat)) + 180) % 360 - 180,
        }
    )


def vertical_field(stations, events, rayleigh=RAYLEIGH, seed=0, **options):
    listed = shallow_events(events, stations, seed=seed)
    plain = {"components": "Z", "rate_hz": 0.25, "band_s": (14, 200), "seed": seed}
    return EarthquakeField(stations, listed, rayleigh, **plain | options)


def records_of(field, index):
    samples, event = field.record(index)[:, 0], field.events.iloc[index]
    count, path = (
        len(samples),
        geodesic(event.lat, event.lon, *field.stations[["lat", "lon"]].T.values),
    )
    span_s = np.tile([0, samples.shape[1] / field.rate_hz], (count, 1))
    geometry = np.zeros(count), span_s, path.distance_km, np.full(count, "ok", object)
    return EventRecords(event.lat, event.lon, samples, field.rate_hz, *geometry)


def array_of(field, distance_km=None):
    return pair_neighbours(*field.stations[["lat", "lon"]].to_numpy().T, distance_km)


def mapped(field, records=None, **keywords):
    """The stage's result for a field's events, or for other records on its stations."""
    settings, backend = EikonalSettings.parse(keywords), choose_backend("cpu", 1)
    array = array_of(field, settings.neighbour_distance_km)
    records = records or (records_of(field, index) for index in range(len(field.events)))
    events = [measure_event(one, array, settings, backend)[0] for one in records]
    return stack_maps(events, array, lay_nodes(array, settings), settings)


def error_percent(maps, name, truth):
    """On (period, node), from the true velocity at each period."""
    values = maps[name].to_numpy().reshape(maps.sizes["period"], -1)
    return 100 * (values / np.reshape(truth, (len(values), -1)) - 1)


def rms(values):
    return np.sqrt(np.nanmean(values**2, axis=-1))
