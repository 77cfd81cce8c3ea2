"""Outputs that appear whole or not at all, and never in place of an input."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from seisgpu.errors import InputError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[object] = ()) -> Path:
    """Refuse, before any work, an output file that cannot be written or is one of the inputs."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"The output {path} is a folder. Give --out a file name.")
    if path.exists() and not path.is_file():
        raise InputError(f"The output {path} is not a regular file. Give --out another name.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder. Change --out.")
    for source in inputs:
        is_file = isinstance(source, str | os.PathLike) and os.path.exists(source)
        if is_file and path.exists() and path.samefile(str(source)):
            raise InputError(f"The output {path} is also an input. Give --out another name.")
    return path


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it only if the block succeeds."""
    path = check_output(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def safe_file_name(text: str) -> str:
    """Users' text as one harmless path component. Different texts stay different."""
    return re.sub(r"[^\w.+-]|^[.-]", lambda m: "".join(f"%{b:02X}" for b in m[0].encode()), text)
