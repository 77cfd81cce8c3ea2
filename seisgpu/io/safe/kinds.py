"""What kind of file lies at a path, so that an output replaces only its own kind."""

from collections.abc import Iterable
from pathlib import Path

from seisgpu.catalogue import KINDS
from seisgpu.errors import InputError
from seisgpu.io.safe.hdf5 import DamagedFileError, is_hdf5
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.tables.columns import name_columns
from seisgpu.io.tables.delimited import find_layout
from seisgpu.io.text import decode_head

EMPTY, DAMAGED, FIGURE, PAGE, TABLE, FOREIGN = "empty", "damaged", "figure", "page", "table", ""
# The first kind whose columns a table has is the table's kind. Any other table is a TABLE.
TABLE_KINDS = tuple((kind.name, set(names.split())) for kind in KINDS for names in kind.columns)
_HEAD_BYTES = 1 << 14
_IMAGE_SIGNATURES = (b"\x89PNG", b"%PDF", b"\xff\xd8\xff", b"%!PS")
_DESCRIPTIONS = {
    DAMAGED: "a damaged HDF5 file",
    FIGURE: "a figure",
    PAGE: "a web page",
    TABLE: "some other table",
    FOREIGN: "another program's file",
}


def kind_of(path: Path) -> str:
    """The stamp of an HDF5 or NetCDF file of ours, a table's kind, or one of the names above."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head.strip():
        return EMPTY
    if is_hdf5(path):
        try:
            return stored_kind(path) or FOREIGN
        except DamagedFileError:
            return _kind_in_bytes(head)
    if head.startswith(_IMAGE_SIGNATURES) or (head.startswith(b"<?xml") and b"<svg" in head):
        return FIGURE
    if head.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        return PAGE
    try:
        headings = find_layout(decode_head(head).replace("\r", "\n"), str(path)).headings
    except InputError:
        return FOREIGN
    return table_kind(headings)


def _kind_in_bytes(head: bytes) -> str:
    """Most of a damaged store may yet be saved. Its stamp lies in a heap, after its length."""
    stamps = (len(kind.name).to_bytes(8, "little") + kind.name.encode() for kind in KINDS)
    return next((stamp[8:].decode() for stamp in stamps if stamp in head), DAMAGED)


def table_kind(headings: Iterable[str]) -> str:
    names = {column.name for column in name_columns(list(headings), ())}
    return next((kind for kind, needed in TABLE_KINDS if needed <= names), TABLE)


def is_table(kind: str) -> bool:
    return kind == TABLE or kind in dict(TABLE_KINDS)


def describe(kind: str) -> str:
    usual = f"a {'table' if is_table(kind) else 'file'} of {kind.replace('_', ' ')}"
    return _DESCRIPTIONS.get(kind, usual)
