"""A period's result hardly depends on which other periods are asked for."""

import numpy as np
import obspy
import pandas as pd
import pytest

import seisgpu
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from tests.support.earthquakes import RAYLEIGH, square_array

OTHERS = ([40, 60], [25, 40, 60, 80], [40, 60, 150])


def short_records(stations, count, distance_deg, **options):
    """Arguments for records that end 1,200 s after the origin, close behind the wave."""
    events = shallow_events(count, stations, distance_deg)
    field = EarthquakeField(stations, events, RAYLEIGH, rate_hz=0.25, band_s=(14, 200), **options)
    stream = obspy.Stream()
    for index, time_s in enumerate(events["time_s"]):
        for name, traces in zip(stations["station"], field.record(index), strict=True):
            for component, samples in zip(field.components, traces, strict=True):
                stats = {"station": name, "channel": f"LH{component}", "starttime": time_s}
                stream += obspy.Trace(samples[:300].astype("f4"), stats | {"delta": 4})
    listed = events.assign(time=pd.to_datetime(events.pop("time_s"), unit="s").astype(str))
    return {"data": stream, "events": listed, "stations": stations, "response": False, "threads": 1}


@pytest.mark.parametrize(("noise", "distance_deg"), [(0.005, (28, 33)), (0.1, (15, 28))])
def test_eikonal(noise, distance_deg):
    given = short_records(square_array(3, 50), 5, distance_deg, components="Z", noise=noise)
    first, *others = (
        seisgpu.eikonal(**given, periods=x, grid=0.5).sel(period=[40, 60]) for x in OTHERS
    )
    for maps in others:
        np.testing.assert_array_equal(maps["events_used"], first["events_used"])
        # In strong noise a record on the verge of a limit may fall either way.
        error = float(first["phase"].std(("latitude", "longitude")).max())
        change = abs(maps["phase"] - first["phase"])  # 4e-3 km/s is 0.1%
        assert change.median() < 4e-3 and change.max() < max(error, 8e-3)


def test_earthquake_zh():
    given = short_records(square_array(1, 50), 12, (15, 28), noise=0.03)
    first, *others = (
        seisgpu.zh(**given, periods=[20, 25, *more]).query("period_s <= 25") for more in ([], [120])
    )
    assert first["count"].min() >= 8
    for table in others:
        np.testing.assert_array_equal(table["count"], first["count"])
        np.testing.assert_allclose(table["zh"], first["zh"], rtol=3e-3)


def test_dispersion(real_data):
    stacks = sorted((real_data / "usarray-stacks").iterdir())[:20]
    alone, among = (seisgpu.dispersion(stacks, periods=x, threads=1) for x in ([20], [6, 20, 50]))
    among = among[among["period_s"] == 20]
    assert list(alone["status"]) == list(among["status"])
    kept = (alone["status"] == "ok").to_numpy()
    assert kept.sum() > 10
    np.testing.assert_allclose(alone["phase_km_s"][kept], among["phase_km_s"][kept], rtol=2e-3)
