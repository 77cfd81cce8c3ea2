"""Surface-wave curves made ready to share a likelihood with receiver functions."""

import numpy as np

from seisgpu.inversion.observations.kinds import Curve

_MOST_PERIODS = 40
_BIN_WIDTH = 0.08  # in ln(period); a curve is straight over this


def conditioned(curve: Curve, least_error: float) -> Curve:
    """Crowded periods averaged, and no velocity's relative error under `least_error`.

    Hundreds of readings of one curve are not independent, and would outvote everything else.
    """
    if len(curve.period_s) > _MOST_PERIODS:
        curve = _averaged(curve)
    floor = curve.value * [least_error, 2 * least_error, 0]
    return Curve(curve.period_s, curve.value, np.maximum(curve.sigma, floor), curve.unknown_noise)


def _averaged(curve: Curve) -> Curve:
    """Each observable by itself, as its weighted mean sits at its own period."""
    rows = []
    for kind, known in enumerate(np.isfinite(curve.value).T):
        log_period, weight = np.log(curve.period_s[known]), curve.sigma[known, kind] ** -2.0
        bins = np.unique(log_period // _BIN_WIDTH, return_inverse=True)[1]
        total = np.bincount(bins, weight)
        period_s = np.exp(np.bincount(bins, weight * log_period) / total).round(6)
        value = np.bincount(bins, weight * curve.value[known, kind]) / total
        rows.append((period_s, value, total**-0.5))
    every_s = np.unique(np.concatenate([period_s for period_s, *_ in rows]))
    values, sigmas = np.full((2, len(every_s), len(rows)), np.nan)
    for kind, (period_s, value, sigma) in enumerate(rows):
        slots = every_s.searchsorted(period_s)
        values[slots, kind], sigmas[slots, kind] = value, sigma
    return Curve(every_s, values, sigmas, curve.unknown_noise)
