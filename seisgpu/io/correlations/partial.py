"""A store in the making, the sums that are saved beside it, and how far both have come."""

import os
import queue
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.io.correlations.rows import Blank, StoreRows
from seisgpu.io.safe.seal import seal
from seisgpu.noise.station_days import StationDays

_MARK = np.dtype("<u4")
# A seal is checked at every opening, so a large store has one only on what is not its traces.
_SEALED_BYTES, _SEALED_DATASET_BYTES = 64e6, 8e6


class Progress(NamedTuple):
    steps: int  # that every pair has in its saved sums
    side: int  # which file has those


class PartialStore:
    """Sums go to two files in turn, so that a save never overwrites what a repeat would start from.

    Each pair has a mark: the number of steps that it has on disk, if that is ahead of `Progress`.
    """

    def __init__(self, folder: Path, key: str, pairs: int, sums: Mapping[str, Blank]) -> None:
        self.path, self._marks, self._structures, self._progress, *self._sides = (
            folder / f"{key}.{kind}"
            for kind in ("partial", "marks", "structures.npz", "progress.npz", "sums-0", "sums-1")
        )
        self._pairs, self._sums = pairs, sums
        self._pending = deque[Future[None]]()
        self._unsaved_marks = queue.SimpleQueue[tuple[np.ndarray, int]]()

    @contextmanager
    def opened(self, lay_out: Callable[[], None]) -> Iterator[StoreRows]:
        """Within this, marks and progress follow their rows to the disk while the run goes on."""
        self._prepare(lay_out)
        self.marks = np.fromfile(self._marks, _MARK)
        with ThreadPoolExecutor(1) as self._writer:
            yield StoreRows.of(self.path)
        self.wait()

    def wait(self) -> None:
        """Until everything that was marked or saved is on the disk."""
        while self._pending:
            self._pending.popleft().result()

    def _prepare(self, lay_out: Callable[[], None]) -> None:
        """Call `lay_out`, or else undo whatever `add_to_store` did in an earlier attempt."""
        files = self.path, self._marks, self._structures, *self._sides
        if (
            all(path.exists() for path in files)
            and self._marks.stat().st_size == self._pairs * _MARK.itemsize
        ):
            with np.load(self._structures) as pieces, self.path.open("r+b") as file:
                for offset in sorted(map(int, pieces)):
                    file.seek(offset)
                    file.write(pieces[str(offset)].data)
                file.truncate()
            return
        for path in (self._marks, self._progress):
            path.unlink(missing_ok=True)
        lay_out()
        found = StoreRows.of(self.path).structures()
        arrays: dict = {str(at): np.frombuffer(piece, np.uint8) for at, piece in found}
        np.savez(self._structures, **arrays)
        for path in self._sides:
            path.write_bytes(b"")
        _sync(self.path, self._structures)
        self._marks.write_bytes(bytes(self._pairs * _MARK.itemsize))

    def sums(self, side: int) -> StoreRows:
        return StoreRows.bare(self._sides[side], self._sums)

    def load_progress(self, table: StationDays) -> Progress:
        """As it was last saved. The station-days that were read by then are entered in `table`."""
        if not self._progress.exists():
            return Progress(0, 0)
        with np.load(self._progress) as saved:
            table.windows[...] = saved["windows"]
            table.faults[...] = saved["reasons"].astype(object)[saved["faults"]]
            return Progress(*saved["progress"].tolist())

    def save_progress(self, progress: Progress, table: StationDays) -> None:
        """It takes effect only after all that it vouches for is on the disk."""
        reasons = sorted(set(table.faults.flat))
        faults = np.vectorize({text: at for at, text in enumerate(reasons)}.get, [np.uint8])
        arrays: dict = {"windows": table.windows.copy(), "faults": faults(table.faults)}

        def commit() -> None:
            new = self._progress.with_suffix(".new.npz")
            np.savez(new, progress=progress, reasons=reasons, **arrays)
            _sync(self.path, *self._sides, new)
            new.replace(self._progress)
            _sync(self._progress.parent)

        self._pending.append(self._writer.submit(commit))

    def mark(self, rows: np.ndarray, steps: int) -> None:
        self.marks[rows] = steps
        self._unsaved_marks.put((rows, steps))
        self._pending.append(self._writer.submit(self._commit_marks))

    def _commit_marks(self) -> None:
        if some := [self._unsaved_marks.get() for _ in range(self._unsaved_marks.qsize())]:
            _sync(self.path, *self._sides)
            marks = np.fromfile(self._marks, _MARK)
            for rows, steps in some:
                marks[rows] = steps
            with self._marks.open("r+b") as file:
                file.write(marks.data)

    def forget_marks(self, steps: int, keep: Collection[int]) -> None:
        """Take every mark that is not one of `keep` back to `steps`."""
        self.wait()
        if (is_stale := (self.marks > steps) & ~np.isin(self.marks, list(keep))).any():
            self.marks[is_stale] = steps
            with self._marks.open("r+b") as file:
                file.write(self.marks.data)
            _sync(self._marks)

    def publish(self, out: Path, keep_old_as: Path | None = None) -> None:
        store, is_small = StoreRows.of(self.path), self.path.stat().st_size <= _SEALED_BYTES
        seal(self.path, None if is_small else store.spans_between(_SEALED_DATASET_BYTES))
        _sync(self.path)
        if keep_old_as:
            try:
                os.link(out, keep_old_as)  # so that `out` is never missing
            except OSError:
                out.rename(keep_old_as)
        self.path.replace(out)


def _sync(*paths: Path) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError:
            if not path.is_dir():  # some file systems sync no folders
                raise
        finally:
            os.close(descriptor)
