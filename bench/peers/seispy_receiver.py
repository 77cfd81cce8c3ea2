"""seispy's iterative deconvolution and H-κ stack. This file runs in seispy's own environment.

python seispy_receiver.py JOB.npz RESULT.npz
"""

import sys
import time

import numpy as np
from seispy.decon import deconit
from seispy.hk import hkstack


def best_of_three(work):
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def main(job_path, result_path):
    job = {name: x if x.ndim else x.item() for name, x in np.load(job_path).items()}
    delta_s, shift_s = 1 / job["rate_hz"], job["shift_s"]
    options = {"tshift": shift_s, "f0": job["gauss"], "itmax": job["spikes"]}
    options["minderr"] = 100 * job["least_gain"]
    deconvolution_s, traces = best_of_three(
        lambda: [deconit(radial, up, delta_s, **options)[0] for up, radial in job["records"]]
    )
    grid = job["slowness"], job["h_km"], job["kappa"], job["vp"], job["weights"]
    stack_s, stacks = best_of_three(lambda: hkstack(job["radial"], shift_s, delta_s, *grid))
    np.savez(
        result_path,
        deconvolution_s=deconvolution_s,
        traces=traces,
        stack_s=stack_s,
        stack=stacks[2].T,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
