"""The Moho in a stack: its highest peak, how well that is known, and whether to believe it."""

from typing import NamedTuple

import numpy as np

from seisgpu.imaging.ccp.settings import CcpSettings
from seisgpu.imaging.ccp.stack import DepthStacks

NO_TRACES, TOO_FEW = "no traces", "too few traces"
WEAK, EDGE, RIVALS = "no clear peak", "peak on the range's edge", "rival peaks"
RINGING = "ringing sediment"
REMEDIES = {
    RINGING: "narrow --moho-range, or give a 3-D --model with a Moho",
    TOO_FEW: "raise --min-radius or lower --min-count",
    WEAK: "raise --min-radius",
    EDGE: "change --moho-range",
    RIVALS: "narrow --moho-range if other data rule one out",
}

_LEAST_STANDARD_ERRORS = 3.0
_APART_KM = 4.0
_MOST_STRAY_SHARE = 0.2
_MEAN_WEIGHT = 1 / 3  # of traces spread evenly through a tapered zone
_MOST_UNSEEN_KM = 10.0
_EDGE_KM = 1.0
# By this many times its depth, a basin's PpPs is followed by a PpSs of the opposite sign.
_TROUGH_REACH, _DEEPEST_TROUGH = 1.7, 0.35


class MohoPicks(NamedTuple):
    """For each point. Only an accepted pick has a depth and an error."""

    depth_km: np.ndarray
    sigma_km: np.ndarray
    peak_km: np.ndarray  # the highest peak, accepted or not
    status: np.ndarray


def pick_moho(
    stacks: DepthStacks,
    depth_km: np.ndarray,
    windows_km: np.ndarray,
    signs: np.ndarray,
    settings: CcpSettings,
) -> MohoPicks:
    """`windows_km` (point, 2) are those in which the stacks' peaks were sought.

    `signs` (point, 2) says where sediment may put multiples in that window, and where it rings.
    """
    peak_km, amplitude = stacks.peaks_km[:, 0], np.nan_to_num(stacks.amplitude)
    inside = (depth_km >= windows_km[:, :1]) & (depth_km <= windows_km[:, 1:])
    level = np.rint((np.nan_to_num(peak_km) - depth_km[0]) / (depth_km[1] - depth_km[0]))
    at = np.arange(len(level)), level.clip(0, len(depth_km) - 1).astype(int)
    height, most_hits = amplitude[at], np.where(inside, stacks.hits, 0).max(axis=1)
    hits = np.where(np.isnan(peak_km), most_hits, stacks.hits[at])

    is_far = inside & (np.abs(depth_km - peak_km[:, None]) > _APART_KM)
    is_top = np.zeros_like(inside)
    is_top[:, 1:-1] = amplitude[:, 1:-1] > np.maximum(amplitude[:, :-2], amplitude[:, 2:])
    rival = np.where(is_far & is_top, amplitude, 0).max(axis=1)
    shifts_km = stacks.peaks_km[:, 1:] - peak_km[:, None]
    # Resamples that jump to another peak count against the status, not in the scatter.
    is_near = np.abs(shifts_km) <= _APART_KM
    near = np.maximum(is_near.sum(axis=1), 1)
    sigma_km = np.sqrt(np.where(is_near, shifts_km**2, 0).sum(axis=1) / near)
    # A few traces say little of their own scatter.
    least = _LEAST_STANDARD_ERRORS * (1 + 3 / np.maximum(hits, 1)) * stacks.sigma[at]
    # On the flanks of a cone of rays the stack is a few distant traces, and lacks the top.
    is_held = stacks.support >= _MEAN_WEIGHT * settings.min_count
    sees_top = (is_held & (depth_km <= windows_km[:, :1] + _MOST_UNSEEN_KM)).any(axis=1)
    is_after = (depth_km > peak_km[:, None]) & (depth_km < _TROUGH_REACH * peak_km[:, None])
    trough = np.where(is_after & is_held, -amplitude, 0).max(axis=1)
    failures = {
        NO_TRACES: most_hits == 0,
        TOO_FEW: (hits < settings.min_count) | ~sees_top | ~(is_held[at] | np.isnan(peak_km)),
        WEAK: np.isnan(peak_km) | ~(height > least),
        EDGE: (np.where(inside, amplitude, 0).max(axis=1) > height * 1.02)
        | (np.abs(windows_km - peak_km[:, None]).min(axis=1) < _EDGE_KM),
        RINGING: signs[:, 1] | (signs[:, 0] & (trough > _DEEPEST_TROUGH * height)),
        RIVALS: (rival > settings.max_rival * height)
        | (is_near.mean(axis=1) < 1 - _MOST_STRAY_SHARE),
    }
    status = np.select(list(failures.values()), list(failures), "ok")
    is_ok = status == "ok"
    return MohoPicks(
        np.where(is_ok, peak_km, np.nan), np.where(is_ok, sigma_km, np.nan), peak_km, status
    )
