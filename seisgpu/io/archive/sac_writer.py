"""Little-endian binary SAC files."""

import struct

import numpy as np

from seisgpu.io.archive.sac import _FLOATS, _INTEGERS, _LAYOUT, _TEXTS, _UNSET

_TIME_SERIES = 1
_DEFAULTS = {"nvhdr": 6, "iftype": _TIME_SERIES, "leven": 1, "lpspol": 1, "lovrok": 1, "lcalda": 0}
_EPOCH = {"nzyear": 1970, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
_POSITIONS = {name: at for at, name in enumerate([*_FLOATS, *_INTEGERS, *_TEXTS])}
_BLANK = [_UNSET] * (len(_FLOATS) + len(_INTEGERS)) + [b"-12345".ljust(16)] * len(_TEXTS)


def sac_bytes(data: np.ndarray, *, delta: float, b: float, **header: float | str) -> bytes:
    """An evenly sampled trace. Headers go by their SAC names, and NaN leaves one unset."""
    samples = np.asarray(data, "<f4")
    extent = {"delta": delta, "b": b, "e": b + delta * (len(samples) - 1), "npts": len(samples)}
    spread = {"depmin": samples.min(), "depmax": samples.max(), "depmen": samples.mean()}
    values: list[object] = list(_BLANK)
    for name, value in {**_DEFAULTS, **_EPOCH, **extent, **spread, **header}.items():
        if isinstance(value, str):
            if value:
                values[_POSITIONS[name]] = value.encode("ascii", "replace").ljust(16)
        elif value == value:
            values[_POSITIONS[name]] = value
    return struct.pack("<" + _LAYOUT, *values) + samples.tobytes()
