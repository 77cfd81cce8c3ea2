"""stackmaster's tf-PWS of each pair in a file. Runs in stackmaster's own environment.

python stackmaster_tfpws.py SUBSTACKS.npy RESULT.npz
"""

import sys
import time

import numpy as np
from stackmaster.core import tfpws

if __name__ == "__main__":
    pairs = np.load(sys.argv[1]).astype(float)
    start = time.perf_counter()
    traces = [tfpws(substacks) for substacks in pairs]
    np.savez(sys.argv[2], seconds=time.perf_counter() - start, traces=traces)
