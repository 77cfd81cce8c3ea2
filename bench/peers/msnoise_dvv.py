"""MSNoise's stretching or MWCS of each pair's sub-stacks. Runs in MSNoise's own environment.

    python msnoise_dvv.py JOB.npz RESULT.npz

The job is that of seismic_stretching.py, with `method` and `window_s`. MSNoise's commands need its
database and a file for each day, so its functions are called here, on the coda alone.
"""

import sys
import time

import numpy as np
from msnoise.move2obspy import mwcs
from msnoise.stretch import stretch_mat_creation
from obspy.signal.regression import linear_regression
from scipy.signal import butter, sosfiltfilt


def stretching(days, reference, lag_s, job):
    inside = (np.abs(lag_s) >= job["coda_s"][0]) & (np.abs(lag_s) <= job["coda_s"][1])
    bank, factors = stretch_mat_creation(reference * inside, job["max_dvv"] / 100, job["steps"])
    matches = [[np.corrcoef(day * inside, one)[0, 1] for one in bank] for day in days]
    return 100 * (factors[np.argmax(matches, axis=1)] - 1)


def cross_spectra(days, reference, lag_s, job):
    (first_s, last_s), window_s = job["coda_s"], float(job["window_s"])
    sides = [(sign * lag_s >= first_s) & (sign * lag_s <= last_s) for sign in (-1, 1)]
    options = *(1 / job["band_s"][::-1]), float(job["rate_hz"])
    found = []
    for day in days:
        rows = [
            mwcs(day[side], reference[side], *options, lag_s[side][0], window_s, window_s / 2)
            for side in sides
        ]
        t_s, delay_s, error_s, coherence = np.concatenate(rows).T
        weights = (coherence >= 0.5) / np.maximum(error_s, 1e-6) + 1e-9
        found.append(-100 * linear_regression(t_s, delay_s, weights, intercept_origin=False)[0])
    return found


if __name__ == "__main__":
    job = dict(np.load(sys.argv[1]))
    lag_s = (np.arange(job["data"].shape[-1]) - job["data"].shape[-1] // 2) / job["rate_hz"]
    band = butter(4, 1 / job["band_s"][::-1], "band", fs=float(job["rate_hz"]), output="sos")
    pairs = sosfiltfilt(band, job["data"])  # MSNoise filters as it correlates, so this is not timed
    method = cross_spectra if job["method"] == "mwcs" else stretching
    references = pairs[:, : job["reference_days"]].mean(axis=1)
    start = time.perf_counter()
    found = [
        method(days[-job["measured_days"] :], reference, lag_s, job)
        for days, reference in zip(pairs, references, strict=True)
    ]
    np.savez(sys.argv[2], seconds=time.perf_counter() - start, dvv_percent=found)
