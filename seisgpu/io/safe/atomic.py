"""Outputs that appear whole or not at all."""

import errno
import fcntl
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.safe.outputs import PathLike as PathLike
from seisgpu.io.safe.outputs import check_output as check_output

_LONGEST_NAME_BYTES = 200
_REMEDIES = {
    errno.ENOSPC: "Free some disk space",
    errno.EDQUOT: "Free some of your disk quota",
    errno.EFBIG: "Raise the limit on a file's size (ulimit -f)",
}
# Inside `together`: the files that are written and wait for their names.
_WAITING: ContextVar[ExitStack | None] = ContextVar("waiting", default=None)


class WriteError(SeisgpuError, OSError):
    """The disk did not take an output."""


@contextmanager
def whole_file(path: PathLike, kind: str | None = None) -> Iterator[Path]:
    """Yield an empty file beside `path`, which replaces it only if the block succeeds."""
    target = check_output(path, kind=kind).resolve()
    with ExitStack() as pending:
        try:
            partial, descriptor = pending.enter_context(_partial_file(target))
            yield partial
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in _REMEDIES:
                raise
            raise write_error(path, error) from None
        if (waiting := _WAITING.get()) is not None:
            waiting.enter_context(pending.pop_all())


@contextmanager
def together() -> Iterator[None]:
    """The whole files written inside appear at its end, all of them or none."""
    if _WAITING.get() is not None:
        yield
        return
    with ExitStack() as waiting:
        token = _WAITING.set(waiting)
        try:
            yield
        finally:
            _WAITING.reset(token)


def write_error(path: PathLike, error: OSError) -> WriteError:
    remedy = _REMEDIES.get(error.errno or 0, "Check the disk")
    cause = os.strerror(error.errno) if error.errno else error
    failure = WriteError(f"Cannot write {path}: {cause}. {remedy}, or change --out.")
    failure.errno = error.errno
    return failure


@contextmanager
def _partial_file(target: Path) -> Iterator[tuple[Path, int]]:
    """Its name follows from the target's, so a rerun takes over what a killed run left."""
    name = os.fsencode(target.name)
    short = target.name if len(name) <= _LONGEST_NAME_BYTES else f"{zlib.crc32(name):08x}"
    partial = target.with_name(f".{short}.partial")
    target.parent.mkdir(parents=True, exist_ok=True)
    descriptor = _claim(partial, target)
    try:
        yield partial, descriptor
        if not _is_at(descriptor, partial):
            raise _in_use(target)
        partial.replace(target)
    finally:
        if _is_at(descriptor, partial):
            partial.unlink()
        os.close(descriptor)


def _claim(partial: Path, target: Path) -> int:
    flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
    descriptor = os.open(partial, flags, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_free = _is_at(descriptor, partial)
    except BlockingIOError:
        is_free = False
    except OSError:
        # Without locks the later of two runs takes the name, and the earlier notices at its end.
        os.close(descriptor)
        partial.unlink(missing_ok=True)
        return os.open(partial, flags | os.O_EXCL, 0o666)
    if not is_free:
        os.close(descriptor)
        raise _in_use(target)
    os.ftruncate(descriptor, 0)
    return descriptor


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _in_use(target: Path) -> InputError:
    return InputError(f"Another run is writing {target}. Wait for it to end, or change --out.")


def safe_file_name(text: str) -> str:
    """Users' text as one harmless path component. Different texts stay different."""
    return re.sub(r"[^\w.+-]|^[.-]", lambda m: "".join(f"%{b:02X}" for b in m[0].encode()), text)
