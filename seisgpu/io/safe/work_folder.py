"""The folder beside an output that holds a run's progress, for one run at a time."""

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from seisgpu.compute.threads import thread_map
from seisgpu.errors import InputError
from seisgpu.progress import log

_LOCK = "seisgpu.lock"
_REMOVING_THREADS = 4


@contextmanager
def work_folder(out: Path, is_temporary: bool = False) -> Iterator[Path]:
    """Lock OUT.work. It goes when the block succeeds, or fails with nothing to go on from."""
    folder = out.with_name(f"{out.name}.work")
    if folder.exists() and not (folder.is_dir() and _is_ours(folder)):
        raise InputError(f"{folder} is in the way of this run. Move it, or change --out.")
    with _locked(folder, out):
        try:
            yield folder
            clear(folder)
        finally:
            held = (path for path in folder.iterdir() if path.name != _LOCK and not is_temporary)
            if any(map(_holds_files, held)):
                log.info("Progress is kept in %s: the same command goes on from there.", folder)
            else:
                clear(folder)
                (folder / _LOCK).unlink()
                with suppress(OSError):  # the next run may have moved in already
                    folder.rmdir()


def _is_ours(folder: Path) -> bool:
    names = os.listdir(folder)
    return not names or _LOCK in names


def _holds_files(path: Path) -> bool:
    return path.is_file() or any(inner.is_file() for inner in path.rglob("*"))


def held_bytes(folder: Path) -> int:
    """The disk that a folder's files take, which for a sparse one is less than its size."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sum(512 * path.stat().st_blocks for path in paths)


def _locked(folder: Path, out: Path) -> BinaryIO:
    """The system drops this lock when its process ends, however that happens."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = (folder / _LOCK).open("ab")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_held = os.path.samestat(os.fstat(lock.fileno()), (folder / _LOCK).stat())
    except (BlockingIOError, FileNotFoundError):
        is_held = False
    except OSError as error:
        log.warning("%s cannot be locked (%s): start no other run on it.", out, error.strerror)
        is_held = True
    if not is_held:
        lock.close()
        raise InputError(f"Another run is writing {out}. Wait for it to end, or change --out.")
    return lock


def clear(folder: Path, keep: Callable[[str], bool] = lambda name: False) -> int:
    """Remove a folder's entries but those to `keep`, and count the ones that held anything."""
    removed = 0
    for path in folder.iterdir():
        if path.name != _LOCK and not keep(path.name):
            removed += _holds_files(path)
            if path.is_dir():
                _remove_tree(path)
            else:
                path.unlink()
    return removed


def _remove_tree(folder: Path) -> None:
    """Freeing gigabytes of cached pages takes seconds, which threads can share."""
    remove = partial(shutil.rmtree, ignore_errors=True)
    if not folder.is_symlink():
        thread_map(remove, folder.glob("*/"), _REMOVING_THREADS)
    remove(folder)
