"""Versioned NetCDF-4 files."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, whole_file
from seisgpu.io.safe.provenance import check_stamp, stamp, stored_kind


def write_dataset(
    dataset: xr.Dataset,
    path: PathLike,
    kind: str,
    version: int,
    settings: Mapping[str, Any],
    groups: Mapping[str, xr.Dataset] | None = None,
) -> None:
    with whole_file(path) as partial:
        dataset.assign_attrs(stamp(kind, version, settings)).to_netcdf(partial, engine="h5netcdf")
        for name, group in (groups or {}).items():
            group.to_netcdf(partial, mode="a", group=name, engine="h5netcdf")


def read_dataset(path: PathLike, kind: str, newest: int) -> xr.Dataset:
    """The whole of a file's root group, in memory."""
    if stored_kind(path) is None:
        raise InputError(f"{path} is not a NetCDF-4 file. Give a seisgpu file of {kind}.")
    with xr.open_dataset(path, engine="h5netcdf", phony_dims="sort") as dataset:
        check_stamp(dataset.attrs, kind, newest, path)
        return dataset.load()
