"""Hands maps to seislib_maps.py, in seislib's own environment."""

import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from bench.harness import peer_python

# seislib miscounts a ray that ends exactly on the edge of a cell, as rounded coordinates do.
_SHIFT_CELLS = 0.0237


def run_seislib(
    trains: Sequence[np.ndarray],
    tests: Sequence[np.ndarray],
    step_deg: float,
    dampings: Sequence[float],
    scratch: Path,
) -> Mapping[str, np.ndarray]:
    """One map for each of `trains`. Rows are lat1, lon1, lat2, lon2 and km/s."""
    places = np.vstack([*trains, *tests])[:, :4].reshape(-1, 2) / step_deg
    # A margin of one cell holds the rays that bow outside their stations.
    south, west = (np.floor(places.min(axis=0)) - 1) * step_deg
    north, east = (np.ceil(places.max(axis=0)) + 1) * step_deg
    job, result = scratch / "job.npz", scratch / "result.npz"
    np.savez(
        job,
        step=step_deg,
        bounds=np.array([south, north, west, east]) + _SHIFT_CELLS * step_deg,
        dampings=dampings,
        **{f"train_{index}": rows for index, rows in enumerate(trains)},
        **{f"test_{index}": rows for index, rows in enumerate(tests)},
    )
    python = peer_python("seislib", ["seislib==1.2.1"])
    subprocess.run([python, Path(__file__).with_name("seislib_maps.py"), job, result], check=True)
    return dict(np.load(result))
