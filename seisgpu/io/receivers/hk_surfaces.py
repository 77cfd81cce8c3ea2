"""The file beside an H-κ table that holds what its figures need: each station's surface."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.io.safe.atomic import PathLike, safe_file_name
from seisgpu.io.safe.hdf5 import new_hdf5, open_hdf5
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
    with new_hdf5(path, KIND, FORMAT_VERSION, settings) as file:

        def add(station: str, portrait: Portrait) -> None:
            for name, values in portrait._asdict().items():
                # Three decimals are enough for a surface whose top is 1, and take a tenth the room.
                packing = {"scaleoffset": 3, "compression": "gzip"} if name == "surface" else {}
                file.put(
                    f"{safe_file_name(station)}/{name}", np.asarray(values, np.float32), **packing
                )

        yield add


def read_portrait(path: PathLike, station: str) -> Portrait | None:
    """None if the file does not hold the station."""
    with open_hdf5(path, KIND, FORMAT_VERSION) as file:
        group = file.get(safe_file_name(station))
        return None if group is None else Portrait(*(group[x][()] for x in Portrait._fields))
