"""`correlate` never loses work, and never mixes old work with new."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import seisgpu
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.workflow.correlate import periods
from tests.support.interruptions import interrupted_runs
from tests.support.noise import Array, assert_same_store, contents

WEIGHTED = {"stack": "tfpws", "substack_days": 2}
ROUNDING = 2e-6  # of sums that were made in another order


@pytest.fixture
def array(tmp_path):
    return Array(tmp_path, stations=3, days=3, hours=1)


@pytest.fixture
def short_periods(monkeypatch):
    """Make a period of every sub-stack, as a large array would."""

    def shorten():
        monkeypatch.setattr(periods, "_PERIOD_BYTES", 0)
        monkeypatch.setattr(periods, "_PERIOD_TOTALS", 0)

    return shorten


@pytest.fixture
def reads(monkeypatch):
    """The station-days that are read, as they happen."""
    seen, read = [], StationReader.read

    def counted(self, start_s, *more):
        seen.append((self.name, start_s))
        return read(self, start_s, *more)

    monkeypatch.setattr(StationReader, "read", counted)
    return seen


def assert_as_fresh(array, out, tolerance=ROUNDING, **settings):
    array.correlate(fresh := out.with_name("fresh.h5"), **settings)
    assert_same_store(out, fresh, tolerance)
    fresh.unlink()
    assert not list(out.parent.glob("*.work"))


@pytest.mark.parametrize(
    ("fault", "extends"), [("kill", False), ("kill", True), ("interrupt", False), ("full", True)]
)
def test_runs_cut_short_at_random_points_end_in_the_same_store(tmp_path, fault, extends):
    array = Array(tmp_path, stations=4, days=5, hours=0.5)
    out, whole = tmp_path / "ccf.h5", tmp_path / "whole.h5"
    flags = ["--stack", "tfpws", "--substack-days", "2", "--threads", "2", "--backend", "cpu"]
    if extends:
        array.correlate(out, **WEIGHTED, end="2020-12-30T00:20:00")
        shutil.copy(out, whole)
    commands = [array.command(path, *flags) for path in (whole, out)]
    stops = interrupted_runs(fault, *commands, out=out, seed=extends)
    assert len(stops) >= 4
    assert {stop["status"] for stop in stops} == {{"kill": -9, "interrupt": 130, "full": 1}[fault]}
    assert all(stop["output_is_whole"] and "Traceback" not in stop["said"] for stop in stops)
    assert_same_store(out, whole)
    assert_as_fresh(array, out, **WEIGHTED)


def test_a_command_killed_from_outside_goes_on_where_it_was(tmp_path, reads):
    array, out = Array(tmp_path, stations=7, days=8, components="Z", hours=0.5), tmp_path / "ccf.h5"
    words = [sys.executable, "-m", "seisgpu", *array.command(out, "--threads", "1")]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("*.work/spectra*/*/*"))) < 4 and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(signal.SIGKILL)
    array.correlate(out)
    assert len(reads) <= 7 * 8 - 3
    assert_as_fresh(array, out, tolerance=0)


@pytest.mark.parametrize("settings", [WEIGHTED, {"substacks": False}])
def test_periods_change_only_the_rounding(array, tmp_path, short_periods, settings):
    array.correlate(tmp_path / "ccf.h5", **settings)
    short_periods()
    assert_as_fresh(array, tmp_path / "ccf.h5", **settings)


def test_finished_periods_keep_no_spectra_and_are_not_read_again(
    array, tmp_path, short_periods, reads, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    short_periods()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr("seisgpu.workflow.correlate.run.add_to_store", full)
        array.correlate(tmp_path / "ccf.h5")
    sizes = [path.stat().st_size for path in tmp_path.glob("*.work/spectra*/*/*")]
    assert len(sizes) == len(reads) == 9
    assert sum(size > 1000 for size in sizes) == 6  # the two unfinished days at the ends
    array.correlate(tmp_path / "ccf.h5")
    assert len(reads) == 9
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0)


def test_spectra_cut_short_by_a_power_failure_are_made_again(array, tmp_path, reads, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("seisgpu.workflow.correlate.run.sum_tile", stop)
        array.correlate(tmp_path / "ccf.h5")
    for size, path in zip((0, 1000), tmp_path.glob("*.work/spectra*/*/*"), strict=False):
        os.truncate(path, size)
    array.correlate(tmp_path / "ccf.h5")
    assert len(reads) == 9 + 2
    assert_as_fresh(array, tmp_path / "ccf.h5", tolerance=0)


@pytest.mark.parametrize("settings", [WEIGHTED, {"substacks": False}])
@pytest.mark.parametrize("in_periods", [False, True])
def test_new_days_are_added_without_the_old(
    array, tmp_path, reads, short_periods, settings, in_periods
):
    if in_periods:
        short_periods()
    array.correlate(out := tmp_path / "ccf.h5", **settings)
    for day in (3, 4, 7):
        for station in range(4):  # the last is new
            array.write(station, day)
    reads.clear()
    pairs = array.correlate(out, **settings)
    assert len(reads) == 12
    assert pairs["days"].tolist() == [6, 6, 3, 6, 3, 3]
    assert_as_fresh(array, out, **settings)


def test_a_last_day_that_grows_is_taken_out_and_added_again(array, tmp_path, reads):
    array.correlate(out := tmp_path / "ccf.h5", **WEIGHTED)
    array.hours = 2
    for station in range(3):
        array.write(station, 2)
    reads.clear()
    assert array.correlate(out, **WEIGHTED)["windows"].tolist() == [6 + 6 + 12] * 3
    assert len(reads) == 3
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
def test_a_change_after_an_interruption_drops_the_sums(
    array, tmp_path, short_periods, monkeypatch, kind
):
    def stop(*_):
        raise KeyboardInterrupt

    short_periods()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("seisgpu.workflow.correlate.run.add_to_store", stop)
        array.correlate(tmp_path / "ccf.h5")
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
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100_000))
    with pytest.raises(seisgpu.InputError, match=r"of disk .* has room for 0\.1 MB"):
        array.correlate(out, max_lag=100)
    assert len(reads) == 9
    np.testing.assert_array_equal(contents(out)["linear/ZZ"], before)
    assert not list(tmp_path.glob("*.work"))
