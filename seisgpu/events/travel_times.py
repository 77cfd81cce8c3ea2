"""First P or S arrivals from a table, in microseconds where TauP takes milliseconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DISTANCES_DEG = np.linspace(0, 180, 721)
# The time is close to linear in depth between these, which include the models' discontinuities.
DEPTHS_KM = np.array([0, 20, 35, 75, 120, 210, 310, 410, 490, 570, 660, 800.0])
UNKNOWN_DEPTH_KM = 33.0
_RADIUS_KM = 6371.0
_PHASES = {"P": ("p", "P", "Pdiff", "PKIKP"), "S": ("s", "S", "Sdiff")}


@dataclass(frozen=True)
class TravelTimes:
    time_s: np.ndarray  # (depth, distance)
    slowness_s_km: np.ndarray

    def arrival(
        self, distance_deg: ArrayLike, depth_km: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        """Travel time and horizontal slowness at the surface. A depth may be NaN."""
        depth_km = np.nan_to_num(depth_km, nan=UNKNOWN_DEPTH_KM)
        row, down = _cell(DEPTHS_KM, depth_km)
        column, across = _cell(DISTANCES_DEG, distance_deg)

        def interpolate(table: np.ndarray) -> np.ndarray:
            near, far = (table[row, c] * (1 - down) + table[row + 1, c] * down for c in sides)
            return near * (1 - across) + far * across

        sides = column, column + 1
        return interpolate(self.time_s), interpolate(self.slowness_s_km)


def _cell(axis: np.ndarray, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    position = np.interp(np.asarray(values, float), axis, np.arange(len(axis)))
    index = np.minimum(position.astype(int), len(axis) - 2)
    return index, position - index


def tabulate(model: str, wave: str = "P") -> TravelTimes:
    """The table of one of TauP's models, from the rays that TauP has already traced."""
    from obspy.taup import TauPyModel
    from obspy.taup.seismic_phase import SeismicPhase

    earth = TauPyModel(model).model
    shape = len(DEPTHS_KM), len(DISTANCES_DEG)
    table = TravelTimes(np.full(shape, np.inf), np.zeros(shape))
    for row, depth_km in enumerate(DEPTHS_KM):
        corrected = earth.depth_correct(depth_km)
        for name in _PHASES[wave]:
            _keep_earliest(
                SeismicPhase(name, corrected), table.time_s[row], table.slowness_s_km[row]
            )
    table.time_s[np.isinf(table.time_s)] = 0  # S does not get so far, as its slowness of 0 says
    return table


def _keep_earliest(phase: Any, time_s: np.ndarray, slowness_s_km: np.ndarray) -> None:
    """Between neighbouring rays, time is the cubic that has their times and slownesses."""
    radians = np.radians(DISTANCES_DEG)
    for ray in range(len(phase.dist) - 1):
        (x0, x1), (t0, t1), (p0, p1) = (
            values[ray : ray + 2] for values in (phase.dist, phase.time, phase.ray_param)
        )
        if x0 == x1:
            continue
        u = (radians - x0) / (x1 - x0)
        times = t0 + u * u * (3 - 2 * u) * (t1 - t0)
        times += (x1 - x0) * u * (1 - u) * (p0 * (1 - u) - p1 * u)
        earlier = (np.abs(u - 0.5) <= 0.5 + 1e-6) & (times < time_s)
        time_s[earlier] = times[earlier]
        slowness_s_km[earlier] = (p0 + u[earlier] * (p1 - p0)) / _RADIUS_KM
