"""What the direct wave tells of a sensor: its polarity, its turn, and the rock under it."""

from typing import NamedTuple

import numpy as np

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.earth.receiver_synthetics import SURFACE_VP_VS, apparent_incidence_deg
from seisgpu.receiver.quality import first_pulse
from seisgpu.receiver.settings import RfSettings

_FEWEST_TRACES = 3
_LEAST_CONCENTRATION = 0.7  # the length of the mean of the traces' unit directions
_REVERSED_DEG = 140.0
_SECTOR_DEG = 45.0
_LEAST_SCATTER_DEG = 3.0
# Dip and anisotropy swing P from side to side as events go round, and so bias a one-sided mean.
_STRUCTURE_DEG = 6.0
_SURFACE_VS_KM_S = np.linspace(0.1, 4.6, 91)


class Orientation(NamedTuple):
    """`turn_deg` is the horizontals' true less their stated azimuth, after any reversal."""

    polarity: int = 1
    turn_deg: float = np.nan  # NaN if the traces do not tell
    sigma_deg: float = np.nan

    def is_turned(self, least_deg: float) -> bool:
        return abs(self.turn_deg) >= max(least_deg, 3 * self.sigma_deg)


def orientation_of(traces: ReceiverFunctions, is_sound: np.ndarray) -> Orientation:
    """From unrotated traces. S has motion of its own on T, and so gives only the polarity."""
    if is_sound.sum() < _FEWEST_TRACES or traces.transverse is None:
        return Orientation()
    gauss = traces.gauss[0]
    pulse = first_pulse(traces.time_s, gauss)
    motion = traces.radial[is_sound][:, pulse].astype(complex)
    motion += 1j * traces.transverse[is_sound][:, pulse] * (traces.phase == "P")
    # The first large swing, since ringing sediment makes later ones of either sign.
    size = np.abs(motion)
    since = (
        np.arange(pulse.sum()) - (size >= 0.5 * size.max(axis=1)[:, None]).argmax(axis=1)[:, None]
    )
    swing = (motion * ((since >= 0) & (since * traces.delta_s <= 1 / gauss))).sum(axis=1)
    directions = np.exp(-1j * np.angle(swing))
    if abs(mean := directions.mean()) < _LEAST_CONCENTRATION:
        return Orientation()
    rough_deg = float(np.angle(mean, deg=True))
    polarity = -1 if abs(rough_deg) > _REVERSED_DEG else 1
    if traces.phase == "S":
        return Orientation(polarity)
    centre_deg, sigma_deg = _mean_over_azimuth(
        np.angle(directions / mean, deg=True), traces.back_azimuth_deg[is_sound]
    )
    turn_deg = rough_deg + centre_deg + 180 * (polarity < 0)
    return Orientation(polarity, round((turn_deg + 180) % 360 - 180, 1), round(sigma_deg, 1))


def _mean_over_azimuth(angle_deg: np.ndarray, azimuth_deg: np.ndarray) -> tuple[float, float]:
    """Each sector of back-azimuth counts once, however many events it has. With its error."""
    off_deg = np.abs(angle_deg - np.median(angle_deg))
    scatter_deg = max(1.48 * float(np.median(off_deg)), _LEAST_SCATTER_DEG)
    angle_deg, azimuth_deg = (x[off_deg <= 3 * scatter_deg] for x in (angle_deg, azimuth_deg))
    sectors = np.unique(azimuth_deg // _SECTOR_DEG, return_inverse=True)[1]
    weights = 1 / np.bincount(sectors)[sectors] / (sectors.max() + 1)
    lopsided = abs(weights @ np.exp(1j * np.radians(azimuth_deg)))
    sigma_deg = np.hypot(scatter_deg * np.linalg.norm(weights), _STRUCTURE_DEG * lopsided)
    return float(weights @ angle_deg), float(sigma_deg)


def incidence_deg(traces: ReceiverFunctions, settings: RfSettings) -> np.ndarray:
    """The angle through which to turn each of these unrotated traces to L and Q."""
    phase, slowness, vs_km_s = settings.phase, traces.slowness_s_km, settings.surface_vs_km_s
    if settings.incidence == "ray":
        sine = slowness * vs_km_s * (SURFACE_VP_VS if phase == "P" else 1)
        return np.degrees(np.arcsin(np.minimum(sine, 0.99)))
    if settings.incidence == "measured" and len(kept := traces.accepted()):
        direct = kept.radial[:, np.abs(kept.time_s).argmin()] * np.sqrt(np.pi) / kept.gauss
        trials_deg = apparent_incidence_deg(phase, kept.slowness_s_km, _SURFACE_VS_KM_S[:, None])
        misfit = np.abs(trials_deg - np.degrees(np.arctan(direct))).sum(axis=1)
        vs_km_s = _SURFACE_VS_KM_S[misfit.argmin()]
    return apparent_incidence_deg(phase, slowness, vs_km_s)
