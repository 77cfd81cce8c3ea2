"""Simulated sites: smooth crusts, and the curves that they give when cut into many thin layers.

Nothing here uses the inversion's own splines, layering or laws.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import BPoly

import seisgpu

BASE_KM = 200.0
# The prior that `draw_crust` draws from.
_PRIOR = {
    "crust_splines": 4,  # which also asks for splines alone
    "below": "half-space",
    "depth": BASE_KM,
    "moho": 35,
    "sediment": "0,4",
    "sediment_vs": "1,3",
    "sediment_vp_vs": 2.0,
    "crust_top_vs": "2.9,3.7",
    "crust_base_vs": "3.5,4.1",
    "crust_vp_vs": 1.75,
    "mantle_vs": "4.1,4.8",
    "monotonic": "sediment,basement,moho,mantle",
    "density_law": "berteussen",
}
PRIOR = {"flat": True, **_PRIOR}
PRIOR_FLAGS = ["--flat", *(f"--{name.replace('_', '-')}={value}" for name, value in _PRIOR.items())]
COLUMNS = {"phase": "phase_km_s", "group": "group_km_s", "zh": "zh"}


@dataclass(frozen=True)
class Crust:
    """Each zone's Vs is a Bézier curve, as a B-spline of up to four coefficients is."""

    sediment_km: float
    moho_km: float
    zones: tuple

    @property
    def edges_km(self):
        return np.array([0, self.sediment_km, self.moho_km, BASE_KM])

    def vs(self, depth_km):
        curves = [
            BPoly(np.array(zone, float)[:, None], self.edges_km[index : index + 2])(depth_km)
            for index, zone in enumerate(self.zones)
        ]
        return np.choose(np.searchsorted(self.edges_km[1:3], depth_km, "right"), curves)

    def layers(self, count=40):
        """`count` to each zone, then the half-space."""
        ends = zip(self.edges_km[:-1], self.edges_km[1:], strict=True)
        tops = np.concatenate([np.linspace(*end, count, endpoint=False) for end in ends])
        thickness = np.diff([*tops, BASE_KM, BASE_KM])
        vs = self.vs(np.append(tops, BASE_KM) + thickness / 2)
        vp = vs * np.repeat([2.0, 1.75, 1.79], [count, count, count + 1])
        return np.column_stack([thickness, vp, vs, 0.77 + 0.32 * vp])


BASIN = Crust(2.0, 33.0, ((1.4, 2.4), (3.2, 3.5, 3.7, 3.85), (4.35, 4.4, 4.5, 4.6)))


def draw_crust(rng):
    while True:
        sediment, mantle = np.sort(rng.uniform(1, 3, 2)), np.sort(rng.uniform(4.1, 4.8, 4))
        crust = rng.uniform(np.linspace(2.9, 3.5, 4), np.linspace(3.7, 4.1, 4))
        if sediment[-1] <= crust[0]:
            return Crust(rng.uniform(0, 4), rng.uniform(25, 45), (sediment, crust, mantle))


def curves_of(layers, periods_s, errors, rng=None, wave="rayleigh", spherical=False):
    """A table of sites s0, s1... `errors` are km/s, and for Z/H radians of its arctangent."""
    waves = seisgpu.forward(np.array(layers), periods_s, wave, spherical, backend="cpu")
    count = len(waves.phase)
    table = pd.DataFrame({"site": np.repeat([f"s{n}" for n in range(count)], len(periods_s))})
    table = table.assign(wave=wave, period_s=np.tile(periods_s, count))
    for kind, sigma in errors.items():
        values = getattr(waves, kind).ravel()
        noise = rng.normal(0, sigma, len(values)) if rng else 0
        values = np.abs(np.tan(np.arctan(values) + noise)) if kind == "zh" else values + noise
        table[COLUMNS[kind]] = values
        table[f"{kind}_sigma"] = sigma * (1 + values**2) if kind == "zh" else sigma
    return table
