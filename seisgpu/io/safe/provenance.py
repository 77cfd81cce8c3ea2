"""The attributes that say what a stored file is, and what made it."""

import json
from collections.abc import Mapping
from typing import Any

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.version import __version__


def stamp(kind: str, version: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Root attributes for an HDF5 or NetCDF file."""
    return {
        "seisgpu_format": kind,
        "format_version": version,
        "seisgpu_version": __version__,
        "settings": json.dumps(dict(settings), sort_keys=True),
    }


def check_stamp(attributes: Mapping[Any, Any], kind: str, newest: int, path: PathLike) -> int:
    """The file's format version, once it is known to be of this kind and not from the future."""
    found = attributes.get("seisgpu_format")
    if found != kind:
        holds = f"holds {found}" if found else "was not written by seisgpu"
        raise InputError(f"{path} {holds}. Give a seisgpu file of {kind}.")
    version = int(attributes.get("format_version", 0))
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, and this seisgpu reads up to {newest}. "
            "Upgrade seisgpu."
        )
    return version


def stored_kind(path: PathLike) -> str | None:
    """What an HDF5 or NetCDF-4 file holds: '' if another program's, None if not HDF5 at all."""
    from seisgpu.io.safe.hdf5 import is_hdf5, open_hdf5, require_file

    require_file(path)
    if not is_hdf5(path):
        return None
    with open_hdf5(path) as file:
        kind = file.attrs.get("seisgpu_format", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)
