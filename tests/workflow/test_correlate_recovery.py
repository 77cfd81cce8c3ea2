"""`correlate` never loses work, and never mixes old work with new."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import seisgpu
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.workflow.correlate import run
from tests.support.interruptions import interrupted_runs
from tests.support.noise import LAYOUTS, Array, assert_same_store, contents, force_layout

WEIGHTED = {"stack": "tfpws", "substack_days": 2}
ROUNDING = 2e-6  # of sums that were made in another order


@pytest.fixture
def array(tmp_path):
    return Array(tmp_path, stations=3, days=3, hours=1)


def interrupt(monkeypatch, array, out, name, after=0, **settings):
    """Stop a run at a call of `name` in run.py, once so many have passed."""
    calls, work = itertools.count(), getattr(run, name)

    def stop(*arguments):
        if next(calls) >= after:
            raise KeyboardInterrupt
        return work(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, name, stop)
        array.correlate(out, **settings)


@pytest.fixture
def reads(monkeypatch):
    """The station-days that are read, as they happen."""
    seen, read = [], StationReader.read_unfiltered

    def counted(self, grid, *more):
        seen.append((self.name, grid.start_s))
        return read(self, grid, *more)

    monkeypatch.setattr(StationReader, "read_unfiltered", counted)
    return seen


def assert_as_fresh(array, out, tolerance=ROUNDING, **settings):
    array.correlate(fresh := out.with_name("fresh.h5"), **settings)
    assert_same_store(out, fresh, tolerance)
    fresh.unlink()
    assert not list(out.parent.glob("*.work"))


@pytest.mark.parametrize(
    ("fault", "extends", "layout"),
    [
        ("kill", False, "sums in memory"),
        ("kill", True, "spectra on disk too"),
        ("interrupt", False, "sums on disk"),
        ("full", True, "sums in memory"),
    ],
)
def test_runs_cut_short_at_random_points_end_in_the_same_store(tmp_path, fault, extends, layout):
    array = Array(tmp_path, stations=4, days=5, hours=0.5)
    out, whole = tmp_path / "ccf.h5", tmp_path / "whole.h5"
    flags = ["--stack", "tfpws", "--substack-days", "2", "--threads", "2", "--backend", "cpu"]
    if extends:
        array.correlate(out, **WEIGHTED, end="2020-12-30T00:20:00")
        shutil.copy(out, whole)
    commands = [array.command(path, *flags) for path in (whole, out)]
    stops = interrupted_runs(fault, *commands, out=out, seed=extends, layout=layout)
    assert len(stops) >= 4
    assert {stop["status"] for stop in stops} == {{"kill": -9, "interrupt": 130, "full": 1}[fault]}
    assert all(stop["output_is_whole"] and "Traceback" not in stop["said"] for stop in stops)
    assert_same_store(out, whole)
    assert_as_fresh(array, out, **WEIGHTED)


def test_a_command_killed_from_outside_goes_on_from_its_last_save(tmp_path, reads):
    array, out = Array(tmp_path, stations=7, days=8, components="Z", hours=0.5), tmp_path / "ccf.h5"
    start = (
        "from tests.support.noise import force_layout; force_layout('sums in memory');"
        "from seisgpu.cli.app import main; import sys; main(sys.argv[1:])"
    )
    words = [sys.executable, "-c", start, *array.command(out, "--threads", "1")]
    with subprocess.Popen(
        words, stderr=subprocess.DEVNULL, cwd=Path(__file__).parents[2]
    ) as process:
        while not list(tmp_path.glob("*.work/*.progress.npz")) and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(signal.SIGKILL)
    array.correlate(out)
    assert len(reads) <= 7 * 7
    assert_as_fresh(array, out, tolerance=0)


@pytest.mark.parametrize(
    ("before", "after"), [*itertools.permutations(LAYOUTS, 2), ("sums on disk",) * 2]
)
def test_a_run_goes_on_under_other_memory_and_threads(
    array, tmp_path, monkeypatch, reads, before, after
):
    force_layout(before, monkeypatch.setattr)
    # Three tiles a day: the first day is saved, and one tile of the second is done.
    interrupt(monkeypatch, array, out := tmp_path / "ccf.h5", "sum_tile", after=4, threads=2)
    force_layout(after, monkeypatch.setattr)
    reads.clear()
    array.correlate(out, threads=1)
    assert len(reads) <= 6
    assert_as_fresh(array, out, tolerance=0)


def test_summed_days_keep_no_spectra_and_are_not_read_again(array, tmp_path, reads, monkeypatch):
    force_layout("spectra on disk too", monkeypatch.setattr)
    interrupt(monkeypatch, array, tmp_path / "ccf.h5", "add_to_store")
    assert len(list(tmp_path.glob("*.work/spectra*/*/*"))) == 6  # the unfinished days at the ends
    array.correlate(tmp_path / "ccf.h5")
    assert len(reads) == 9
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0)


def test_spectra_cut_short_by_a_power_failure_are_made_again(array, tmp_path, reads, monkeypatch):
    force_layout("spectra on disk too", monkeypatch.setattr)
    interrupt(monkeypatch, array, tmp_path / "ccf.h5", "sum_tile")
    for size, path in zip((0, 1000), tmp_path.glob("*.work/spectra*/*/*"), strict=False):
        os.truncate(path, size)
    array.correlate(tmp_path / "ccf.h5")
    assert len(reads) == 9 + 2
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0)


@pytest.mark.parametrize("settings", [WEIGHTED, {"substacks": False}])
@pytest.mark.parametrize("layout", [None, "spectra on disk too"])
def test_new_days_are_added_without_the_old(array, tmp_path, reads, monkeypatch, settings, layout):
    if layout:
        force_layout(layout, monkeypatch.setattr)
    array.correlate(out := tmp_path / "ccf.h5", **settings)
    for day in (3, 4, 7):
        for station in range(4):  # the last is new
            array.write(station, day)
    reads.clear()
    pairs = array.correlate(out, **settings)
    assert len(reads) == 12
    assert pairs["days"].tolist() == [6, 6, 3, 6, 3, 3]
    assert_as_fresh(array, out, **settings)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_last_day_that_grows_is_taken_out_and_added_again(
    array, tmp_path, reads, monkeypatch, layout
):
    force_layout(layout, monkeypatch.setattr)
    array.correlate(out := tmp_path / "ccf.h5", **WEIGHTED)
    array.hours = 2
    for station in range(3):
        array.write(station, 2)
    reads.clear()
    assert array.correlate(out, **WEIGHTED)["windows"].tolist() == [6 + 6 + 12] * 3
    assert len(reads) == 3
    assert not list(tmp_path.glob("*.kept*"))
    assert_as_fresh(array, out, **WEIGHTED)


def test_a_finished_store_is_left_alone_even_if_its_files_move(array, tmp_path, reads):
    array.correlate(out := tmp_path / "ccf.h5")
    written = out.stat().st_mtime_ns
    array.records = array.records.rename(tmp_path / "moved")
    array.correlate(out, memory="1GB", threads=1)
    assert (len(reads), out.stat().st_mtime_ns) == (9, written)


def overwrite_in_place(array):
    """Other samples, under the same name, size and time of change."""
    before = (path := array.path(1, 1, "Z")).stat()
    array.write(1, 1, -array.samples(1, 1), "Z")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def remove_a_day(array):
    for path in array.records.glob("S*.1.*"):
        path.unlink()


CHANGES = {
    "samples": (overwrite_in_place, {}, "XX.S1 on 2020-12-31"),
    "file": (lambda array: array.path(2, 1, "N").unlink(), {}, "XX.S2 on 2020-12-31"),
    "day": (remove_a_day, {}, "no longer in the input"),
    "place": (
        lambda x: x.list.write_text(x.list.read_text().replace("40.1", "40.15")),
        {},
        "XX.S1",
    ),
    "setting": (lambda array: None, {"normalise": "one-bit"}, "--normalise was running-mean"),
    "pairs": (lambda array: None, {"max_distance": 20}, "XX.S2"),
    "stack": (lambda array: None, {"stack": "pws"}, "Keeping 3 days"),
}


@pytest.mark.parametrize(("change", "settings", "said"), CHANGES.values(), ids=list(CHANGES))
def test_a_change_is_named_and_never_mixed_in(array, tmp_path, cli, change, settings, said):
    array.correlate(out := tmp_path / "ccf.h5")
    change(array)
    flags = [word for key, x in settings.items() for word in (f"--{key.replace('_', '-')}", x)]
    outcome = cli(*array.command(out, *flags))
    assert outcome.status == 0
    assert said in outcome.err
    assert_as_fresh(array, out, **settings)


@pytest.mark.parametrize("kind", ["samples", "setting"])
def test_a_change_after_an_interruption_drops_the_sums(array, tmp_path, monkeypatch, kind):
    interrupt(monkeypatch, array, tmp_path / "ccf.h5", "add_to_store")
    change, settings, _ = CHANGES[kind]
    change(array)
    array.correlate(tmp_path / "ccf.h5", **settings)
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0, **settings)


def test_a_second_run_on_one_output_is_refused(array, tmp_path, cli):
    with work_folder(out := tmp_path / "ccf.h5") as folder:
        (progress := folder / "progress").write_text("of the first run")
        outcome = cli(*array.command(out))
        assert progress.exists()
    assert outcome.status == 1
    assert "Another run is writing" in outcome.err
    assert not out.exists()


def test_runs_that_start_together_leave_one_sound_store(array, tmp_path):
    words = [sys.executable, "-m", "seisgpu", *array.command(tmp_path / "ccf.h5")]
    processes = [subprocess.Popen(words, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = [process.communicate()[1] for process in processes]
    for process, text in zip(processes, said, strict=True):
        assert process.returncode == 0 or "Another run is writing" in text
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0)


def test_a_job_too_large_for_the_disk_is_refused_before_it_starts(
    array, tmp_path, reads, monkeypatch
):
    array.correlate(out := tmp_path / "ccf.h5")
    before = contents(out)["linear/ZZ"]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10_000))
    with pytest.raises(seisgpu.InputError, match=r"of disk .* has room for 0\.01 MB"):
        array.correlate(out, max_lag=100)
    assert len(reads) == 9
    np.testing.assert_array_equal(contents(out)["linear/ZZ"], before)
    assert not list(tmp_path.glob("*.work"))


def move_away(array, *days):
    """Take days out of the archive. The result puts them back."""
    (shelf := array.records.with_name("shelf")).mkdir(exist_ok=True)
    for path in [path for day in days for path in array.records.glob(f"S*.{day}.*")]:
        path.rename(shelf / path.name)
    return lambda: [path.rename(array.records / path.name) for path in shelf.iterdir()]


def test_a_store_of_records_that_are_gone_is_kept_under_a_stated_name(array, tmp_path, cli):
    array.correlate(out := tmp_path / "ccf.h5")
    before = out.read_bytes()
    move_away(array, 0, 1)
    outcome = cli(*array.command(out))
    assert outcome.status == 0
    assert "--append" in outcome.err
    assert f"is kept as {tmp_path / 'ccf.kept-1.h5'}" in outcome.err
    assert (tmp_path / "ccf.kept-1.h5").read_bytes() == before
    array.correlate(out, max_lag=50)  # the same records: nothing is lost
    assert len(list(tmp_path.glob("*.kept*"))) == 1
    out.write_bytes(before[:-9000])
    array.correlate(out)
    assert (tmp_path / "ccf.kept-2.h5").read_bytes() == before[:-9000]


def test_append_adds_days_whose_predecessors_are_gone(array, tmp_path, reads):
    array.correlate(out := tmp_path / "ccf.h5", **WEIGHTED)
    put_back = move_away(array, 0, 1, 2)
    for day in (3, 4):
        for station in (1, 2, 3):  # one has left, and one is new
            array.write(station, day)
    reads.clear()
    given = {"stations": array.list, "append": True}  # and no other setting
    assert seisgpu.correlate(array.records, out, **given)["days"].tolist() == [3, 3, 5, 2, 2]
    written = out.stat().st_mtime_ns
    seisgpu.correlate(array.records, out, **given)
    with pytest.raises(seisgpu.InputError, match=r"--append cannot .* --max-lag was 60"):
        seisgpu.correlate(array.records, out, **given, max_lag=50)
    put_back()
    array.correlate(out, **WEIGHTED)
    assert (len(reads), out.stat().st_mtime_ns) == (6, written)
    assert not list(tmp_path.glob("*.kept*"))
    assert_as_fresh(array, out, **WEIGHTED)


def test_append_completes_a_day_but_never_trades_it_for_part_of_it(array, tmp_path, caplog):
    array.correlate(out := tmp_path / "ccf.h5")
    move_away(array, 0, 1, 2)
    for station in range(3):
        array.write(station, 2, offset_s=40000)
    assert array.correlate(out, append=True)["windows"].tolist() == [18] * 3
    assert "already holds 2021-01-01 from other records" in caplog.text
    array.hours = 2
    for station in range(3):
        array.write(station, 2)
    assert array.correlate(out, append=True)["windows"].tolist() == [24] * 3


@pytest.mark.parametrize("locking", [True, False])
def test_a_store_that_is_open_in_this_process_is_extended(array, tmp_path, reads, locking):
    array.correlate(out := tmp_path / "ccf.h5", end="2020-12-31")
    with h5py.File(out, "r", locking=locking) as held:
        assert array.correlate(out)["days"].tolist() == [3] * 3
        assert held["pairs/days"][:].tolist() == [2] * 3
    assert len(reads) == 9


def test_a_new_version_does_not_rewrite_a_store(array, tmp_path, monkeypatch):
    array.correlate(out := tmp_path / "ccf.h5")
    written = out.stat().st_mtime_ns
    monkeypatch.setattr("seisgpu.workflow.correlate.job.__version__", "99")
    array.correlate(out)
    assert out.stat().st_mtime_ns == written
