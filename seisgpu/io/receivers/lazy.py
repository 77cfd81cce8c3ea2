"""A store of receiver functions whose traces stay on the disk until a station is asked for."""

import json
from functools import partial
from pathlib import Path

from seisgpu.data.receiver_set import ReceiverFunctionSet
from seisgpu.io.receivers.store import read_station, stored_summary
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import open_hdf5


def read_receiver_functions(path: PathLike) -> ReceiverFunctionSet:
    summary = stored_summary(path)
    with open_hdf5(path) as file:
        settings = json.loads(file.attrs["settings"])
    return ReceiverFunctionSet(summary, partial(read_station, Path(path).absolute()), settings)
