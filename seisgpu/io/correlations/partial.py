"""A store in the making, and the record of how far it has come."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from seisgpu.io.correlations.rows import StoreRows

_MARK = np.dtype("<u2")


class PartialStore:
    """Each pair has a mark: the number of steps of the run that it has finished.

    Totals go back and forth between the store and `carry`, so that a step never overwrites what it
    adds to, and can be repeated.
    """

    def __init__(self, folder: Path, key: str, pairs: int) -> None:
        self.path, self.carry = folder / f"{key}.partial", folder / f"{key}.carry"
        self._marks, self._structures = folder / f"{key}.marks", folder / f"{key}.npz"
        self._pairs = pairs

    def open(self, lay_out: Callable[[], None]) -> None:
        """Call `lay_out`, or else undo whatever `add_to_store` did in an earlier attempt."""
        files = self.path, self.carry, self._marks, self._structures
        if all(path.exists() for path in files) and len(self.steps()) == self._pairs:
            with np.load(self._structures) as pieces, self.path.open("r+b") as file:
                for offset in sorted(map(int, pieces)):
                    file.seek(offset)
                    file.write(pieces[str(offset)].data)
                file.truncate()
            return
        self._marks.unlink(missing_ok=True)
        lay_out()
        found = StoreRows.of(self.path).structures()
        arrays: dict = {str(at): np.frombuffer(piece, np.uint8) for at, piece in found}
        np.savez(self._structures, **arrays)
        _sync(self.path, self.carry, self._structures)
        self._marks.write_bytes(bytes(self._pairs * _MARK.itemsize))

    def steps(self) -> np.ndarray:
        return np.fromfile(self._marks, _MARK)

    @contextmanager
    def marking(self, finished_steps: int) -> Iterator[Callable[[np.ndarray], None]]:
        """Yield `mark(rows)`. Marks follow their rows to the disk, while the run goes on."""
        marks, pending = self.steps(), list[Future[None]]()

        def commit(rows: np.ndarray) -> None:
            _sync(self.path, self.carry)
            marks[rows] = finished_steps
            with self._marks.open("r+b") as file:
                file.seek(int(rows.min()) * _MARK.itemsize)
                file.write(marks[rows.min() : rows.max() + 1].data)

        with ThreadPoolExecutor(1) as writer:
            yield lambda rows: pending.append(writer.submit(commit, rows))
        for future in pending:
            future.result()
        _sync(self._marks)

    def publish(self, out: Path) -> None:
        _sync(self.path)
        self.path.replace(out)


def _sync(*paths: Path) -> None:
    for path in paths:
        with path.open("rb") as file:
            os.fsync(file.fileno())
