"""Choosing events, and their P arrivals."""

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from seisgpu.events.selection import explain_counts, select_events
from seisgpu.events.settings import EventSelection
from seisgpu.io.metadata import travel_times


def test_each_event_is_left_out_for_its_own_reason():
    rows = {
        "ok": (0, 0, 60, np.nan, np.nan),
        "outside the chosen dates": (1e9, 0, 60, 10, 6),
        "magnitude too small": (0, 0, 60, 10, 5.4),
        "too deep": (0, 0, 60, 400, 6),
        "too near": (0, 29, 0, 10, 6),
        "too far": (0, 0, -91, 10, 6),
    }
    events = pd.DataFrame(rows.values(), columns=["time_s", "lat", "lon", "depth_km", "magnitude"])
    table = select_events(events, 0, 0, EventSelection(end="1999-01-01", max_depth_km=300))
    assert list(table["status"]) == list(rows)
    assert list(table["back_azimuth_deg"] % 360) == pytest.approx([90, 90, 90, 90, 0, 270])
    assert table["distance_deg"][0] == pytest.approx(60, abs=0.1)
    assert explain_counts({"ok": 1, "too far": 3}, {}) == "3 too far (see --distance)"


def test_the_table_agrees_with_taup():
    table, earth = travel_times.load_travel_times(), TauPyModel("iasp91")
    for distance_deg, depth_km in np.random.default_rng(0).uniform([30, 0], [95, 650], (12, 2)):
        first = earth.get_travel_times(depth_km, distance_deg, ["P", "Pdiff"])[0]
        time_s, slowness_s_km = table.arrival(distance_deg, depth_km)
        assert time_s == pytest.approx(first.time, abs=0.1)
        assert slowness_s_km == pytest.approx(first.ray_param / 6371, abs=1e-4)


def test_the_cache_is_used_and_a_damaged_one_replaced(tmp_path, monkeypatch):
    table, calls = travel_times.load_travel_times(), []
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path))
    monkeypatch.setattr(travel_times, "tabulate", lambda *model: calls.append(model) or table)
    load = travel_times.load_travel_times.__wrapped__
    load()
    assert np.array_equal(load().time_s, table.time_s)
    assert len(calls) == 1
    next(tmp_path.rglob("first-p-*")).write_bytes(b"\x93NUMPY")
    assert np.array_equal(load().time_s, table.time_s)
    assert len(calls) == 2
