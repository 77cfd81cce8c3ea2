"""seispy's Numba propagator. This file runs in seispy's own environment.

    python seispy_synthetics.py JOB.npz RESULT.npz

A job holds `models` on (model, layer, 4), `slowness`, `gauss`, `time_s` and the
transform's `length`.
"""

import sys
import time

import numpy as np
from seispy.seisfwd import fwd_seis


def receiver_function(job, layers):
    time_s, length = job["time_s"], int(job["length"])
    delta_s = float(time_s[1] - time_s[0])
    thickness, vp, vs, density = np.ascontiguousarray(layers.T)
    radial, down = fwd_seis(float(job["slowness"]), delta_s, length, 1, vp, vs, density, thickness)
    omega = 2 * np.pi * np.fft.rfftfreq(length, delta_s)
    # seispy's time factor is the conjugate of NumPy's, and it leaves zero frequency out.
    ratio = np.conj(-radial[1 : len(omega)] / down[1 : len(omega)])
    pulse = np.exp(-((omega / (2 * job["gauss"])) ** 2) + 1j * omega * time_s[0]) / delta_s
    trace = np.fft.irfft(np.append(0, ratio) * pulse, length)[: len(time_s)]
    return trace - trace[time_s < -2].mean()


def main(job_path, result_path):
    job = dict(np.load(job_path))
    receiver_function(job, job["models"][0])  # compiles
    start = time.perf_counter()
    traces = [receiver_function(job, layers) for layers in job["models"]]
    np.savez(result_path, seconds=time.perf_counter() - start, traces=traces)


if __name__ == "__main__":
    main(*sys.argv[1:])
