"""Peak memory of `seisgpu rf` on one core, with the study's catalogue of 3,863 events.

Records are simulated, one miniSEED file for each event. The study's 737 stations record 5 of the
events and then 10; one station then records them all. All 2.8 million station-events together
are not run: stations are taken a few at a time, so the peak is that of the fullest station.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from bench.cases.receiver import CRUST
from bench.harness import CACHE, SEISGPU, Row, run_command
from seisgpu.compute import choose_backend
from seisgpu.events.selection import select_events
from seisgpu.events.settings import EventSelection
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.simulate.teleseisms import p_records, scattered_events

STATIONS, EVENTS, LAT, LON = 737, 3863, 38.0, 115.0
TIME_S = np.arange(-450, 950) / 10
MOST_GROWTH, MOST_GB = 1.1, 0.5


def archive(stations: int, recorded: int) -> Path:
    """The stations stand metres apart, so that one simulation of each event serves them all."""
    folder = CACHE / f"teleseisms-{stations}-{recorded}"
    if (folder / "ready").exists():
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "records").mkdir(parents=True)
    events, codes = scattered_events(EVENTS, LAT, LON), [f"S{n:03d}" for n in range(stations)]
    seen = select_events(events[:recorded], LAT, LON, EventSelection())
    delay_s, slowness = load_travel_times().arrival(seen["distance_deg"], seen["depth_km"])
    rays = slowness, seen["back_azimuth_deg"].to_numpy()
    counts = (1e4 * p_records(CRUST, *rays, TIME_S, choose_backend("cpu"))).astype(np.int32)
    for number, start_s in enumerate(seen["time_s"] + delay_s + TIME_S[0]):
        common = {"network": "XX", "starttime": UTCDateTime(start_s), "sampling_rate": 10}
        traces = [
            Trace(samples, common | {"station": code, "channel": f"BH{letter}"})
            for code in codes
            for letter, samples in zip("ZNE", counts[number], strict=True)
        ]
        Stream(traces).write(folder / "records" / f"{number}.mseed", "MSEED")
    places = {
        "network": "XX",
        "station": codes,
        "lat": LAT + 1e-5 * np.arange(stations),
        "lon": LON,
    }
    pd.DataFrame(places).to_csv(folder / "stations.csv", index=False)
    events.rename(columns={"time_s": "time"}).to_csv(folder / "events.csv", index=False)
    (folder / "ready").touch()
    return folder


def measure(stations: int, recorded: int, out: Path) -> tuple[float, str, str]:
    folder = archive(stations, recorded)
    inputs = "--events", folder / "events.csv", "--stations", folder / "stations.csv"
    options = "--backend", "cpu", "--threads", 1, "--out", out
    usage = run_command([*SEISGPU, "rf", folder / "records", *inputs, *options])
    with h5py.File(out) as store:
        kept = sum(int((x["table"]["status"] == b"ok").sum()) for x in store["stations"].values())
    cost = f"{usage.peak_gb:.2f} GB, {usage.seconds:.0f} s"
    return usage.peak_gb, cost, f"{kept:,} of {stations * recorded:,} traces kept"


def run(scratch: Path) -> list[Row]:
    sizes = (STATIONS, 5), (STATIONS, 10), (1, EVENTS)
    few, more, full = (measure(*size, scratch / "rf.h5") for size in sizes)
    growth = more[0] / few[0]
    return [
        Row(
            "737 stations, 5 then 10 events",
            f"{few[1]}; then {more[1]}",
            "none",
            f"{growth:.2f} times the memory",
            f"flat: under {MOST_GROWTH} times",
            growth < MOST_GROWTH,
            more[2],
        ),
        Row(
            "1 station, 3,863 events",
            full[1],
            "none",
            f"{full[0]:.2f} GB",
            f"under {MOST_GB} GB",
            full[0] < MOST_GB,
            full[2],
        ),
    ]
