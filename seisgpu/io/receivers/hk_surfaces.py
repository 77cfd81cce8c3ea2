"""The file beside an H-κ table that holds what its figures need: each station's surface."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, safe_file_name, whole_file
from seisgpu.io.safe.provenance import check_stamp, stamp
from seisgpu.receiver.hk import Portrait

KIND = "hk_surfaces"
FORMAT_VERSION = 1


def surfaces_path(table: PathLike) -> Path:
    return Path(table).with_name(f"{Path(table).stem}-surfaces.h5")


@contextmanager
def new_surfaces(
    path: PathLike, settings: Mapping[str, Any]
) -> Iterator[Callable[[str, Portrait], None]]:
    """Yield `add(station, portrait)`. The file appears whole."""
    with whole_file(path) as partial, h5py.File(partial, "w") as file:
        file.attrs.update(stamp(KIND, FORMAT_VERSION, settings))

        def add(station: str, portrait: Portrait) -> None:
            group = file.create_group(safe_file_name(station))
            for name, values in portrait._asdict().items():
                # Three decimals are enough for a surface whose top is 1, and take a tenth the room.
                packing = {"scaleoffset": 3, "compression": "gzip"} if name == "surface" else {}
                group.create_dataset(name, data=np.asarray(values, np.float32), **packing)

        yield add


def read_portrait(path: PathLike, station: str) -> Portrait | None:
    """None if the file does not hold the station."""
    try:
        with h5py.File(path, "r") as file:
            check_stamp(file.attrs, KIND, FORMAT_VERSION, path)
            group = file.get(safe_file_name(station))
            return None if group is None else Portrait(*(group[x][()] for x in Portrait._fields))
    except (KeyError, OSError) as error:
        raise InputError(f"{path} is damaged ({error}). Run `seisgpu hk` again.") from None
