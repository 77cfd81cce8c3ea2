"""The folder beside an output that holds a run's progress, for one run at a time."""

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisgpu.errors import InputError
from seisgpu.progress import log

_LOCK = "seisgpu.lock"


@contextmanager
def work_folder(out: Path) -> Iterator[Path]:
    """Lock OUT.work. It goes when the block succeeds, or fails with nothing in it."""
    folder = out.with_name(f"{out.name}.work")
    if folder.exists() and not (folder.is_dir() and _is_ours(folder)):
        raise InputError(f"{folder} is in the way of this run. Move it, or change --out.")
    with _locked(folder, out):
        try:
            yield folder
            clear(folder)
        finally:
            if any(path.name != _LOCK and _holds_files(path) for path in folder.iterdir()):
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
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
    return removed


class PartialStore:
    """A store in the making, with a byte for each pair that says which round it has finished."""

    def __init__(self, folder: Path, key: str, pairs: int) -> None:
        self.path, self._marks = folder / f"{key}.partial", folder / f"{key}.marks"
        self._pairs = pairs

    def is_laid_out(self) -> bool:
        return self.path.exists() and self._marks.exists() and len(self.rounds()) == self._pairs

    def start(self, lay_out: Callable[[Path], None]) -> None:
        self._marks.unlink(missing_ok=True)
        lay_out(self.path)
        self._sync()
        self._marks.write_bytes(bytes(self._pairs))

    def rounds(self) -> np.ndarray:
        return np.fromfile(self._marks, np.uint8)

    def allocated_bytes(self) -> int:
        return 512 * self.path.stat().st_blocks if self.path.exists() else 0

    @contextmanager
    def marking(self, finished_round: int) -> Iterator[Callable[[np.ndarray], None]]:
        """Yield `mark(rows)`. Marks follow their rows to the disk, while the run goes on."""
        marks, pending = self.rounds(), list[Future[None]]()

        def commit(rows: np.ndarray) -> None:
            self._sync()
            marks[rows] = finished_round
            with self._marks.open("r+b") as file:
                file.seek(rows.min())
                file.write(marks[rows.min() : rows.max() + 1].data)

        with ThreadPoolExecutor(1) as writer:
            yield lambda rows: pending.append(writer.submit(commit, rows))
        for future in pending:
            future.result()

    def publish(self, out: Path) -> None:
        self._sync()
        self.path.replace(out)

    def _sync(self) -> None:
        with self.path.open("rb") as file:
            os.fsync(file.fileno())
