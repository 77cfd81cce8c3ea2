"""The tables of P and S travel times, made once and kept in the user's cache folder."""

from contextlib import suppress
from functools import cache

import numpy as np

from seisgpu.errors import InputError
from seisgpu.events.travel_times import DEPTHS_KM, DISTANCES_DEG, TravelTimes, tabulate
from seisgpu.io.archive.cache import cache_folder
from seisgpu.io.safe.atomic import whole_file

_TABLE_VERSION = 1


@cache
def load_travel_times(model: str = "iasp91", wave: str = "P") -> TravelTimes:
    """The cache only saves time: one that is damaged or cannot be written is ignored."""
    path = cache_folder().with_name(f"first-{wave.lower()}-{model}-{_TABLE_VERSION}.npy")
    with suppress(OSError, ValueError, EOFError):
        saved = np.load(path)
        if saved.shape == (2, len(DEPTHS_KM), len(DISTANCES_DEG)) and np.isfinite(saved).all():
            return TravelTimes(*saved)
    table = tabulate(model, wave)
    with suppress(OSError, InputError), whole_file(path) as partial, partial.open("wb") as file:
        np.save(file, [table.time_s, table.slowness_s_km])
    return table
