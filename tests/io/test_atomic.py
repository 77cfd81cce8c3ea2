"""Outputs appear whole or not at all."""

import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import check_output, safe_file_name, whole_file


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
