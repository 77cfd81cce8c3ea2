"""From a sensor's own axes to up, north and east."""

import math
from functools import lru_cache

import numpy as np

# Azimuth clockwise from north, and dip down from the horizontal, in degrees.
Axis = tuple[float, float]
NOMINAL_AXES: dict[str, Axis] = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
# With fewer than three channels, a component may lie this far outside what they span.
_TOLERANCE_DEG = 5.0
# Two axes closer than about 20 degrees cannot be told apart.
_LEAST_SINGULAR_VALUE = 0.25


@lru_cache(maxsize=4096)
def rotation_to_zne(axes: tuple[Axis | None, ...]) -> dict[str, dict[int, float]]:
    """For each of Z, N and E that these channels can give, its weights by channel index.

    The axes need not be orthogonal. An unknown axis is `None`.
    """
    known = {index: _direction(axis) for index, axis in enumerate(axes) if axis is not None}
    if not _independent(known):
        known = {index: up_n_e for index, up_n_e in known.items() if abs(up_n_e[0]) > 0.9}
    if not _independent(known):
        return {}
    directions = np.array(list(known.values()))
    inverse = np.linalg.pinv(directions)
    spanned = np.diag(inverse @ directions) > math.cos(math.radians(_TOLERANCE_DEG)) ** 2
    return {
        component: {
            index: round(float(weight), 9)
            for index, weight in zip(known, inverse[row], strict=True)
            if abs(weight) > 1e-6
        }
        for row, component in enumerate("ZNE")
        if spanned[row]
    }


def _direction(axis: Axis) -> tuple[float, float, float]:
    azimuth, dip = map(math.radians, axis)
    return -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)


def _independent(directions: dict[int, tuple[float, float, float]]) -> bool:
    rows = np.array(list(directions.values()))
    return bool(len(rows) and np.linalg.svd(rows, compute_uv=False).min() > _LEAST_SINGULAR_VALUE)
