"""seislib's least-squares tomography. This file runs in seislib's own environment.

    python seislib_maps.py JOB.npz RESULT.npz

A job holds `step`, `bounds` (south, north, west, east), `dampings`, and for each map N `train_N`
and `test_N`, with rows of lat1, lon1, lat2, lon2 and km/s.
"""

import sys
import time

import numpy as np
from seislib.tomography import SeismicTomography


def traced(job, rows):
    south, north, west, east = job["bounds"]
    tomography = SeismicTomography(
        cell_size=float(job["step"]),
        latmin=south,
        latmax=north,
        lonmin=west,
        lonmax=east,
        regular_grid=True,
        verbose=False,
    )
    tomography.add_data(data=np.ascontiguousarray(rows * [1, 1, 1, 1, 1000]))
    tomography.compile_coefficients()
    return tomography


def main(job_path, result_path):
    job, result, seconds = np.load(job_path), {}, 0.0
    for index in range(sum(name.startswith("train_") for name in job)):
        start = time.perf_counter()
        tomography = traced(job, job[f"train_{index}"])
        slowness = np.array([tomography.solve(rdamp=damping) for damping in job["dampings"]])
        seconds += time.perf_counter() - start
        result[f"velocity_{index}"] = 1e-3 / slowness
        if len(job[f"test_{index}"]):
            result[f"predicted_{index}"] = 1e-3 / (slowness @ traced(job, job[f"test_{index}"]).A.T)
    np.savez(result_path, seconds=seconds, cells=tomography.grid.mesh, **result)


if __name__ == "__main__":
    main(*sys.argv[1:])
