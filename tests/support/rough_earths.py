"""Earths that no prior of the inversion holds, with noisy curves from disba."""

import numpy as np
import pandas as pd

KINDS = ("smooth", "slow zone", "step", "thick crust", "deep basin")
PERIODS_S = np.array([6.0, 8, 10, 12, 14, 16, 18, 20, 23, 26, 30, 35, 40, 50, 60, 80])
_HAS_ZH = (PERIODS_S >= 8) & (PERIODS_S <= 30)
_PHASE_SIGMA_KM_S, _ZH_ERROR = 0.012, 0.03
_MANTLE = [[120, 4.6, 1.84], [160, 4.72, 1.85], [0, 5.2, 1.85]]


def _gradient(thickness_km, top, base, vp_vs, count=8):
    return [[thickness_km / count, vs, vp_vs] for vs in np.linspace(top, base, count)]


def rough_earth(kind, rng):
    """Layers as `forward` takes them, and the depth of the Moho."""
    uniform = rng.uniform
    moho_km = uniform(66, 78) if kind == "thick crust" else uniform(32, 52)
    ratio, top, base = uniform(1.7, 1.8), uniform(3.2, 3.5), uniform(3.75, 3.95)
    cover = [[uniform(0.1, 1.2), uniform(1.5, 2.4), 2.0]]
    if kind == "deep basin":
        cover = [[uniform(0.5, 1.5), uniform(0.9, 1.4), 2.4]]
        cover += _gradient(uniform(7, 12), uniform(1.7, 2.1), uniform(2.6, 3.0), 1.85)
        top = uniform(3.4, 3.6)
    rest_km = moho_km - sum(layer[0] for layer in cover)
    upper_km, slow_km = uniform(0.25, 0.55) * rest_km, uniform(6, 12)
    if kind == "slow zone":
        crust = [*_gradient(upper_km, top, top + 0.15, ratio), [slow_km, uniform(2.95, 3.2), 1.82]]
        crust += _gradient(rest_km - upper_km - slow_km, base - 0.15, base, ratio)
    elif kind == "step":
        crust = [[upper_km, top - 0.05, ratio - 0.02], [rest_km - upper_km, base, ratio + 0.02]]
    else:
        crust = _gradient(rest_km, top, base, ratio, 16)
    lid = [[uniform(40, 80), uniform(4.4, 4.65), 1.78], [70, uniform(4.3, 4.5), 1.81]]
    thickness_km, vs, vp_vs = np.transpose([*cover, *crust, *lid, *_MANTLE])
    vp = vs * vp_vs
    density = np.where(vs > 4.2, 0.77 + 0.32 * vp, 1.74 * vp**0.25)
    return np.column_stack([thickness_km, vp, vs, density]), moho_km


def noisy_curves(name, layers, rng):
    from disba import Ellipticity, PhaseDispersion

    phase = PhaseDispersion(*layers.T, dc=0.001)(PERIODS_S).velocity
    zh = np.full(len(PERIODS_S), np.nan)
    zh[_HAS_ZH] = 1 / abs(Ellipticity(*layers.T, dc=0.001)(PERIODS_S[_HAS_ZH]).ellipticity)
    return pd.DataFrame(
        {
            "site": name,
            "period_s": PERIODS_S,
            "phase_km_s": rng.normal(phase, _PHASE_SIGMA_KM_S),
            "phase_sigma": _PHASE_SIGMA_KM_S,
            "zh": zh * rng.normal(1, _ZH_ERROR, len(zh)),
            "zh_sigma": _ZH_ERROR * zh,
        }
    )


def vs_at(layers, depth_km):
    return layers[np.searchsorted(layers[:-1, 0].cumsum(), depth_km, "right"), 2]


def coverage(site, layers, moho_km):
    """The share of crustal depths that the 90% interval holds, its median width, and the Moho's."""
    crust = site.sel(depth=np.arange(1, moho_km - 1))
    truth = vs_at(layers, crust["depth"].to_numpy())
    holds = (crust["vs_p05"] <= truth) & (truth <= crust["vs_p95"])
    width = (crust["vs_p95"] - crust["vs_p05"]).median()
    return float(holds.mean()), float(width), bool(site["moho_p05"] <= moho_km <= site["moho_p95"])
