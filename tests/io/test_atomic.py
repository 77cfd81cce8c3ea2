"""Outputs appear whole or not at all."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import check_output, safe_file_name, together, whole_file
from seisgpu.io.safe.outputs import takes_overwrite
from seisgpu.io.tables import write_table


def test_a_failed_write_keeps_the_old_result(tmp_path):
    path = tmp_path / "new" / "result.csv"
    with whole_file(path) as partial:
        partial.write_text("old")
        assert not path.exists()
    with pytest.raises(KeyboardInterrupt), whole_file(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    with whole_file(tmp_path / "link") as partial:
        partial.write_text("new")
    assert (tmp_path / "target").read_text() == "new"


def test_unusable_outputs_are_refused(tmp_path):
    source = tmp_path / "input.csv"
    source.write_text("data")
    (tmp_path / "alias.csv").symlink_to(source)
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [
        (".", "is a folder"),
        ("pipe", "not a regular file"),
        ("input.csv/below", "not a writable folder"),
        ("alias.csv", "also an input"),
    ]:
        with pytest.raises(InputError, match=cause):
            check_output(tmp_path / name, [None, source])


@given(st.sets(st.text("a./\\-%2F é\0", min_size=1, max_size=5)))
def test_file_names_are_harmless_and_distinct(texts):
    names = {safe_file_name(text) for text in texts}
    assert len(names) == len(texts)
    assert not any(name[0] in ".-" or set(name) & set("/\\ \0") for name in names)


def test_a_rerun_takes_over_what_a_kill_left(tmp_path):
    script = (
        "import os, sys; from seisgpu.io.safe.atomic import whole_file\n"
        "with whole_file(sys.argv[1]) as file: file.write_text('half'); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "result"], check=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["half"]
    with whole_file(tmp_path / "result", "table") as partial, partial.open("a") as file:
        file.write("new")
        with pytest.raises(InputError, match="Another run"), whole_file(tmp_path / "result"):
            pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_files_appear_together_or_not_at_all(tmp_path):
    def write(name):
        with whole_file(tmp_path / name) as partial:
            partial.write_text(name)

    with pytest.raises(ZeroDivisionError), together():
        write("a")
        write(1 / 0)
    assert not list(tmp_path.iterdir())
    with together():
        write("a")
        write("b")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


@pytest.mark.parametrize(
    "content", [b"time,lat,lon\n2020-01-01,1,2\n", b"000001D \0\1\2", b"some notes", b"\x89PNG"]
)
def test_another_kind_is_replaced_only_when_asked_and_an_input_never(tmp_path, content):
    (path := tmp_path / "file").write_bytes(content)
    check = takes_overwrite(check_output)
    for kind in ("paths", "maps"):
        with pytest.raises(InputError, match="--overwrite"):
            check(path, [], kind)
        assert check(path, [], kind, overwrite=True) == path
        for source in (path, tmp_path, [str(tmp_path / "f*")]):
            with pytest.raises(InputError, match="also an input"):
                check(path, [source], kind, overwrite=True)
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        check(path, overwrite=True)


def test_a_table_replaces_its_own_kind_and_keeps_a_users(tmp_path):
    curve, path = pd.DataFrame({"period_s": [5], "phase_km_s": [3]}), tmp_path / "curve.csv"
    path.touch()
    for _ in range(2):
        write_table(curve, check_output(path, [tmp_path], "curves"))
    assert list(tmp_path.iterdir()) == [path]
    path.write_text(picked := "Period;Phase velocity\n5;3,1\n")
    write_table(curve, path)
    assert (tmp_path / "curve.kept-1.csv").read_text() == picked
    with pytest.raises(InputError, match="is a table of curves, not a table of hk"):
        write_table(pd.DataFrame({"h_km": [30], "kappa": [1.7]}), path)
