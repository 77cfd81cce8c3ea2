"""Each site's prior: uniform between bounds, where the constraints hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisgpu.errors import InputError
from seisgpu.inversion.models.parameterisation import Parameterisation
from seisgpu.inversion.models.zones import Range, Structure
from seisgpu.inversion.observations.sites import Centre, Site
from seisgpu.inversion.settings import PriorSettings

_ANY_MOHO_KM = (15.0, 65.0)
_SHALLOWEST_MOHO_KM = 3.0
_THINNEST_MANTLE_KM = 10.0
_REJECTION_ROUNDS = 100


@dataclass(frozen=True)
class Prior:
    model: Parameterisation
    bounds: np.ndarray  # (site, [lower, upper], parameter)
    dims: int  # the parameters that are sampled, which come first

    def values(self, site: int, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, (..., dim), as (..., parameter)."""
        lower, upper = self.bounds[site]
        fixed = np.zeros((*unit.shape[:-1], len(lower) - self.dims))
        return lower + (upper - lower) * np.concatenate([unit, fixed], axis=-1)

    def draw(self, site: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """Points of the unit cube from the prior. Under tight constraints they only approach it."""
        normals, offsets = self._constraints(site)

        def allows(unit: np.ndarray) -> np.ndarray:
            return (normals @ unit.T >= -offsets[:, None]).all(axis=0)

        allowed = np.empty((0, self.dims))
        for _ in range(_REJECTION_ROUNDS):
            unit = generator.random((8 * count, self.dims))
            allowed = np.concatenate([allowed, unit[allows(unit)]])
            if len(allowed) >= count:
                return allowed[:count]
        unit = np.tile(self._inner_point(site), (count, 1))
        for step in range(60 * self.dims):
            moved = unit.copy()
            moved[:, step % self.dims] += generator.normal(size=count) * 0.3 ** (1 + step % 3)
            keep = (np.abs(moved - 0.5) < 0.5).all(axis=1) & allows(moved)
            unit[keep] = moved[keep]
        return unit

    def _constraints(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        """A and b, such that A x + b is nowhere negative for a point x that the prior allows."""
        lower, upper = self.bounds[site]
        weights, constants = self.model.constraints[:, :-1], self.model.constraints[:, -1]
        return (weights * (upper - lower))[:, : self.dims], weights @ lower + constants

    def _inner_point(self, site: int) -> np.ndarray:
        """The point furthest from every bound and constraint, by linear programming."""
        from scipy.optimize import linprog

        (normals, offsets), eye = self._constraints(site), np.eye(self.dims)
        normals = np.vstack([normals, eye, -eye])
        offsets = np.concatenate([offsets, np.zeros(self.dims), np.ones(self.dims)])
        margins = np.linalg.norm(normals, axis=1, keepdims=True)
        solution = linprog([0] * self.dims + [-1], np.hstack([-normals, margins]), offsets)
        if not solution.success or solution.x[-1] < 1e-6:
            raise InputError(
                "no model meets the prior: widen the Vs and depth ranges, or relax --monotonic "
                "and --max-gradient"
            )
        return solution.x[:-1]


def build_prior(structure: Structure, sites: Sequence[Site], settings: PriorSettings) -> Prior:
    ranges = [_ranges(structure, site.centre, settings) for site in sites]
    fixed = {name: all(one[name][0] == one[name][1] for one in ranges) for name in ranges[0]}
    names = sorted(fixed, key=lambda name: fixed[name])
    dims = len(names) - sum(fixed.values())
    if dims == 0:
        raise InputError("Every parameter is fixed. Give a range for one, or use `forward`.")
    bounds = np.array([[one[name] for name in names] for one in ranges], float).swapaxes(1, 2)
    return Prior(Parameterisation(structure, names, settings), bounds, dims)


def _ranges(structure: Structure, centre: Centre, settings: PriorSettings) -> dict[str, Range]:
    ranges: dict[str, Range] = {}
    for zone in structure.zones:
        if zone.name == "sediment":
            ranges["sediment_km"] = _sediment_range(structure, centre, settings)
        if zone.name == "mantle":
            ranges["moho_km"] = _moho_range(structure, centre, settings)
        top, base = np.array([zone.top_vs_km_s, zone.base_vs_km_s])
        for name, anchor in zip(zone.coefficients, zone.anchors, strict=True):
            ranges[name] = tuple(top + anchor * (base - top))
        if zone.splines == 1:
            ranges[zone.coefficients[0]] = (min(top[0], base[0]), max(top[1], base[1]))
        if settings.vp_law == "ratio" or zone.name == "mantle":
            ranges[f"{zone.name}_vp_vs"] = zone.vp_vs
        if settings.anisotropy and zone.name != "sediment":
            ranges[f"{zone.name}_anisotropy"] = (
                -settings.anisotropy_range,
                settings.anisotropy_range,
            )
    if structure.rf_stretch:
        ranges["rf_stretch"] = structure.rf_stretch
    water_km = np.nan_to_num(centre.water_km) if settings.water_km is None else settings.water_km
    return ranges | {"water_km": (water_km, water_km)}


def _sediment_range(structure: Structure, centre: Centre, settings: PriorSettings) -> Range:
    if settings.sediment_km or np.isnan(centre.sediment_km):
        return structure.sediment_km
    reach = min(settings.sediment_range_km, 0.2 * structure.depth_km)
    middle = min(centre.sediment_km, 0.7 * structure.depth_km)
    return (max(0.0, middle - reach), middle + reach)


def _moho_range(structure: Structure, centre: Centre, settings: PriorSettings) -> Range:
    middle = settings.moho_km if np.isnan(centre.moho_km) else centre.moho_km
    reach = settings.moho_range_km
    ends = (
        _ANY_MOHO_KM
        if middle is None
        else (max(middle - reach, _SHALLOWEST_MOHO_KM), middle + reach)
    )
    if ends[1] > structure.depth_km - _THINNEST_MANTLE_KM:
        raise InputError(
            f"The Moho may lie at {ends[1]:g} km, which leaves no mantle above the model's base at "
            f"{structure.depth_km:g} km. Raise --depth, or give --structure shallow."
        )
    return ends
