"""An example: run a seisgpu command on SLURM jobs. Edit the queue and sizes for your site.

    pip install '.[cluster]' dask-jobqueue
    python scripts/slurm_cluster.py correlate data/ --stations meta/ --out ccf.h5

Start it inside a small job of its own, on a file system that the compute nodes share. If the time
runs out, start it again: the command resumes.
"""

import subprocess
import sys

from dask_jobqueue import SLURMCluster

JOBS = 8


def main() -> int:
    with SLURMCluster(
        queue="compute",
        cores=32,
        processes=32,  # one thread each, so that no worker waits for Python's lock
        memory="128GB",
        walltime="12:00:00",
        job_script_prologue=["export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1"],
    ) as cluster:
        cluster.scale(jobs=JOBS)
        command = [sys.executable, "-m", "seisgpu", *sys.argv[1:]]
        return subprocess.call([*command, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(main())
