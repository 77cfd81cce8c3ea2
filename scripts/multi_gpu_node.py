"""An example: run a seisgpu command on every GPU of one machine, with a worker for each.

    pip install '.[cluster,cuda12]' dask-cuda
    python scripts/multi_gpu_node.py correlate data/ --stations meta/ --out ccf.h5

Set CUDA_VISIBLE_DEVICES to use only some of them.
"""

import subprocess
import sys

from dask_cuda import LocalCUDACluster


def main() -> int:
    with LocalCUDACluster(threads_per_worker=1) as cluster:
        command = [sys.executable, "-m", "seisgpu", *sys.argv[1:], "--backend", "gpu"]
        return subprocess.call([*command, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(main())
