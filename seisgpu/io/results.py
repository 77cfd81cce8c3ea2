"""Any file of ours as a result in memory, and the kind of any result."""

from importlib import import_module
from typing import Any

import seisgpu.io.posterior  # noqa: F401  # which gives profiles their `posterior`
from seisgpu.catalogue import KINDS, ResultKind
from seisgpu.data.results import file_of, remember, remembered_kind
from seisgpu.errors import InputError
from seisgpu.io.models.grids import read_netcdf
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import is_hdf5, open_hdf5
from seisgpu.io.safe.kinds import table_kind
from seisgpu.io.safe.netcdf import is_netcdf, lazy_if_large, open_netcdf
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_a
from seisgpu.io.tables import read_table

_BY_NAME = {kind.name: kind for kind in KINDS}


def read_result(path: PathLike) -> Any:
    """A table of no known kind comes as it is."""
    if not is_netcdf(path):
        return remember(read_table(path), file=path)
    if name := stored_kind(path):
        kind = _BY_NAME.get(name)
    else:
        with open_netcdf(path, decode_times=False, decode_timedelta=False) as foreign:
            kind = kind_of_result(foreign)
    if kind is None:
        if name:
            raise InputError(f"{path} holds {name}, which this seisgpu cannot read. Upgrade it.")
        raise InputError(
            f"There is no reader and no figure for {path}. Give a file that a seisgpu stage wrote."
        )
    if kind.reader:
        result = _reader(kind)(path)
    else:
        result = read_netcdf(lazy_if_large(path), kind.name, kind.version)
    return remember(result, kind=kind.name, file=path)


def kind_of_result(result: Any) -> ResultKind | None:
    if is_a(result, "DataFrame"):
        return _BY_NAME.get(table_kind(map(str, result.columns)))
    if is_a(result, "Dataset"):
        stamped = remembered_kind(result) or result.attrs.get("seisgpu_format", "")
        found = {(str(name), variable.ndim) for name, variable in result.items()}
        return _BY_NAME.get(stamped) or _kind_by_variables(found)
    return next((kind for kind in KINDS if is_a(result, kind.type_name)), None)


def store_behind(table: Any) -> Any:
    """With `out`, `correlate` and `rf` return only a table. Its rows stand for their traces.

    This gives the store's path, or the part of the store that is left in the table. Any other
    table comes as it is.
    """
    path = file_of(table)
    if path is None or not (path.is_file() and is_hdf5(path)):
        return table
    stored = read_result(path)
    chosen = stored.matching(table)
    return path if len(chosen) == len(stored) else chosen


def read_groups(path: PathLike) -> dict[str, dict[str, Any]]:
    """The arrays in each group of a small HDF5 file."""
    with open_hdf5(path) as file:
        return {name: {x: group[x][()] for x in group} for name, group in file.items()}


def _kind_by_variables(found: set[tuple[str, int]]) -> ResultKind | None:
    held = {f"{name}/{axes}" for name, axes in found}
    return next((kind for kind in KINDS if held & set(kind.variables)), None)


def _reader(kind: ResultKind) -> Any:
    module, _, function = kind.reader.rpartition(".")
    return getattr(import_module(f"seisgpu.{module}"), function)
