"""Stored files say what they are."""

import json

import h5py
import pytest

from seisgpu.errors import InputError
from seisgpu.io.safe.provenance import check_stamp, stamp, stored_kind


def test_a_stamp_survives_a_file(tmp_path):
    path = tmp_path / "maps.h5"
    with h5py.File(path, "w") as file:
        file.attrs.update(stamp("maps", 2, {"band": [5, 50]}))
    assert stored_kind(path) == "maps"
    with h5py.File(path) as file:
        assert check_stamp(file.attrs, "maps", 3, path) == 2
        assert json.loads(file.attrs["settings"]) == {"band": [5, 50]}


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (stamp("model", 1, {}), "holds model"),
        (stamp("maps", 2, {}), "Upgrade seisgpu"),
        ({}, "not written by seisgpu"),
    ],
)
def test_other_kinds_and_newer_versions_are_refused(attributes, cause):
    with pytest.raises(InputError, match=cause):
        check_stamp(attributes, "maps", 1, "file.nc")


def test_missing_foreign_and_damaged_files_are_told_apart(tmp_path):
    path = tmp_path / "file"
    with pytest.raises(InputError, match="no file"):
        stored_kind(path)
    path.write_text("a,b\n")
    assert stored_kind(path) is None
    with h5py.File(path, "w") as file:
        file["values"] = range(1000)
    assert stored_kind(path) == ""
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="damaged"):
        stored_kind(path)
