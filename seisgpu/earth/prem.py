"""The isotropic upper Earth of PREM (Dziewonski and Anderson 1981), at a period of 1 s."""

import numpy as np
from numpy.polynomial.polynomial import polyval

_RADIUS_KM = 6371.0
_LOWER_MANTLE_DENSITY = (7.9565, -6.4761, 5.5283, -3.0807)
# Each shell's base in km, then Vp, Vs and density as rising powers of the fractional radius.
_SHELLS = (
    (220.0, (4.1875, 3.9382), (2.1519, 2.3481), (2.6910, 0.6924)),
    (400.0, (20.3926, -12.2569), (8.9496, -4.4597), (7.1089, -3.8045)),
    (600.0, (39.7027, -32.6166), (22.3512, -18.5856), (11.2494, -8.0298)),
    (670.0, (19.0957, -9.8672), (9.9839, -4.9324), (5.3197, -1.4836)),
    (
        771.0,
        (29.2766, -23.6027, 5.5242, -2.5514),
        (22.3459, -17.2473, -2.0834, 0.9783),
        _LOWER_MANTLE_DENSITY,
    ),
    (
        2741.0,
        (24.9520, -40.4673, 51.4832, -26.6419),
        (11.1671, -13.7818, 17.4575, -9.2777),
        _LOWER_MANTLE_DENSITY,
    ),
)
DISCONTINUITIES_KM = (220.0, 400.0, 670.0)
# The depth from which each shear Q holds. The first starts above the ground.
_SHEAR_Q = ((-1.0, 600.0), (80.0, 80.0), (220.0, 143.0), (670.0, 312.0))
_SHEAR_SHARE_OF_P_LOSS = 0.41  # 4/3 (Vs/Vp)², as bulk loss is negligible


def mantle_at(depth_km: float) -> tuple[float, float, float]:
    """Vp, Vs and density; at a discontinuity, those just below it."""
    _, *laws = next(shell for shell in _SHELLS if depth_km < shell[0])
    vp, vs, density = (float(polyval(1 - depth_km / _RADIUS_KM, law)) for law in laws)
    return vp, vs, density


def loss_steps() -> np.ndarray:
    """Rows of a depth, and how 1/Qp and 1/Qs change on passing below it."""
    depth_km, quality = np.transpose(_SHEAR_Q)
    change = np.diff(1 / quality, prepend=0)
    return np.stack([depth_km, _SHEAR_SHARE_OF_P_LOSS * change, change], axis=1)


def layer_edges_km(top_km: float, least_base_km: float) -> list[float]:
    """Edges of layers that thicken with depth and end at each discontinuity."""
    edges = [top_km]
    while edges[-1] < least_base_km:
        steps = [depth for depth in DISCONTINUITIES_KM if depth > edges[-1]]
        edges.append(min([1.25 * edges[-1], *steps]))
    return edges
