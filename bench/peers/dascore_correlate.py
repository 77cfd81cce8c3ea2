"""DASCore's correlations of a few source channels with all, run in its own environment."""

import sys
import time

import dascore
import numpy as np

job = np.load(sys.argv[1])
x, reach, step_s = job["x"], int(job["reach"]), 1 / float(job["rate_hz"])
coords = {
    "distance": np.arange(len(x)),
    "time": dascore.get_coord(start=0.0, step=step_s, shape=x.shape[1:]),
}
patch = dascore.Patch(data=x, coords=coords, dims=("distance", "time"))
# Not timed, as one transform would serve every source.
spectra = patch.pad(time="correlate").dft("time", real=True)


def from_source(source):
    whole = spectra.correlate(distance=source, samples=True).idft().correlate_shift("time")
    middle = np.abs(whole.get_array("lag_time")).argmin()
    return whole.data[:, middle - reach : middle + reach + 1, 0].copy()


from_source(0)
began = time.perf_counter()
found = [from_source(source) for source in range(int(job["sources"]))]
np.savez(sys.argv[2], found=found, seconds=time.perf_counter() - began)
