"""Arrays kept beside an output while a long run lasts, so that it can resume."""

import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.io.safe.atomic import whole_file

_FORMAT_VERSION = 1


class CheckpointFolder:
    """One file a key. A damaged file, or one of another version, only costs its work again."""

    def __init__(self, out: Path) -> None:
        self.folder = out.absolute().with_name(out.name + ".resume")

    def load(self, key: str) -> dict[str, Any] | None:
        try:
            with (self.folder / f"{key}.npz").open("rb") as file, np.load(file) as stored:
                arrays = dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        if arrays.pop("format_version", None) != _FORMAT_VERSION:
            return None
        return {name: array if array.ndim else array.item() for name, array in arrays.items()}

    def save(self, key: str, arrays: dict[str, Any]) -> None:
        with whole_file(self.folder / f"{key}.npz") as partial, partial.open("wb") as file:
            np.savez(file, format_version=_FORMAT_VERSION, **arrays)

    def count(self) -> int:
        return len(list(self.folder.glob("*.npz")))

    def remove(self) -> None:
        for path in (*self.folder.glob("*.npz"), *self.folder.glob(".*.partial")):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # there was none, or it holds something that is not ours
            self.folder.rmdir()
