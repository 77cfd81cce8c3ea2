"""Telling whether files have changed."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from seisgpu.io.files import FoundFile, find_files

# Past these, reading everything would make each run slow to start, so sizes and times stand in.
_MOST_BYTES_READ = 500_000_000
_MOST_FILES_READ = 20_000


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
