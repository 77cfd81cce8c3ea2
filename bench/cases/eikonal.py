"""The earthquake study on one core: 300 stations 30 km apart, pairs within 200 km, 12 periods.

The whole command is timed on 30 simulated events of raw 1 Hz counts, and scaled to 592. The peer is
a plain loop that correlates a pair, filters it and fits the wavelet with SciPy's `least_squares`.
It is timed on 60 pairs of one event and scaled to all; it reads no file and makes no map. Memory is
that of the same command on 6 and 30 events, and the line through them at 592.
"""

import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bench.harness import CACHE, SEISGPU, Row, Usage, run_command
from bench.peers.scipy_wavelets import phase_delays
from seisgpu.compute import choose_backend
from seisgpu.geometry import geodesic
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.measure.delays.event import EventRecords, measure_event
from seisgpu.measure.delays.neighbours import pair_neighbours
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.earthquakes import write_earthquake_archive

STUDY_EVENTS, EVENTS, FEW_EVENTS, PEER_PAIRS = 592, 30, 6, 60
PERIODS_S = np.array([20, 25, 30, 35, 40, 50, 60, 70, 80, 100, 120, 140])
NEIGHBOUR_KM, TARGET, TARGET_GB, FLAT_GB = 200, 20, 4, 0.05
FOLDER = CACHE / "earthquakes-300-30"


def study_field() -> EarthquakeField:
    period_s = np.geomspace(6, 300, 30)
    wave = Wave(period_s, 3.05 + 0.95 / (1 + (22 / period_s) ** 2.6) + 0.0018 * period_s)
    stations = scattered_stations(300, 600)
    events = shallow_events(EVENTS, stations, (20, 120))
    return EarthquakeField(stations, events, wave, components="Z", second_train=0.2)


def our_run(count: int, scratch: Path) -> Usage:
    pd.read_csv(FOLDER / "events.csv")[:count].to_csv(scratch / "events.csv", index=False)
    flags = {
        "events": scratch / "events.csv",
        "stations": FOLDER / "stations.xml",
        "periods": ",".join(map(str, PERIODS_S)),
        "neighbour-distance": NEIGHBOUR_KM,
        "grid": 0.25,
        "backend": "cpu",
        "threads": 1,
        "out": scratch / "maps.nc",
    }
    words = [f"--{flag}={value}" for flag, value in flags.items()]
    return run_command([*SEISGPU, "eikonal", FOLDER / "earthquakes", *words])


def peer_run(field: EarthquakeField) -> tuple[float, float]:
    """The loop's seconds for one event, and the RMS difference of its delays from ours."""
    lat, lon = field.stations[["lat", "lon"]].to_numpy().T
    array, event = pair_neighbours(lat, lon, NEIGHBOUR_KM), field.events.iloc[0]
    samples, settings = field.record(0)[:, 0], EikonalSettings.parse({"periods": PERIODS_S})
    pairs = array.pairs[:, np.linspace(0, len(array.pair_km) - 1, PEER_PAIRS).astype(int)]
    started = time.perf_counter()
    with threadpool_limits(1):
        theirs = [
            phase_delays(*samples[pair], field.rate_hz, PERIODS_S, settings.bandwidth)
            for pair in pairs.T
        ]
    seconds = (time.perf_counter() - started) * len(array.pair_km) / PEER_PAIRS
    span_s = np.tile([0, samples.shape[1] / field.rate_hz], (len(lat), 1))
    distance_km = geodesic(event.lat, event.lon, lat, lon).distance_km
    geometry = 0 * lat, span_s, distance_km, np.full(len(lat), "ok", object)
    records = EventRecords(event.lat, event.lon, samples, field.rate_hz, *geometry)
    fronts = measure_event(records, array, settings, choose_backend("cpu", 1))[0].fronts
    ours = np.array([np.diff(front.time_s[pairs], axis=0)[0] for front in fronts]).T
    cycles = (ours - theirs) / PERIODS_S
    return seconds, float(np.sqrt(np.mean((cycles - np.rint(cycles)) ** 2)))


def run(scratch: Path) -> list[Row]:
    field = study_field()
    if not (FOLDER / "ready").exists():
        shutil.rmtree(FOLDER, ignore_errors=True)
        write_earthquake_archive(field, FOLDER)
        (FOLDER / "ready").touch()
    few, all_ = our_run(FEW_EVENTS, scratch), our_run(EVENTS, scratch)
    event_seconds, cycles = peer_run(field)
    ours, theirs = all_.seconds * STUDY_EVENTS / EVENTS, event_seconds * STUDY_EVENTS
    growth_gb = all_.peak_gb - few.peak_gb
    study_gb = all_.peak_gb + max(growth_gb, 0) * (STUDY_EVENTS - EVENTS) / (EVENTS - FEW_EVENTS)
    return [
        Row(
            f"{STUDY_EVENTS} events, records to maps",
            f"{ours / 60:.1f} min",
            f"SciPy loop: {theirs / 3600:.0f} h",
            f"{theirs / ours:.0f} times",
            f"{TARGET} times",
            theirs >= TARGET * ours,
            f"phase delays within {cycles:.2%} of a cycle, RMS",
        ),
        Row(
            "Peak memory",
            f"{few.peak_gb:.2f} GB for {FEW_EVENTS} events, {all_.peak_gb:.2f} GB for {EVENTS}",
            "",
            f"{study_gb:.2f} GB by extrapolation",
            f"under {TARGET_GB} GB, and flat",
            study_gb < TARGET_GB and growth_gb < FLAT_GB,
            "",
        ),
    ]
