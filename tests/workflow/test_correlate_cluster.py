"""`correlate` on a real Dask scheduler, with worker processes on loopback."""

import os
import signal

import pytest

from seisgpu.workflow.correlate import run, supply
from tests.support.cluster import local_cluster
from tests.support.noise import Array, assert_same_store

pytest.importorskip("distributed")

WEIGHTED = {"stack": "tfpws", "substack_days": 2, "backend": "cpu"}


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(workers=2) as started:
        yield started


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    made = Array(tmp_path_factory.mktemp("array"), stations=5, days=4, hours=1)
    made.correlate(made.list.with_name("local.h5"), **WEIGHTED)
    return made


def test_workers_read_the_records_and_give_the_same_digits(
    cluster, array, tmp_path, cli, monkeypatch
):
    monkeypatch.delattr("seisgpu.io.archive.reader.StationReader.read")  # in this process only
    monkeypatch.chdir(array.list.parent)  # which is not the workers' folder
    flags = ["--stack", "tfpws", "--substack-days", "2", "--scheduler", cluster.scheduler_address]
    words = [x.removeprefix(f"{array.list.parent}/") for x in array.command("dask.h5", *flags)]
    outcome = cli(*words)
    assert "2 Dask workers" in outcome.err
    assert_same_store("dask.h5", "local.h5")


@pytest.mark.parametrize(("module", "name"), [(supply, "make_spectra"), (run, "sum_tile")])
def test_a_killed_worker_costs_only_its_task(cluster, array, tmp_path, monkeypatch, module, name):
    work, killed, calls = getattr(module, name), tmp_path / "killed", tmp_path / "calls"

    def deadly(task, backend):
        result = work(task, backend)
        with calls.open("a") as file:
            print(os.getpid(), file=file)
        try:
            killed.touch(exist_ok=False)
        except FileExistsError:
            return result
        return os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(module, name, deadly)
    array.correlate(tmp_path / "ccf.h5", scheduler=cluster.scheduler_address, **WEIGHTED)
    processes = calls.read_text().split()
    assert killed.exists()
    assert str(os.getpid()) not in processes
    assert_same_store(tmp_path / "ccf.h5", array.list.with_name("local.h5"))


def test_one_worker_gives_the_same_digits(cluster, array, tmp_path):
    cluster.sync(cluster.workers[max(cluster.workers)].close)
    array.correlate(tmp_path / "ccf.h5", scheduler=cluster.scheduler_address, **WEIGHTED)
    assert_same_store(tmp_path / "ccf.h5", array.list.with_name("local.h5"))
