"""306 stations over 8 by 10 degrees: 46,665 paths at 18 periods, mapped at 0.25°.

Travel times come from a random velocity field, with 0.3 s of noise. The first row is a function
call with given smoothing and no resolution, though still with both passes. seislib traces and
solves once at a given damping; it is timed on 2 of the 18 maps, after start-up, and scaled. The
second row is the whole command with its defaults, reading a CSV file.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import seisgpu
from bench.harness import SEISGPU, Row, best_seconds, run_command
from bench.peers.seislib_job import run_seislib
from tests.support.paths import ENDS, all_pairs, jittered_array, path_table, random_field

PERIODS_S = np.arange(6, 41, 2)
STEP_DEG, NOISE_S, PEER_MAPS, PEER_DAMPING = 0.25, 0.3, 2, 0.003
TARGET_RATIO, TARGET_S, TARGET_GB = 5, 120, 4
VELOCITY = random_field(0.7)


def study_table(stations: np.ndarray) -> pd.DataFrame:
    """Each period has its own noise, and lacks its own hundredth of the paths."""
    exact, rng = path_table(all_pairs(stations), VELOCITY), np.random.default_rng(0)
    distance_km, tables = exact["distance_km"], []
    for period_s in PERIODS_S:
        time_s = distance_km / exact["phase_km_s"] + rng.normal(0, NOISE_S, len(exact))
        table = exact.assign(period_s=period_s, phase_km_s=distance_km / time_s)
        tables.append(table[rng.random(len(table)) > 0.01])
    return pd.concat(tables, ignore_index=True).round(5)


def error_percent(velocity: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> float:
    return 100 * np.sqrt(np.mean((velocity / VELOCITY(lat, lon) - 1) ** 2))


def run(scratch: Path) -> list[Row]:
    stations = jittered_array(17, 18, 0.47, 38.0, 114.0)
    table = study_table(stations)
    fixed = {"grid": STEP_DEG, "smoothing": 0.15, "resolution": False}
    made = []
    seconds = best_seconds(lambda: made.append(seisgpu.tomography(table, **fixed)), repeats=2)

    by_period = [table[table["period_s"] == at] for at in PERIODS_S[:PEER_MAPS]]
    trains = [rows[[*ENDS, "phase_km_s"]].to_numpy() for rows in by_period]
    peer = run_seislib(trains, [rows[:0] for rows in trains], STEP_DEG, [PEER_DAMPING], scratch)
    peer_seconds = float(peer["seconds"]) * len(PERIODS_S) / PEER_MAPS

    table.to_csv(scratch / "paths.csv", index=False)
    words = ["tomography", scratch / "paths.csv", "--grid", STEP_DEG, "--out", scratch / "maps.nc"]
    usage = run_command([*SEISGPU, *words])

    lat, lon = peer["cells"].reshape(-1, 2, 2).mean(axis=2).T
    south_west, north_east = stations.min(axis=0) + 0.5, stations.max(axis=0) - 0.5
    inside = ((np.c_[lat, lon] > south_west) & (np.c_[lat, lon] < north_east)).all(axis=1)
    lat, lon, theirs = lat[inside], lon[inside], peer["velocity_0"][0, inside]
    centres = {"latitude": xr.DataArray(lat), "longitude": xr.DataArray(lon)}
    ours, default = (
        maps["phase"].isel(period=0).interp(centres).to_numpy()
        for maps in (made[0], xr.load_dataset(scratch / "maps.nc"))
    )
    return [
        Row(
            "18 maps at a given smoothing",
            f"{seconds:.1f} s",
            f"seislib: {peer_seconds:.0f} s",
            f"{peer_seconds / seconds:.1f} times",
            f"{TARGET_RATIO} times",
            peer_seconds >= TARGET_RATIO * seconds,
            f"correlation {np.corrcoef(ours, theirs)[0, 1]:.3f}; RMS error "
            f"{error_percent(ours, lat, lon):.2f}%, seislib {error_percent(theirs, lat, lon):.2f}%",
        ),
        Row(
            "18 maps with cross-validation and resolution",
            f"{usage.seconds:.1f} s",
            "none",
            f"{usage.seconds:.0f} s, {usage.peak_gb:.2f} GB",
            f"{TARGET_S} s, {TARGET_GB} GB",
            usage.seconds < TARGET_S and usage.peak_gb < TARGET_GB,
            f"RMS error {error_percent(default, lat, lon):.2f}%",
        ),
    ]
