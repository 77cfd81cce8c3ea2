"""The header index on disk: one file for each folder of data, kept in the user's cache folder.

The cache only saves time. One that is stale, damaged, of another version or read-only is ignored,
and of two runs that write it at once the later wins whole.
"""

import hashlib
import json
import os
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from seisgpu.version import __version__

INDEX_VERSION = 3
_UNUSED_FOR_S = 90 * 86400


def cache_folder() -> Path:
    shared = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("SEISGPU_CACHE") or Path(shared, "seisgpu"), "index")


def _path_of(folder: str) -> Path:
    return (
        cache_folder() / f"{hashlib.blake2b(os.fsencode(folder), digest_size=16).hexdigest()}.idx"
    )


def _heading(body: bytes) -> bytes:
    return f"seisgpu {__version__} index {INDEX_VERSION} {zlib.crc32(body):08x}".encode()


def load_folder(folder: str) -> dict[str, Any]:
    """What was saved for a folder, by file name."""
    path = _path_of(folder)
    try:
        heading, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return {}
    with suppress(OSError):
        path.touch()
    return json.loads(body) if heading == _heading(body) else {}


def save_folder(folder: str, entries: dict[str, Any]) -> None:
    path, body = _path_of(folder), json.dumps(entries, separators=(",", ":")).encode()
    partial = path.with_name(f"{uuid.uuid4().hex}.idx")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_heading(body) + b"\n" + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def forget_unused() -> None:
    with suppress(OSError):
        for path in cache_folder().glob("*.idx"):
            if time.time() - path.stat().st_mtime > _UNUSED_FOR_S:
                path.unlink()
