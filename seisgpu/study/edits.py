"""Keeping users' versions of a stage's files before the stage replaces them."""

import filecmp
import itertools
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from seisgpu.io.safe.atomic import whole_file
from seisgpu.progress import log

_EDITABLE = (".csv", ".nc")  # a store is too large to copy, and its stage keeps what it must


@contextmanager
def keeping_edits(
    results: Path, files: list[str], recorded: Collection[str], altered: Collection[str]
) -> Iterator[None]:
    """Copy each file that is not known to be its stage's own work, before the block replaces it.

    Those are the `altered`, and any that no record describes. A new copy goes again if the file
    turns out the same.
    """
    doubtful = (results / x for x in files if x in altered or x not in recorded)
    paths = [x for x in doubtful if x.suffix in _EDITABLE and x.is_file() and x.stat().st_size]
    copies = {path: _copy(path) for path in paths}
    try:
        yield
    finally:
        for path, (copy, is_new) in copies.items():
            if not (path.is_file() and _is_same(path, copy)):
                whose = "Your edits are" if path.name in altered else "The earlier file is"
                log.warning("%s is made again. %s kept in %s.", path.name, whose, copy)
            elif is_new:
                copy.unlink()


def _copy(path: Path) -> tuple[Path, bool]:
    """NAME-edited.EXT, NAME-edited-2.EXT and so on; and whether it had to be written."""
    for number in itertools.count(1):
        copy = path.with_stem(f"{path.stem}-edited" + f"-{number}" * (number > 1))
        if not os.path.lexists(copy):
            break
        if copy.is_file() and _is_same(path, copy):
            return copy, False
    with whole_file(copy) as partial:
        shutil.copyfile(path, partial)
    return copy, True


def _is_same(one: Path, other: Path) -> bool:
    filecmp.clear_cache()  # it trusts sizes and times
    return filecmp.cmp(one, other, shallow=False)
