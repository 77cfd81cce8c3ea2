"""From a chain's state to layers and to profiles.

The zones' edges, the splines and most constraints are affine in the parameters. A `term` is such a
function: one weight a parameter, then a constant. kernels/layering.hpp evaluates them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legvander

from seisgpu.compute import constants
from seisgpu.earth import prem
from seisgpu.inversion.models.roughness import lay_out
from seisgpu.inversion.models.zones import Structure, Zone
from seisgpu.inversion.settings import PriorSettings

# Laws are polynomials, highest power first.
BROCHER_VP = (-0.0251, 0.2683, -0.8206, 2.0947, 0.9409)
DENSITY_LAWS = {
    "nafe-drake": (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0),
    "christensen": (0.3601, 0.541),
    "berteussen": (0.32, 0.77),
}
LEAST_DENSITY = 1.5
_ICE_DENSITY = 0.92
_DEEPEST_KM = 1200.0
_THINNEST_CRUST_KM = 2.0
# The rows of the table of layers that point to a zone's parameters, and those parameters.
_PROPERTIES = {
    "VP_RATIO_AT": "vp_vs",
    "VP_TILT_AT": "vp_vs_tilt",
    "FLUID_VP_AT": "fluid_vp",
    "DENSITY_AT": "density",
    "DENSITY_TILT_AT": "density_tilt",
    "ANISOTROPY_AT": "anisotropy",
}


class Parameterisation:
    """`names` lists the parameters, of which the first `dims` are sampled."""

    def __init__(
        self, structure: Structure, names: Sequence[str], dims: int, settings: PriorSettings
    ) -> None:
        self.structure, self.names, self.settings = structure, list(names), settings
        usual = ("sediment", "basement", "crust" if structure.is_shallow else "moho")
        self._rising = usual if settings.monotonic is None else settings.monotonic
        self.rough = lay_out(list(structure.zones), self._rising, dims)
        self.width = max([dims, *(one.nodes.stop for one in self.rough.values())])  # of a state
        ice = self._term("ice_km")
        bases = {
            "ice": ice,
            "sediment": ice + self._term("sediment_km"),
            "crust": self._term("moho_km"),
        }
        inner = [bases[zone.name] for zone in structure.zones[:-1]]
        self._boundaries = [self._constant(0), *inner, self._constant(structure.depth_km)]
        self.constraints = np.reshape(list(self._constraints()), (-1, len(names) + 1))
        # Vs must rise from the base of the first zone to the top of the second.
        self.rises = [
            (above, zone)
            for above, zone in pairwise(structure.zones)
            if above.name != "ice"
            and {"crust": "basement", "mantle": "moho"}[zone.name] in self._rising
        ]
        rises = [self._coefficients(b)[0] - self._coefficients(a)[-1] for a, b in self.rises]
        self.constraints = np.vstack([self.constraints, *rises])

    def _term(self, name: str) -> np.ndarray:
        """A parameter itself, or zero if the model has none of that name."""
        return np.array([*(other == name for other in self.names), 0], float)

    def _index(self, name: str) -> int:
        """The kernel holds a zero after the last parameter."""
        return [*self.names, name].index(name)

    def _constant(self, value: float) -> np.ndarray:
        return np.append(np.zeros(len(self.names)), value)

    def _coefficients(self, zone: Zone) -> np.ndarray:
        return np.array([self._term(name) for name in zone.coefficients])

    def _spans(self) -> Iterator[tuple[Zone, np.ndarray, np.ndarray]]:
        for zone, (top, base) in zip(self.structure.zones, pairwise(self._boundaries), strict=True):
            yield zone, top, base

    def _constraints(self) -> Iterator[np.ndarray]:
        """Terms that may not be negative."""
        settings = self.settings
        for zone, top, base in self._spans():
            steps = np.diff(self._coefficients(zone), axis=0)
            if zone.name in self._rising:
                yield from steps
            elif zone.name == "mantle" and "lid" in self._rising:
                yield from steps[:1]
            if settings.max_gradient and zone.name != "sediment":
                # A spline is never steeper than the polygon through its coefficients.
                room = settings.max_gradient * np.outer(np.diff(zone.anchors), base - top)
                yield from (*(room - steps), *(room + steps))
            if zone.name == "crust" and not self.structure.is_shallow:
                yield base - top - self._constant(_THINNEST_CRUST_KM)
            if (
                zone.name == "sediment"
                and "sediment_vp_vs" in self.names
                and not settings.sediment_vp_vs
            ):
                # Only soft sediment has a high Vp/Vs; a stiff one would outrun the mantle.
                softness = self._constant(4.3 if self.structure.is_shallow else 3.7)
                yield softness - self._term("sediment_vp_vs") - 0.6 * self._coefficients(zone)[-1]

    def layer_table(self) -> np.ndarray:
        """(LayerRow, layer) of kernels/layering.hpp. The last layer is the half-space."""
        zones = self.structure.zones
        parts = [self._zone_layers(index, zone) for index, zone in enumerate(zones)]
        if self.structure.is_shallow or self.settings.below == "half-space":
            return np.hstack([*parts, self._half_space(parts[-1][:, -1:].copy())])
        return np.hstack([*parts, self._prem_layers()])

    def _new_layers(self, zone: int, edges: np.ndarray) -> np.ndarray:
        row = constants("layering")
        table = np.zeros((row.VS_WEIGHTS + len(self.names) + 1, len(edges) - 1))
        table[row.ZONE], table[row.TOP_FRACTION], table[row.BASE_FRACTION] = (
            zone,
            edges[:-1],
            edges[1:],
        )
        table[[getattr(row, field) for field in _PROPERTIES]] = len(self.names)
        return table

    def _zone_layers(self, index: int, zone: Zone) -> np.ndarray:
        row, edges = constants("layering"), zone.layer_edges
        table = self._new_layers(index, edges)
        table[row.VS_WEIGHTS :] = (zone.layered(zone.basis) @ self._coefficients(zone)).T
        for field, name in _PROPERTIES.items():
            table[getattr(row, field)] = self._index(f"{zone.name}_{name}")
        if f"{zone.name}_vp_vs" not in self.names:
            _set_law(table, row.VP_LAW, BROCHER_VP)
        if zone.name == "ice":
            table[row.LEAST_DENSITY] = _ICE_DENSITY
        else:
            table[row.LEAST_DENSITY] = LEAST_DENSITY
            _set_law(table, row.DENSITY_LAW, DENSITY_LAWS[self.settings.density_law])
        if rough := self.rough.get(zone.name):
            table[row.PAIR_BASE] = np.repeat(edges[2::2], 2)
            table[row.PAIR_INVERSE_SHARE] = 0.5 / np.diff(edges)
            table[row.PAIR_SIDE] = np.tile([-1, 1], zone.layer_pairs)
            orders = zone.layered(lambda x: legvander(2 * x - 1, rough.trend_orders - 1))
            table[row.LEGENDRE : row.LEGENDRE + rough.trend_orders] = orders.T
        return table

    def _half_space(self, table: np.ndarray) -> np.ndarray:
        """The deepest layer's column, changed to hold what the base of its zone does."""
        row, zone = constants("layering"), self.structure.zones[-1]
        table[row.VS_WEIGHTS :, 0] = self._coefficients(zone)[-1]
        table[[row.TOP_FRACTION, row.BASE_FRACTION, row.PAIR_BASE], 0] = 1, 1, 2
        table[row.PAIR_INVERSE_SHARE], table[row.PAIR_SIDE] = 1, 0
        if rough := self.rough.get(zone.name):
            table[row.LEGENDRE : row.LEGENDRE + rough.trend_orders] = 1
        return table

    def _prem_layers(self) -> np.ndarray:
        """As far as the longest wave reaches, and past 220 km for a fast half-space."""
        row, top_km = constants("layering"), self.structure.depth_km
        reach_km = np.clip(1.4 * self.structure.longest_wavelength_km, 220, _DEEPEST_KM)
        edges = prem.layer_edges_km(top_km, reach_km)
        edges.append(edges[-1])
        # Their zone is 1 km thick, so that its fractions are km.
        table = self._new_layers(len(self.structure.zones), np.array(edges) - top_km)
        vp, vs, density = np.transpose([prem.mantle_at((a + b) / 2) for a, b in pairwise(edges)])
        table[row.VP_LAW + row.LAW_TERMS - 1], table[-1], table[row.LEAST_DENSITY] = vp, vs, density
        return table

    def affine_table(self) -> tuple[np.ndarray, dict[str, int]]:
        """The kernel's edges, constraints and rises, and how many there are of each."""
        edges = [*self._boundaries, self._constant(self.structure.depth_km + 1)]
        rises = [
            (*self._end(above, -1), *self._end(zone, 0))
            for above, zone in self.rises
            if above.nodes or zone.nodes
        ]
        terms = np.concatenate([*map(_sparse, (*edges, *self.constraints)), *rises])
        return terms, {
            "EDGE_COUNT": len(edges),
            "CONSTRAINTS": len(self.constraints),
            "RISES": len(rises),
        }

    def rough_table(self) -> np.ndarray:
        """(zone with nodes, ROUGH_FIELDS)."""
        zones = self.structure.zones
        rows = [
            (zones.index(x.zone), self._end(x.zone, 0)[0], self._end(x.zone, -1)[0])
            for x in self.rough.values()
        ]
        return np.reshape(rows, (-1, constants("layering").ROUGH_FIELDS))

    def _end(self, zone: Zone, side: int) -> tuple[int, int]:
        """The parameter at a zone's top (0) or base (-1), and its roughness's feature or -1."""
        rough = self.rough.get(zone.name)
        return self._index(zone.coefficients[side]), rough.features_at - side if rough else -1

    def end_vs(self, zone: Zone, side: int, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Vs at a zone's top (0) or base (-1), steps and all."""
        parameter, feature = self._end(zone, side)
        return values[..., parameter] * (np.exp(states[..., feature]) if feature >= 0 else 1)

    def edges_km(self, values: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each zone's top and base."""
        return {z.name: (_evaluate(a, values), _evaluate(b, values)) for z, a, b in self._spans()}

    def vs_profiles(
        self, values: np.ndarray, states: np.ndarray, depth_km: np.ndarray
    ) -> np.ndarray:
        """Vs as (depth, model), at rising depths."""
        profiles = np.zeros((len(depth_km), len(values)), np.float32)
        for zone, (top, base) in zip(
            self.structure.zones, self.edges_km(values).values(), strict=True
        ):
            rows = slice(
                depth_km.searchsorted(top.min()), depth_km.searchsorted(base.max(), "right")
            )
            scale = 1 / np.maximum(base - top, 1e-9)
            fraction = (depth_km[rows, None].astype("f") - top.astype("f")) * scale.astype("f")
            within = fraction.clip(0, 1)
            vs = zone.curves(_evaluate(self._coefficients(zone), values), within)
            if rough := self.rough.get(zone.name):
                vs *= np.exp(rough.at(states, within))
            # Only the depths that the zone's top crosses need a choice for each model.
            mixed = max(0, depth_km.searchsorted(top.max()) - rows.start)
            vs[:mixed] = np.where(fraction[:mixed] >= 0, vs[:mixed], profiles[rows][:mixed])
            profiles[rows] = vs
        return profiles


def _set_law(table: np.ndarray, first: int, law: Sequence[float]) -> None:
    end = first + constants("layering").LAW_TERMS
    table[end - len(law) : end] = np.reshape(law, (-1, 1))


def _sparse(term: np.ndarray) -> np.ndarray:
    """A walk on the surrogate checks every constraint at each step, so zeros are left out."""
    used = np.flatnonzero(term[:-1])
    return np.append([len(used), term[-1]], np.column_stack([used, term[used]]))


def _evaluate(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values @ terms[..., :-1].T + terms[..., -1]
