"""The one opener and the one writer of HDF5 files, NetCDF-4 among them."""

import errno
import io
import os
import signal
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import h5py
import numpy as np

from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.safe.atomic import PathLike, whole_file, write_error
from seisgpu.io.safe.provenance import check_stamp, stamp
from seisgpu.io.safe.seal import SIGNATURE, find_damage, is_sealed, seal

_LIBRARIES = ("h5py", "h5netcdf", "xarray.backends", "scipy.io")


class DamagedFileError(InputError):
    """A file's bytes are not those that were written."""


def damaged(path: PathLike, cause: object) -> DamagedFileError:
    words = str(cause).strip("'\" \n").partition("\n")[0][:200]
    return DamagedFileError(f"{path} is damaged ({words}). Copy it again, or make it again.")


def is_hdf5(path: PathLike) -> bool:
    """By its signature, or by our seal if its start is lost. Nothing is locked."""
    if not os.path.isfile(path):
        return False
    return _has_signature(path) or is_sealed(Path(path))


def _has_signature(path: PathLike) -> bool:
    with open(path, "rb") as file:
        # A user block of 512 bytes, or any double of that, may come first.
        for offset in (0, *(512 << doubling for doubling in range(16))):
            file.seek(offset)
            if (found := file.read(8)) == SIGNATURE or not found:
                return bool(found)
    return False


def require_file(path: PathLike) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give a file in it.")
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. Check the path.")


@contextmanager
def open_hdf5(path: PathLike, kind: str | None = None, newest: int = 1) -> Iterator[h5py.File]:
    """Open a file to read. With `kind` it must be ours, of that kind and of a version we know.

    What the library raises inside the block becomes a `DamagedFileError`.
    """
    require_file(path)
    if not is_hdf5(path):
        wanted = f"a seisgpu file of {kind.replace('_', ' ')}" if kind else "one"
        raise InputError(f"{path} is not an HDF5 file. Give {wanted}.")
    with naming_damage(path):
        if damage := find_damage(os.path.abspath(path)):
            raise damaged(path, damage)
        with _opened(path) as file:
            if kind is not None:
                check_stamp(file.attrs, kind, newest, path)
            yield file


def _opened(path: PathLike) -> h5py.File:
    """HDF5's usual lock where it can be had, since a process may hold a file under one policy only.

    Our outputs are renamed into place, so a reader needs the lock only against other programs.
    """
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or "already open for write" in str(error):
            raise InputError(
                f"{path} is open for writing in another program. Close it there, and try again."
            ) from None
        if "lock" not in str(error).replace("block", "") and "SWMR" not in str(error):
            raise
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "match" not in str(error) and "not the same" not in str(error):
            raise
    # This process holds it under yet another policy, which a Python file is not subject to.
    return h5py.File(io.FileIO(path), "r")


@contextmanager
def naming_damage(path: PathLike) -> Iterator[None]:
    """Name the file in a fault of the HDF5 and NetCDF libraries. Other faults pass unchanged."""
    try:
        yield
    except (SeisgpuError, MemoryError, PermissionError):
        raise
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        if any(frame.f_globals.get("__name__", "").startswith(_LIBRARIES) for frame, _ in frames):
            raise damaged(path, error) from None
        raise


class PatientFile(io.RawIOBase):
    """A file whose writes never fail, because HDF5 crashes when it closes after one that did.

    From the first fault on, writes go to memory. `check` raises that fault outside the library.
    """

    def __init__(self, descriptor: int, path: PathLike) -> None:
        self._descriptor, self._path = descriptor, path
        self._position = self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []
        self.fault: BaseException | None = None

    def check(self) -> None:
        if isinstance(self.fault, OSError):
            raise write_error(self._path, self.fault) from None
        if self.fault is not None:
            raise self.fault

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        count = max(min(len(view), self._size - start), 0)
        view[:count] = os.pread(self._descriptor, count, start).ljust(count, b"\0")
        for at, data in self._unwritten:
            first, last = max(at, start), min(at + len(data), start + count)
            if first < last:
                view[first - start : last - start] = data[first - at : last - at]
        self._position += count
        return count

    def write(self, data: Any) -> int:
        view, done = memoryview(data).cast("B"), 0
        try:
            while done < len(view) and self.fault is None:
                done += os.pwrite(self._descriptor, view[done:], self._position + done)
        except OSError as error:
            self.fault = error.with_traceback(None)
        if done < len(view):
            self._unwritten.append((self._position, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, self._size)
        except OSError as error:
            self.fault = self.fault or error.with_traceback(None)
        return self._size

    @contextmanager
    def holding_interrupts(self) -> Iterator[None]:
        """Ctrl-C inside one of these methods would be a failed write too."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def interrupt(number: int, frame: FrameType | None) -> None:
            if frame is not None and frame.f_locals.get("self") is self:
                self.fault = KeyboardInterrupt()
            else:
                usual(number, frame)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)


@contextmanager
def sealed_file(path: PathLike, kind: str) -> Iterator[PatientFile]:
    """Something for HDF5 to write to. It appears at `path` whole and sealed, or not at all."""
    with whole_file(path, kind) as partial:
        with partial.open("r+b", buffering=0) as raw:
            file = PatientFile(raw.fileno(), path)
            with file.holding_interrupts():
                yield file
            file.check()
        seal(partial)


class NewFile(h5py.File):
    """An HDF5 file being written."""

    def __init__(self, target: PatientFile) -> None:
        super().__init__(target, "w")
        self._target = target

    def put(self, name: str, values: Any, **options: Any) -> h5py.Dataset:
        """Add a dataset, with a checksum that other programs verify. A full disk stops here."""
        values = np.asarray(values)
        if values.dtype.kind in "UO":
            values, options = values.astype(object), options | {"dtype": h5py.string_dtype()}
        elif values.ndim and values.size and "scaleoffset" not in options:
            # One chunk, where it is small: the usual ones are padded at the edges.
            chunks = values.shape if values.nbytes < 1 << 22 else True
            options = {"fletcher32": True, "chunks": chunks} | options
        dataset = self.create_dataset(name, data=values, **options)
        self._target.check()
        return dataset


@contextmanager
def new_hdf5(
    path: PathLike, kind: str, version: int, settings: Mapping[str, Any]
) -> Iterator[NewFile]:
    """Write a stamped file, which appears whole and sealed when the block succeeds."""
    with sealed_file(path, kind) as target, NewFile(target) as file:
        file.attrs.update(stamp(kind, version, settings))
        yield file
