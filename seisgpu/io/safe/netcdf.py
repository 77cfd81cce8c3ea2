"""NetCDF files as xarray datasets, through the one opener and writer of HDF5."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import xarray as xr

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import is_hdf5, naming_damage, open_hdf5, require_file, sealed_file
from seisgpu.io.safe.provenance import check_stamp, stamp

_LARGE_BYTES = 64 << 20
_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def write_dataset(
    dataset: xr.Dataset,
    path: PathLike,
    kind: str,
    version: int,
    settings: Mapping[str, Any],
    groups: Mapping[str, xr.Dataset] | None = None,
    *,
    encoding: Mapping[Any, Mapping[str, Any]] | None = None,
    classic_model: bool = False,
) -> None:
    """Write stamped NetCDF-4. `encoding` is xarray's, for the root group."""
    root = dataset.assign_attrs(stamp(kind, version, settings))
    with sealed_file(path, kind) as target:
        for name, group in {"": root, **(groups or {})}.items():
            target.seek(0)
            _with_checksums(group, {} if name else encoding or {}).to_netcdf(
                target,
                mode="a" if name else "w",
                format="NETCDF4_CLASSIC" if classic_model else "NETCDF4",
                group=name or None,
                engine="h5netcdf",
            )
            target.check()


def _with_checksums(dataset: xr.Dataset, encoding: Mapping[Any, Mapping[str, Any]]) -> xr.Dataset:
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        variable.encoding = dict(encoding.get(name, variable.encoding))
        if variable.ndim and variable.size and variable.dtype.kind in "fiub":
            variable.encoding |= {"fletcher32": True, "contiguous": False}
    return dataset


def is_netcdf(path: PathLike) -> bool:
    """Whether a file is NetCDF, classic or 4 (or any other HDF5), rather than a table."""
    require_file(path)
    with open(path, "rb") as file:
        return file.read(4) in _CLASSIC_SIGNATURES or is_hdf5(path)


@contextmanager
def open_netcdf(path: PathLike, group: str | None = None, **decoding: Any) -> Iterator[xr.Dataset]:
    """Any program's file. Variables are read when they are used, which must be inside the block."""
    if not is_netcdf(path):
        raise InputError(f"{path} is not a NetCDF file. Give one.")
    with ExitStack() as held:
        held.enter_context(naming_damage(path))
        reader: dict[str, Any] = {"engine": "scipy", "mmap": False}
        if is_hdf5(path):
            held.enter_context(open_hdf5(path))
            reader = {"engine": "h5netcdf", "phony_dims": "sort", "group": group}
        # By way of a Python file, so that the opener's lock is the only one.
        source = held.enter_context(open(path, "rb"))
        yield held.enter_context(xr.open_dataset(source, **reader, **decoding))


def lazy_if_large(path: PathLike) -> PathLike | xr.Dataset:
    """A large NetCDF-4 file as a dataset whose variables are read when they are used."""
    if not (os.path.isfile(path) and os.path.getsize(path) > _LARGE_BYTES and is_hdf5(path)):
        return path
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    with open_hdf5(path):
        # By way of a Python file, which holds no lock, and outlives a rename over the path.
        return xr.open_dataset(io.FileIO(path), engine="h5netcdf", phony_dims="sort", **options)


def read_dataset(path: PathLike, kind: str, newest: int) -> xr.Dataset:
    """The whole of a file's root group, in memory."""
    if not is_netcdf(path):
        raise InputError(f"{path} is not a NetCDF-4 file. Give a seisgpu file of {kind}.")
    with open_netcdf(path) as dataset:
        check_stamp(dataset.attrs, kind, newest, path)
        return dataset.load()
