"""From parameters to layers and to smooth profiles.

Thicknesses, Vs, Vp/Vs and every constraint are affine in the parameters. A `term` is such a
function: one weight a parameter, then a constant. kernels/layering.hpp evaluates them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from seisgpu.earth import prem
from seisgpu.inversion.models.zones import Structure, Zone
from seisgpu.inversion.settings import PriorSettings

LAW_TERMS = 6  # as in kernels/layering.hpp; laws are polynomials, highest power first
BROCHER_VP = (-0.0251, 0.2683, -0.8206, 2.0947, 0.9409)
DENSITY_LAWS = {
    "nafe-drake": (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0),
    "christensen": (0.3601, 0.541),
    "berteussen": (0.32, 0.77),
}
_DEEPEST_KM = 1200.0
_THINNEST_CRUST_KM = 2.0


class Parameterisation:
    """`names` lists the parameters, those that are sampled first."""

    def __init__(self, structure: Structure, names: Sequence[str], settings: PriorSettings) -> None:
        self.structure, self.names, self.settings = structure, list(names), settings
        bases = {"sediment": "sediment_km", "crust": "moho_km"}
        inner = [self._term(bases[zone.name]) for zone in structure.zones[:-1]]
        self._boundaries = [self._constant(0), *inner, self._constant(structure.depth_km)]
        terms, laws = zip(*self._sampled_layers(), *self._layers_below(), strict=True)
        self.layer_terms = np.array(terms)  # (layer, [thickness, Vs, Vp/Vs, anisotropy], term)
        self.laws = np.array(laws)  # (layer, [Vp of Vs, density of Vp], power)
        self.water_term = self._term("water_km")
        self.constraints = np.reshape(list(self._constraints()), (-1, len(names) + 1))

    def _term(self, name: str) -> np.ndarray:
        """A parameter itself, or zero if the model has none of that name."""
        return np.array([*(other == name for other in self.names), 0], float)

    def _constant(self, value: float) -> np.ndarray:
        return np.append(np.zeros(len(self.names)), value)

    def _coefficients(self, zone: Zone) -> np.ndarray:
        return np.array([self._term(name) for name in zone.coefficients])

    def _spans(self) -> Iterator[tuple[Zone, np.ndarray, np.ndarray]]:
        for zone, (top, base) in zip(self.structure.zones, pairwise(self._boundaries), strict=True):
            yield zone, top, base

    def _layer(self, zone: Zone, thickness: np.ndarray, vs: np.ndarray) -> tuple[list, list]:
        ratio = f"{zone.name}_vp_vs"
        terms = [thickness, vs, self._term(ratio), self._term(f"{zone.name}_anisotropy")]
        vp_law = () if ratio in self.names else BROCHER_VP
        return terms, _laws(vp_law, DENSITY_LAWS[self.settings.density_law])

    def _sampled_layers(self) -> Iterator[tuple[list, list]]:
        for zone, top, base in self._spans():
            for share, weights in zip(*zone.layers(), strict=True):
                yield self._layer(zone, share * (base - top), weights @ self._coefficients(zone))

    def _layers_below(self) -> Iterator[tuple[list, list]]:
        zero, deepest = self._constant(0), self.structure.zones[-1]
        if self.structure.is_shallow or self.settings.below == "half-space":
            yield self._layer(deepest, zero, self._coefficients(deepest)[-1])
            return
        # PREM, as far as the longest wave reaches, and past 220 km for a fast half-space.
        reach_km = np.clip(1.4 * self.structure.longest_wavelength_km, 220, _DEEPEST_KM)
        edges = prem.layer_edges_km(self.structure.depth_km, reach_km)
        for top, base in pairwise([*edges, edges[-1]]):
            vp, vs, density = prem.mantle_at((top + base) / 2)
            terms = [self._constant(base - top), self._constant(vs), zero, zero]
            yield terms, _laws((vp,), (density,))

    def _constraints(self) -> Iterator[np.ndarray]:
        """Terms that may not be negative."""
        settings, zones = self.settings, self.structure.zones
        usual = ("sediment", "basement", "crust" if self.structure.is_shallow else "moho")
        rises = usual if settings.monotonic is None else settings.monotonic
        for above, zone in pairwise(zones):
            if {"crust": "basement", "mantle": "moho"}[zone.name] in rises:
                yield self._coefficients(zone)[0] - self._coefficients(above)[-1]
        for zone, top, base in self._spans():
            steps = np.diff(self._coefficients(zone), axis=0)
            if zone.name in rises:
                yield from steps
            elif zone.name == "mantle" and "lid" in rises:
                yield from steps[:1]
            if settings.max_gradient and zone.name != "sediment":
                # A spline is never steeper than the polygon through its coefficients.
                room = settings.max_gradient * np.outer(np.diff(zone.anchors), base - top)
                yield from (*(room - steps), *(room + steps))
            if zone.name == "crust" and not self.structure.is_shallow:
                yield base - top - self._constant(_THINNEST_CRUST_KM)
        if "sediment_vp_vs" in self.names and settings.sediment_vp_vs is None:
            # Only soft sediment has a high Vp/Vs; a stiff one would outrun the mantle.
            softness = self._constant(4.3 if self.structure.is_shallow else 3.7)
            yield softness - self._term("sediment_vp_vs") - 0.6 * self._coefficients(zones[0])[-1]

    def moho_jump_km_s(self, values: np.ndarray) -> np.ndarray:
        crust, mantle = self.structure.zones[-2:]
        return _evaluate(self._coefficients(mantle)[0] - self._coefficients(crust)[-1], values)

    def vs_profiles(self, values: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
        """Smooth Vs as (depth, model), at rising depths."""
        profiles = np.zeros((len(depth_km), len(values)), np.float32)
        for zone, top_term, base_term in self._spans():
            top, base = _evaluate(top_term, values), _evaluate(base_term, values)
            rows = slice(
                depth_km.searchsorted(top.min()), depth_km.searchsorted(base.max(), "right")
            )
            scale = 1 / np.maximum(base - top, 1e-9)
            fraction = (depth_km[rows, None].astype("f") - top.astype("f")) * scale.astype("f")
            vs = zone.curves(_evaluate(self._coefficients(zone), values), fraction.clip(0, 1))
            # Only the depths that the zone's top crosses need a choice for each model.
            mixed = max(0, depth_km.searchsorted(top.max()) - rows.start)
            vs[:mixed] = np.where(fraction[:mixed] >= 0, vs[:mixed], profiles[rows][:mixed])
            profiles[rows] = vs
        return profiles


def _laws(*polynomials: Sequence[float]) -> list[list[float]]:
    return [[0.0] * (LAW_TERMS - len(law)) + list(law) for law in polynomials]


def _evaluate(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values @ terms[..., :-1].T + terms[..., -1]
