"""A real Dask scheduler and worker processes on loopback."""

from contextlib import contextmanager


@contextmanager
def local_cluster(workers=2):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster:
        yield cluster
