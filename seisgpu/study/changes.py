"""What has changed since a stage ran, and keeping users' versions of its files.

Each `changed_` function says why the earlier result no longer stands, or nothing if it does.
"""

import filecmp
import hashlib
import itertools
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisgpu.commands.stage import Call
from seisgpu.io.files import FoundFile, find_files
from seisgpu.io.safe.atomic import whole_file
from seisgpu.io.study.record import StageRecord
from seisgpu.io.study.toml import toml_value
from seisgpu.progress import log
from seisgpu.study.calls import deciding_settings

# Past these, reading everything would make each run slow to start, so sizes and times stand in.
_MOST_BYTES_READ = 500_000_000
_MOST_FILES_READ = 20_000
_LONGEST_VALUE = 30
_EDITABLE = (".csv", ".nc")  # a store is too large to copy, and its stage keeps what it must


def digest_of(sources: Iterable[str | Path], ignored: Iterable[Path] = ()) -> tuple[int, str]:
    """How many files there are, and a digest that moving their folder leaves alone.

    `ignored` files and folders do not count where they lie among the sources.
    """
    sources = [os.path.abspath(source) for source in sources]
    prefixes = [os.path.abspath(path) + os.sep for path in ignored]
    inner = tuple(x for x in prefixes if not any((y + os.sep).startswith(x) for y in sources))
    found = [file for file in find_files(sources)[0] if not (file.path + os.sep).startswith(inner)]
    size = sum(file.state[0] for file in found)
    is_small = size <= _MOST_BYTES_READ and len(found) <= _MOST_FILES_READ
    marks = (
        (os.path.basename(file.path), _content(file) if is_small else file.state[:2])
        for file in found
    )
    return len(found), hashlib.sha256(ascii(sorted(map(ascii, marks))).encode()).hexdigest()[:32]


def _content(file: FoundFile) -> str:
    try:
        with open(file.path, "rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:  # the stage that reads it will say so
        return ""


def changed_settings(old: StageRecord, call: Call, chosen: Collection[str]) -> str:
    """A setting that is newer than the record counts only if the study file has `chosen` it."""
    if old.revision != call.stage.revision:
        return f"seisgpu {old.version} made it by another method"
    settings = deciding_settings(call)
    known = [name for name in settings if name in old.settings or name in chosen]
    names = [name for name in known if settings[name] != old.settings.get(name)]
    if len(names) == 1:
        before, after = (_shown(x.get(names[0])) for x in (old.settings, settings))
        if len(before + after) <= 2 * _LONGEST_VALUE:
            return f"{names[0]} changed from {before} to {after}"
    return f"{', '.join(names)} changed" if names else ""


def foreseen_change(old: StageRecord, call: Call) -> str:
    """For a dry run, of a stage whose inputs a real run would make first.

    Settings that those inputs would decide are taken to stay as they were.
    """
    if unset := [x for x in call.stage.fitted if x in old.chosen and x not in call.settings]:
        return f"{', '.join(unset)} changed"
    decided = {x: old.settings.get(x) for x in call.stage.fitted if x not in old.chosen}
    settings = {name: value for name, value in decided.items() if value} | call.settings
    return changed_settings(old, replace(call, settings=settings), call.settings)


def _shown(value: Any) -> str:
    return "the default" if value is None else toml_value(value)


def changed_inputs(old: StageRecord, new: StageRecord) -> str:
    for role, source in (old.inputs | new.inputs).items():
        if role not in new.inputs:
            return f"{source.paths[0]} is no longer used"
        if role not in old.inputs:
            return f"{source.paths[0]} is new"
        if source.digest != old.inputs[role].digest:
            return f"{' or '.join(source.paths[:3])} changed"
    return ""


def changed_outputs(
    old: StageRecord, files: list[str], results: Path, is_settled: bool
) -> tuple[str, list[str]]:
    """The reason, and the files that are not as the stage left them.

    A table that a user has edited is no reason. After an interruption, though, one that differs
    may be the stage's own work.
    """
    reasons, altered = [], []
    for name in files:
        path = results / name
        if name not in old.outputs or not path.is_file():
            reasons.append(f"{name} is missing")
        elif digest_of([path])[1] != old.outputs[name]:
            altered.append(name)
            if not (is_settled and name.endswith(".csv") and path.stat().st_size):
                reasons.append(f"{name} is not as the stage left it")
    return next(iter(reasons), ""), altered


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
