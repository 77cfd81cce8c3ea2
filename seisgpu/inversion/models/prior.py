"""Each site's prior: parameters between bounds, and steps, where the constraints hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisgpu.compute import constants
from seisgpu.errors import InputError
from seisgpu.inversion.models.parameterisation import Parameterisation
from seisgpu.inversion.models.zones import Range, Structure, Zone, ice_range_km
from seisgpu.inversion.observations.sites import Centre, Site
from seisgpu.inversion.settings import PriorSettings

_ANY_MOHO_KM, _FIXED_MODELS_MOHO_KM = (5.0, 85.0), (15.0, 65.0)
_SHALLOWEST_MOHO_KM = 3.0
_THINNEST_MANTLE_KM = 10.0
_FLUID_VP_KM_S = (0.0, 1.7)  # from dry ground to mud
# A spline's inner coefficients lie outside a curve that bends, as one through a slow zone does.
_INNER_ROOM = 0.12
_MANTLE_ROOM = 0.05  # for steps under the Moho, beyond the range of Vs
_NO_LIMITS = (0.0, 100.0)
_REJECTION_ROUNDS = 100
# How far rocks stray from the laws, which receiver functions feel and surface waves hardly do.
_DENSITY_SCATTER = {"sediment_density": 0.1, "crust_density": 0.06, "crust_density_tilt": 0.06}
_VP_VS_TILT = 0.08


def skewed(unit: np.ndarray) -> np.ndarray:
    """As in kernels/surrogate.hpp: often zero, and seldom near 1."""
    bare = constants("surrogate").BARE_SHARE
    return (np.maximum(unit - bare, 0) / (1 - bare)) ** 3


@dataclass(frozen=True)
class Prior:
    model: Parameterisation
    bounds: np.ndarray  # (site, [lower, upper], parameter)
    dims: int  # the parameters that are sampled, which come first
    is_skewed: np.ndarray  # (site): whether the first parameter, the sediment's thickness, is
    limits: np.ndarray  # (site, zone with nodes, [top, base, anywhere], [low, high]) of Vs

    def part(self, sites: slice) -> "Prior":
        own = {name: getattr(self, name)[sites] for name in ("bounds", "is_skewed", "limits")}
        return replace(self, **own)

    def table(self) -> np.ndarray:
        """Each site's bounds and limits, as kernels/layering.hpp reads them."""
        row, (lower, upper) = constants("layering"), self.bounds.swapaxes(0, 1)
        table = np.zeros((len(lower), row.BOUND_ROWS, lower.shape[1]))
        table[:, row.LOWER_BOUND], table[:, row.BOUND_WIDTH] = lower, upper - lower
        table[:, row.IS_SKEWED, 0] = self.is_skewed
        parts = [part.reshape(len(lower), -1) for part in (table, self.limits)]
        return np.hstack(parts, dtype=np.float32)

    def values(self, site: int, states: np.ndarray) -> np.ndarray:
        """The parameters of states, as (..., parameter)."""
        lower, upper = self.bounds[site]
        unit = np.zeros((*states.shape[:-1], len(lower)))
        unit[..., : self.dims] = states[..., : self.dims]
        if self.is_skewed[site]:
            unit[..., 0] = skewed(unit[..., 0])
        return lower + (upper - lower) * unit

    def vs_profiles(self, site: int, states: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
        """Vs of (model, width) as (depth, model), at rising depths."""
        return self.model.vs_profiles(self.values(site, states), states, depth_km)

    def draw(self, site: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """States from the prior, short of its limits on Vs inside a zone.

        Under tight constraints they only approach it.
        """
        allowed = np.empty((0, self.model.width))
        for _ in range(_REJECTION_ROUNDS):
            unit = generator.random((8 * count, self.dims))
            states = self._without_steps(unit[self._allows_point(site, unit)])
            for rough in self.model.rough.values() if len(states) else ():
                rough.draw(states, generator)
            allowed = np.concatenate([allowed, states[self._allows_steps(site, states)]])
            if len(allowed) >= count:
                return allowed[:count]
        unit = np.tile(self._inner_point(site), (count, 1))
        for step in range(60 * self.dims):
            moved = unit.copy()
            moved[:, step % self.dims] += generator.normal(size=count) * 0.3 ** (1 + step % 3)
            keep = (np.abs(moved - 0.5) < 0.5).all(axis=1) & self._allows_point(site, moved)
            unit[keep] = moved[keep]
        return self._without_steps(unit)

    def _without_steps(self, unit: np.ndarray) -> np.ndarray:
        return np.pad(unit, ((0, 0), (0, self.model.width - self.dims)))

    def _allows_point(self, site: int, unit: np.ndarray) -> np.ndarray:
        terms = self.model.constraints
        return (terms[:, :-1] @ self.values(site, unit).T >= -terms[:, -1:]).all(axis=0)

    def _allows_steps(self, site: int, states: np.ndarray) -> np.ndarray:
        model, values = self.model, self.values(site, states)
        met = np.ones(len(states), bool)
        for above, below in model.rises:
            met &= model.end_vs(above, -1, values, states) <= model.end_vs(below, 0, values, states)
        for rough, limits in zip(model.rough.values(), self.limits[site], strict=True):
            for side, (low, high) in zip((0, -1), limits, strict=False):
                vs = model.end_vs(rough.zone, side, values, states)
                met &= (low <= vs) & (vs <= high)
        return met

    def _inner_point(self, site: int) -> np.ndarray:
        """The point furthest from every bound and constraint, by linear programming."""
        from scipy.optimize import linprog

        (lower, upper), eye = self.bounds[site], np.eye(self.dims)
        weights, constant = self.model.constraints[:, :-1], self.model.constraints[:, -1]
        normals = np.vstack([(weights * (upper - lower))[:, : self.dims], eye, -eye])
        offsets = np.concatenate(
            [weights @ lower + constant, np.zeros(self.dims), np.ones(self.dims)]
        )
        margins = np.linalg.norm(normals, axis=1, keepdims=True)
        solution = linprog([0] * self.dims + [-1], np.hstack([-normals, margins]), offsets)
        if not solution.success or solution.x[-1] < 1e-6:
            raise InputError(
                "no model meets the prior: widen the Vs and depth ranges, or relax --monotonic "
                "and --max-gradient"
            )
        return solution.x[:-1]  # skewing only thins the sediment, which no constraint minds


def build_prior(structure: Structure, sites: Sequence[Site], settings: PriorSettings) -> Prior:
    ranges = [_ranges(structure, site, settings) for site in sites]
    fixed = {name: all(one[name][0] == one[name][1] for one in ranges) for name in ranges[0]}
    # The surrogate gives the first parameters more terms, and depths need them most.
    first = ("sediment_km", "moho_km", "ice_km") if structure.is_flexible else ()
    names = sorted(fixed, key=lambda name: (fixed[name], (*first, name).index(name)))
    dims = len(names) - sum(fixed.values())
    if dims == 0:
        raise InputError("Every parameter is fixed. Give a range for one, or use `forward`.")
    bounds = np.array([[one[name] for name in names] for one in ranges], float).swapaxes(1, 2)
    may_skew = names[0] == "sediment_km" and structure.is_flexible and not structure.is_shallow
    is_skewed = [
        may_skew and not settings.sediment_km and np.isnan(x.centre.sediment_km) for x in sites
    ]
    rough = [zone for zone in structure.zones if zone.nodes]
    limits = np.reshape(
        [[_limits(zone, one) for zone in rough] for one in ranges], (len(sites), len(rough), 3, 2)
    )
    model = Parameterisation(structure, names, dims, settings)
    return Prior(model, bounds, dims, np.array(is_skewed), limits)


def _ranges(structure: Structure, site: Site, settings: PriorSettings) -> dict[str, Range]:
    ranges: dict[str, Range] = {}
    centre = site.centre
    for zone in structure.zones:
        if zone.name == "ice":
            ranges["ice_km"] = ice_range_km(site, structure, settings)
        if zone.name == "sediment":
            ranges["sediment_km"] = _sediment_range(structure, centre, settings)
        if zone.name == "mantle":
            ranges["moho_km"] = _moho_range(structure, centre, settings)
        ranges |= _vs_ranges(zone, structure, centre, settings)
        if settings.vp_law == "ratio" or zone.name in ("mantle", "ice"):
            ranges[f"{zone.name}_vp_vs"] = zone.vp_vs
        is_porous = zone.name == "sediment" or (zone.name == "crust" and structure.is_shallow)
        is_given = settings.sediment_vp_vs if zone.name == "sediment" else settings.crust_vp_vs
        if structure.is_flexible and is_porous and settings.vp_law == "ratio" and not is_given:
            ranges[f"{zone.name}_fluid_vp"] = _FLUID_VP_KM_S
        if structure.is_flexible and structure.rf_stretch:
            ranges |= _scatter_ranges(zone, settings)
        if settings.anisotropy and zone.name in ("crust", "mantle"):
            reach = settings.anisotropy_range
            ranges[f"{zone.name}_anisotropy"] = (-reach, reach)
    if structure.rf_stretch:
        ranges["rf_stretch"] = structure.rf_stretch
    water_km = np.nan_to_num(centre.water_km) if settings.water_km is None else settings.water_km
    return ranges | {"water_km": (water_km, water_km)}


def _scatter_ranges(zone: Zone, settings: PriorSettings) -> dict[str, Range]:
    """With density and Vp/Vs tied to Vs, a conversion's size would fix Vs far too tightly."""
    reaches = {name: x for name, x in _DENSITY_SCATTER.items() if name.startswith(zone.name)}
    is_fixed = settings.crust_vp_vs and settings.crust_vp_vs[0] == settings.crust_vp_vs[1]
    if zone.name == "crust" and settings.vp_law == "ratio" and not is_fixed:
        reaches["crust_vp_vs_tilt"] = _VP_VS_TILT
    return {
        name: (-x * settings.rf_scatter, x * settings.rf_scatter) for name, x in reaches.items()
    }


def _vs_ranges(
    zone: Zone, structure: Structure, centre: Centre, settings: PriorSettings
) -> dict[str, Range]:
    top, base = np.array([zone.top_vs_km_s, zone.base_vs_km_s])
    ends = top + zone.anchors[:, None] * (base - top)
    if zone.splines == 1:
        ends[0] = min(top[0], base[0]), max(top[1], base[1])
    if zone.nodes and zone.name == "crust":
        ends[1:-1] *= [1 - _INNER_ROOM, 1 + _INNER_ROOM] if ends[0, 0] < ends[0, 1] else 1
    if (own := _reference_coefficients(zone, structure, centre)) is not None:
        ends = np.outer(own, [1 - settings.reference_range, 1 + settings.reference_range])
    return dict(zip(zone.coefficients, map(tuple, ends), strict=True))


def _reference_coefficients(zone: Zone, structure: Structure, centre: Centre) -> np.ndarray | None:
    """The spline nearest a site's reference profile, if that has this zone."""
    if centre.reference is None or zone.name == "ice":
        return None
    ice_km = np.nan_to_num(centre.ice_km) * structure.is_flexible
    has_sediment = any(one.name == "sediment" for one in structure.zones)
    basement_km = ice_km + np.nan_to_num(centre.sediment_km) * has_sediment
    moho_km = structure.depth_km if structure.is_shallow else centre.moho_km
    edges = {"sediment": (ice_km, basement_km), "crust": (basement_km, moho_km)}
    top, base = edges.get(zone.name, (moho_km, structure.depth_km))
    if not base > top:
        return None
    fraction = (np.arange(200) + 0.5) / 200
    vs = np.interp(top + fraction * (base - top), *centre.reference)
    fitted = np.linalg.lstsq(zone.basis(fraction), vs)[0]
    return fitted.clip(0.85 * vs.min(), 1.15 * vs.max())


def _limits(zone: Zone, ranges: dict[str, Range]) -> list[Range]:
    """Steps may not carry Vs at a zone's ends out of their ranges, nor far beyond them within."""
    top, base = (ranges[zone.coefficients[side]] for side in (0, -1))
    if top[0] == top[1] or base[0] == base[1]:
        return [_NO_LIMITS] * 3
    low, high = min(top[0], base[0]), max(top[1], base[1])
    if zone.name == "mantle":
        inner = np.array([ranges[name] for name in zone.coefficients])
        return [top, base, (inner.min() * (1 - _MANTLE_ROOM), inner.max() * (1 + _MANTLE_ROOM))]
    # A pair of layers overshoots a step that it holds, and sediment's ends bound it anyway.
    return [top, base, (0.5 * low, 1.3 * high) if zone.name == "sediment" else (0.9 * low, high)]


def _sediment_range(structure: Structure, centre: Centre, settings: PriorSettings) -> Range:
    if settings.sediment_km or np.isnan(centre.sediment_km):
        return structure.sediment_km
    reach = min(settings.sediment_range_km, 0.2 * structure.depth_km)
    # A model that has no ice of its own counts it as sediment.
    thickness_km = centre.sediment_km + np.nan_to_num(centre.ice_km) * (not structure.is_flexible)
    middle = min(thickness_km, 0.7 * structure.depth_km)
    return (max(0.0, middle - reach), middle + reach)


def _moho_range(structure: Structure, centre: Centre, settings: PriorSettings) -> Range:
    middle = settings.moho_km if np.isnan(centre.moho_km) else centre.moho_km
    deepest_km, reach = structure.depth_km - _THINNEST_MANTLE_KM, settings.moho_range_km
    if middle is not None:
        ends = (max(middle - reach, _SHALLOWEST_MOHO_KM), middle + reach)
    elif structure.is_flexible:
        ends = (
            _ANY_MOHO_KM[0],
            float(np.clip(deepest_km, _FIXED_MODELS_MOHO_KM[1], _ANY_MOHO_KM[1])),
        )
    else:
        ends = _FIXED_MODELS_MOHO_KM
    if ends[1] > deepest_km:
        raise InputError(
            f"The Moho may lie at {ends[1]:g} km, which leaves no mantle above the model's base at "
            f"{structure.depth_km:g} km. Raise --depth, or give --structure shallow."
        )
    return ends
