"""`correlate` on a real Dask scheduler, with worker processes on loopback."""

import errno
import os
import signal
import threading

import pytest

import seisgpu
from seisgpu.compute import scheduler
from seisgpu.compute.cluster import task_runner
from seisgpu.workflow.correlate import run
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
    monkeypatch.delattr(
        "seisgpu.io.archive.reader.StationReader.read_unfiltered"
    )  # in this process only
    monkeypatch.chdir(array.list.parent)  # which is not the workers' folder
    flags = ["--stack", "tfpws", "--substack-days", "2", "--scheduler", cluster.scheduler_address]
    words = [x.removeprefix(f"{array.list.parent}/") for x in array.command("dask.h5", *flags)]
    outcome = cli(*words)
    assert "2 Dask workers" in outcome.err
    assert_same_store("dask.h5", "local.h5")


@pytest.mark.parametrize("kind", ["ReadingTask", "TileTask"])
def test_a_killed_worker_costs_only_its_task(cluster, array, tmp_path, monkeypatch, kind):
    killed, calls = tmp_path / "killed", tmp_path / "calls"

    def deadly(task, backend):
        from seisgpu.workflow.correlate.run import run_task

        result = run_task(task, backend)
        if type(task).__name__ != kind:
            return result
        with calls.open("a") as file:
            print(os.getpid(), file=file)
        try:
            killed.touch(exist_ok=False)
        except FileExistsError:
            return result
        return os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(run, "run_task", deadly)
    array.correlate(tmp_path / "ccf.h5", scheduler=cluster.scheduler_address, **WEIGHTED)
    processes = calls.read_text().split()
    assert killed.exists()
    assert str(os.getpid()) not in processes
    assert_same_store(tmp_path / "ccf.h5", array.list.with_name("local.h5"))


def test_a_passing_fault_is_tried_again_and_a_lasting_one_is_not(cluster, tmp_path, monkeypatch):
    def work(code, _):
        with (tmp_path / str(code)).open("a") as tries:
            tries.write(".")
            if tries.tell() < 3:
                raise OSError(code, os.strerror(code))
        return "done"

    monkeypatch.setattr(scheduler, "_RETRY_AFTER_S", (0, 0))
    with task_runner(cluster.scheduler_address, "cpu", None) as runner:
        assert list(runner.map(work, [errno.ESTALE])) == [(errno.ESTALE, "done")]
        with pytest.raises(OSError, match="No space"):
            list(runner.map(work, [errno.ENOSPC]))
    assert (tmp_path / str(errno.ENOSPC)).read_text() == "."


def test_a_worker_of_another_version_runs_no_task_however_late(cluster, tmp_path, monkeypatch):
    with task_runner(cluster.scheduler_address, "cpu", None) as runner:
        monkeypatch.setattr(scheduler, "__version__", "99")  # after the first look at the workers
        with pytest.raises(seisgpu.BackendError, match=r"runs seisgpu .* Install seisgpu 99"):
            list(runner.map(lambda path, _: path.touch(), [tmp_path / "ran"]))
    assert not (tmp_path / "ran").exists()


def test_a_scheduler_file_is_waited_for(cluster, tmp_path, monkeypatch):
    file, text = tmp_path / "scheduler.json", f'{{"address": "{cluster.scheduler_address}"}}'
    threading.Timer(0.3, file.write_text, [text]).start()
    with task_runner(file, "cpu", None) as runner:
        assert runner.slots >= 1
    monkeypatch.setattr(scheduler, "_FILE_TIMEOUT_S", 0.1)
    missing = task_runner(tmp_path / "other.json", "cpu", None)
    with pytest.raises(seisgpu.InputError, match="No scheduler has written the file"), missing:
        pass


def test_one_worker_gives_the_same_digits(cluster, array, tmp_path):
    cluster.sync(cluster.workers[max(cluster.workers)].close)
    array.correlate(tmp_path / "ccf.h5", scheduler=cluster.scheduler_address, **WEIGHTED)
    assert_same_store(tmp_path / "ccf.h5", array.list.with_name("local.h5"))


def test_the_loss_of_the_last_worker_is_said(cluster, monkeypatch, caplog):
    for limit in ("_WORKER_TIMEOUT_S", "_RESULT_TIMEOUT_S"):
        monkeypatch.setattr(scheduler, limit, 0.5)
    with task_runner(cluster.scheduler_address, "cpu", None) as runner:
        results = runner.map(lambda task, _: task, range(1000))
        next(results)
        for worker in cluster.workers.values():
            cluster.sync(worker.close)
        with pytest.raises(seisgpu.BackendError, match="has no worker"):
            list(results)
    assert "The last worker is gone" in caplog.text
