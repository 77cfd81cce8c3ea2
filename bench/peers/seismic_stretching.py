"""SeisMIC's band-pass and stretching of each pair's sub-stacks. Runs in SeisMIC's own environment.

    python seismic_stretching.py JOB.npz RESULT.npz

A job holds `data` (pair, day, lag), `rate_hz`, `band_s`, `coda_s`, `max_dvv`, `steps` and
`reference_days`.
"""

import sys
import time

import numpy as np
from seismic.correlate.stats import CorrStats
from seismic.monitor.post_corr_process import corr_mat_filter
from seismic.monitor.stretch_mod import time_stretch_estimate

if __name__ == "__main__":
    job = dict(np.load(sys.argv[1]))
    stats = CorrStats({"sampling_rate": float(job["rate_hz"]), "npts": job["data"].shape[-1]})
    coda = [np.arange(*np.rint(job["coda_s"] * job["rate_hz"]))]
    found, start = [], time.perf_counter()
    for days in job["data"]:
        days = corr_mat_filter(days, stats, list(1 / job["band_s"][::-1]), order=4)
        reference = days[: job["reference_days"]].mean(axis=0)
        result = time_stretch_estimate(days, reference, coda, job["max_dvv"] / 100, job["steps"])
        found.append(-100 * result["value"])  # it returns the stretch
    np.savez(sys.argv[2], seconds=time.perf_counter() - start, dvv_percent=found)
