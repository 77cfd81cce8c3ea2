"""seispy's depth conversion and 3-D stack. This file runs in seispy's own environment.

python seispy_ccp.py JOB.npz RESULT.npz
"""

import logging
import sys
import time
from types import SimpleNamespace

import numpy as np
from seispy.ccp3d import CCP3D, _get_sta, _sta_val, bin_shape
from seispy.geo import latlon_from, rad2deg, skm2srad
from seispy.rfcorrect import psrf2depth


def migrate(job, station):
    """As its `rf2depth` does, without the SAC files."""
    own = job["station"] == station
    lat, lon = job["lat"][station], job["lon"][station]
    traces = SimpleNamespace(
        datar=job["radial"][own],
        rayp=skm2srad(job["slowness"][own]),
        time_axis=job["time_s"],
        ev_num=int(own.sum()),
        comp="R",
        stel=0.0,
    )
    amplitude, ends, offsets, _ = psrf2depth(traces, job["depth_km"], normalize=None)
    pairs = zip(job["azimuth"][own], offsets, strict=True)
    points = np.array([latlon_from(lat, lon, azimuth, rad2deg(x)) for azimuth, x in pairs])
    found = {"piercelat": points[:, 0], "piercelon": points[:, 1], "stopindex": ends}
    return found | {"stalat": lat, "stalon": lon, "moveout_correct": amplitude}


def main(job_path, result_path):
    job = dict(np.load(job_path))
    logging.disable()
    start = time.perf_counter()
    stacker = CCP3D()
    stacker.rfdep = [migrate(job, station) for station in range(len(job["lat"]))]
    migration_s = time.perf_counter() - start
    chosen, step_km = stacker.cpara, job["depth_km"][1]
    chosen.shape, chosen.bin_radius, chosen.boot_samples = "circle", float(job["radius_km"]), None
    chosen.stack_range, chosen.dep_val, stacker.stack_mul = job["depth_km"], step_km, 1
    stacker.bin_loca, stacker.fzone = job["nodes"], bin_shape(chosen)
    stacker.stalst, stacker.dismin = (
        _get_sta(stacker.rfdep),
        _sta_val(job["depth_km"], stacker.fzone[-1]),
    )
    start = time.perf_counter()
    stacker.stack()
    stack_s = time.perf_counter() - start
    means, counts = ([node[name] for node in stacker.stack_data] for name in ("mu", "count"))
    np.savez(result_path, migration_s=migration_s, stack_s=stack_s, means=means, counts=counts)


if __name__ == "__main__":
    main(*sys.argv[1:])
