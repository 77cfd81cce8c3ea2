"""100,000 simulated receiver functions at 500 stations 22 km apart, over a step in the Moho.

Ours is the whole command from the store, with its start-up, its bootstrap of 100 and its Moho
picks, on a grid of 0.1° by 201 depths. The peers are timed in memory on a share of the work, and
scaled: seispy migrates 30 stations and stacks 6 nodes, with no bootstrap; rf stacks 2,000 traces in
25 boxes along one line, placing each by its piercing point at one depth, and spends nearly all of
its time in finding the boxes. Agreement is on those shares,
and on the Ecuador traces where they are present, in bins like the peer's.
"""

import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import seisgpu
from bench.harness import REAL_DATA, SEISGPU, Row, peer_python, run_command
from bench.peers import rf_profile
from seisgpu.compute import choose_backend
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.receivers.store import new_store
from seisgpu.simulate.conversions import station_traces

ROWS, COLUMNS, EVENTS, SPACING_DEG = 20, 25, 200, 0.2
RADIUS_KM, RF_EVENTS = 18.0, 80
PEER = Path(__file__).parents[1] / "peers" / "seispy_ccp.py"


def moho_km(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    return 37 + 5 * np.tanh((lon - 0.5) / 0.1)


def by_seispy(stations: list, nodes: np.ndarray, scratch: Path) -> tuple[dict, float]:
    """Its result at some nodes, and the correlation of ours with it where both have 10 traces."""
    like = {"radius": RADIUS_KM, "taper": False, "grid": 0.1, "backend": "cpu"}
    flat = [replace(traces, elevation_m=0.0) for traces in stations]
    ours = seisgpu.ccp(flat, **like)
    job, result = scratch / "job.npz", scratch / "result.npz"
    np.savez(
        job,
        station=np.repeat(np.arange(len(stations)), [len(x) for x in stations]),
        radial=np.vstack([x.radial for x in stations]),
        slowness=np.hstack([x.slowness_s_km for x in stations]),
        azimuth=np.hstack([x.back_azimuth_deg for x in stations]),
        lat=[x.lat for x in stations],
        lon=[x.lon for x in stations],
        time_s=stations[0].time_s,
        depth_km=ours["depth"],
        nodes=nodes,
        radius_km=RADIUS_KM,
    )
    subprocess.run([peer_python("seispy", ["python-seispy"]), PEER, job, result], check=True)
    peer = dict(np.load(result))
    at = [ours["amplitude"].sel(latitude=y, longitude=x, method="nearest") for y, x in nodes]
    # Direct P, which any migration would match, is left out.
    compared = (peer["counts"] >= 10) & np.isfinite(at) & (ours["depth"].to_numpy() > 10)
    return peer, np.corrcoef(np.array(at)[compared], peer["means"][compared])[0, 1]


def by_rf(stations: list) -> tuple[float, float]:
    """Its seconds for each trace, and the correlation of our profile with its boxes."""
    stream, step_km = rf_profile.as_stream(stations), SPACING_DEG * 111.2
    edges_km = step_km * np.arange(len(stations) + 1)
    start = time.perf_counter()
    boxes = rf_profile.profile(stream, (0, stations[0].lon - SPACING_DEG / 2), 90, edges_km, 60, 37)
    seconds = (time.perf_counter() - start) / len(stream)
    line = {"profile": (0, stations[0].lon, 0, stations[-1].lon), "swath": 60, "max_depth": 60}
    ours = seisgpu.ccp(stations, radius=step_km / 2, taper=False, backend="cpu", **line)
    ours = ours.sel(depth=slice(10, None))
    nearest = [abs(ours["profile_lon"].to_numpy() - x.stats.box_longitude).argmin() for x in boxes]
    theirs = np.ravel([rf_profile.in_depth(box, ours["depth"]) for box in boxes])
    return seconds, np.corrcoef(ours["profile_amplitude"].to_numpy().T[nearest].ravel(), theirs)[
        0, 1
    ]


def run(scratch: Path) -> list[Row]:
    cpu, stations = choose_backend("cpu"), {}
    with new_store(scratch / "rf.h5", {}) as add:
        for number, (row, column) in enumerate(np.ndindex(ROWS, COLUMNS)):
            place = f"XX.S{number:03d}", row * SPACING_DEG, column * SPACING_DEG
            stations[row, column] = station_traces(
                *place, moho_km, EVENTS, cpu, noise=0.1, seed=number
            )
            add(stations[row, column], {})
    out, total = scratch / "ccp.nc", ROWS * COLUMNS * EVENTS
    usage = run_command([*SEISGPU, "ccp", scratch / "rf.h5", "--grid", 0.1, "--out", out])
    filled = int((seisgpu.read(out)["count"] > 0).any("depth").sum())

    patch = [stations[place] for place in np.ndindex(5, 6)]
    nodes = np.array([(0.4, 0.2 + 0.1 * step) for step in range(6)])
    peer, like_seispy = by_seispy(patch, nodes, scratch)
    seispy_s = peer["migration_s"] * len(stations) / len(patch) + peer["stack_s"] * filled / len(
        nodes
    )
    rf_s, like_rf = by_rf([stations[0, x].take(np.arange(RF_EVENTS)) for x in range(COLUMNS)])
    agreement = f"r {like_seispy:.3f} with seispy, {like_rf:.3f} with rf"
    if (REAL_DATA / "rf-ecuador").is_dir():
        real = [x for x in ReceiverSource(REAL_DATA / "rf-ecuador") if len(x) >= 20]
        places = np.round([(x.lat, x.lon) for x in real], 1)
        agreement += f"; in Ecuador, r {by_seispy(real, places, scratch)[1]:.3f} with seispy"
    ratio = min(seispy_s, rf_s * total) / usage.seconds
    return [
        Row(
            f"{total:,} traces to {filled:,} nodes",
            f"{usage.seconds:.1f} s",
            f"rf: {rf_s * total:,.0f} s; seispy: {seispy_s:,.0f} s",
            f"{ratio:.0f} times the faster",
            "20 times",
            ratio >= 20,
            agreement,
        ),
        Row(
            "Its peak memory",
            f"{usage.peak_gb:.2f} GB",
            "",
            f"{usage.peak_gb:.2f} GB",
            "under 4 GB",
            usage.peak_gb < 4,
            "",
        ),
    ]
