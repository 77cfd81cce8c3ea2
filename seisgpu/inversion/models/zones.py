"""The zones of a model, each a B-spline of Vs between two depths, sized to the data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisgpu.errors import InputError
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings, PriorSettings

SHALLOW_WAVELENGTH_KM = 25.0
ICE_VS_KM_S, ICE_VP_VS = 1.94, 1.99
_VS_BINS = 108
_THICKEST_ICE_KM = 4.8
_DEEPEST_BASIN_KM = 15.0
_RECEIVER_WAVELENGTHS_KM = np.array([10.0, 200.0])  # what sizes a model that has no curves
_JOINT_CRUST_VP_VS = (1.6, 2.0)
Range = tuple[float, ...]


@dataclass(frozen=True)
class Zone:
    name: str
    splines: int
    layer_pairs: int
    growth: float  # of the last pair's thickness over the first's
    top_vs_km_s: Range
    base_vs_km_s: Range
    vp_vs: Range
    nodes: int = 0  # the most steps that it may have
    step_size: float = 0.0  # their mean, in ln(Vs)

    @property
    def coefficients(self) -> list[str]:
        return [f"{self.name}_vs_{index + 1}" for index in range(self.splines)]

    @property
    def degree(self) -> int:
        return min(3, self.splines - 1)

    @property
    def knots(self) -> np.ndarray:
        inner = np.linspace(0, 1, self.splines - self.degree + 1)
        return np.pad(inner, self.degree, mode="edge")

    @property
    def anchors(self) -> np.ndarray:
        """Where each coefficient acts (Greville's points), as a fraction of the zone."""
        if self.degree == 0:
            return np.array([0.5])
        return np.convolve(self.knots[1:-1], np.ones(self.degree), "valid") / self.degree

    def basis(self, fraction: np.ndarray) -> np.ndarray:
        """(point, spline), by the Cox-de Boor recurrence; SciPy's costs half a second to import."""
        x, knots = np.clip(fraction, 0, 1 - 1e-12)[:, None], self.knots
        values = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
        for order in range(1, self.degree + 1):
            span = knots[order:] - knots[:-order]
            rise = (x - knots[:-order]) / np.where(span > 0, span, 1)
            values = rise[:, :-1] * values[:, :-1] + (1 - rise[:, 1:]) * values[:, 1:]
        return values

    @cached_property
    def _power_form(self) -> tuple[np.ndarray, np.ndarray]:
        """The inner knots, and the basis as a polynomial plus a truncated cube for each of them."""
        inner, x = self.knots[self.degree + 1 : self.splines], np.linspace(0, 1, 4 * self.splines)
        kinks = np.maximum(x[:, None] - inner, 0) ** self.degree
        terms = np.hstack([np.vander(x, self.degree + 1), kinks])
        return inner, np.linalg.lstsq(terms, self.basis(x))[0]

    def curves(self, coefficients: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """Splines of `coefficients`, (model, spline), each at its column of `fraction`."""
        inner, powers = self._power_form
        weights = powers @ coefficients.T
        dtype = float if len(inner) else np.float32  # the truncated powers cancel each other
        fraction, weights = fraction.astype(dtype, copy=False), weights.astype(dtype)
        total = np.tile(weights[0], (len(fraction), 1))
        for weight in weights[1 : self.degree + 1]:
            total *= fraction
            total += weight
        for knot, weight in zip(inner, weights[self.degree + 1 :], strict=True):
            past = np.maximum(fraction - knot, 0)
            total += weight * past * past * past
        return total

    @property
    def layer_edges(self) -> np.ndarray:
        """As fractions of the zone. Layers come in equal pairs, unless one is enough."""
        if self.splines == 1 and not self.nodes:
            return np.array([0.0, 1.0])
        edges = np.append(0, np.repeat(np.geomspace(1, self.growth, self.layer_pairs), 2).cumsum())
        return edges / edges[-1]

    def layered(self, functions: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Functions of the fraction, (point, function), as (layer, function).

        Each pair keeps the mean and the first moment, which removes the leading error of layering.
        """
        edges = self.layer_edges
        if len(edges) == 2:
            return functions(np.array([0.5]))
        middle, reach = edges[1::2], np.diff(edges[::2]) / math.sqrt(12)
        upper, lower = functions(middle - reach), functions(middle + reach)
        mean, tilt = (upper + lower) / 2, (lower - upper) / math.sqrt(3)
        return np.stack([mean - tilt, mean + tilt], axis=1).reshape(len(edges) - 1, -1)


@dataclass(frozen=True)
class Structure:
    """What every site of a run shares."""

    zones: tuple[Zone, ...]
    depth_km: float
    longest_wavelength_km: float
    sediment_km: Range  # where a site has no thickness of its own
    rf_stretch: Range = ()  # of receiver functions' delays, in a run that has any
    is_flexible: bool = False
    shortest_wavelength_km: float = np.inf

    @property
    def is_shallow(self) -> bool:
        return self.zones[-1].name != "mantle"

    def vs_bins_km_s(self) -> np.ndarray:
        """The middles of the bins, from zero, in which samples of Vs are counted."""
        fastest = max(zone.base_vs_km_s[1] for zone in self.zones)
        return (np.arange(_VS_BINS) + 0.5) * (1.08 * fastest / _VS_BINS)

    def depths_km(self) -> np.ndarray:
        """The depths at which profiles are reported."""
        if self.is_shallow:
            return np.linspace(0, self.depth_km, 101).round(9)
        steps = [np.arange(0, 10, 0.25), np.arange(10, 80.0), np.arange(80, self.depth_km, 2)]
        if self.is_flexible and self.shortest_wavelength_km < 2:
            finest = [
                x
                for x in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
                if 20 * x > self.shortest_wavelength_km
            ]
            steps += [step * np.arange(10) for step in finest]
        depths = np.unique(np.concatenate(steps).round(9))
        return np.append(depths[depths < self.depth_km], self.depth_km)


def structure_for(sites: Sequence[Site], settings: PriorSettings) -> Structure:
    curves = [curve for site in sites for curve in site.curves.values()]
    velocity = np.concatenate([[], *(curve.usual_phase_km_s() for curve in curves)])
    wavelength = velocity * np.concatenate([[], *(curve.period_s for curve in curves)])
    if not curves:
        velocity, wavelength = np.array([3.0]), _RECEIVER_WAVELENGTHS_KM
    is_short = wavelength.max() < SHALLOW_WAVELENGTH_KM
    if settings.structure == "shallow" or (settings.structure == "auto" and is_short):
        structure = _shallow(velocity.min(), velocity.max(), wavelength, settings)
    else:
        structure = _crustal(wavelength, settings)
    if not settings.is_flexible:
        return structure
    structure = replace(structure, is_flexible=True, shortest_wavelength_km=wavelength.min())
    zones = [_with_steps(zone, structure, velocity.min(), settings) for zone in structure.zones]
    if any(ice_range_km(site, structure, settings)[1] for site in sites):
        vs = (ICE_VS_KM_S, ICE_VS_KM_S)
        zones.insert(0, Zone("ice", 1, 1, 1, vs, vs, (ICE_VP_VS, ICE_VP_VS)))
    if not settings.sediment_km:
        deepest = min(_DEEPEST_BASIN_KM, 0.3 * structure.depth_km)
        deepest = 0.6 * structure.depth_km if structure.is_shallow else deepest
        structure = replace(structure, sediment_km=(0.0, deepest))
    return replace(structure, zones=tuple(zones))


def joint_structure(sites: Sequence[Site], settings: InvertSettings) -> Structure:
    """A crust in thinner layers, and with room for the Vp/Vs that multiples measure.

    Receiver functions reach the Moho however short the curves' periods are.
    """
    if settings.structure == "auto" or settings.sampler == "linear":
        settings = settings.model_copy(update={"structure": "crustal"})
    if settings.sampler == "linear":
        settings = settings.model_copy(update={"flexible": False})
    structure = structure_for(sites, settings)
    zones = list(structure.zones)
    for at, zone in enumerate(() if structure.is_shallow else structure.zones):
        pairs = zone.layer_pairs + 2 if zone.nodes else 2 * zone.layer_pairs
        if zone.name == "crust":
            growth = min(zone.growth, 3) if zone.nodes else zone.growth
            vp_vs = settings.crust_vp_vs or _JOINT_CRUST_VP_VS
            zones[at] = replace(zone, layer_pairs=pairs, growth=growth, vp_vs=vp_vs)
        elif zone.name == "sediment" and zone.nodes:  # a deep basin would ring as a staircase
            zones[at] = replace(zone, layer_pairs=pairs)
    stretch = (-settings.rf_stretch, settings.rf_stretch)
    return replace(structure, zones=tuple(zones), rf_stretch=stretch)


def ice_range_km(site: Site, structure: Structure, settings: PriorSettings) -> Range:
    """As given, or within a fifth of the site's own, or else any where an ice sheet may lie."""
    if settings.ice_km is not None:
        return (settings.ice_km, settings.ice_km)
    if np.isfinite(known := site.centre.ice_km):
        return (0.8 * known, 1.2 * known)
    in_greenland = site.lat > 60 and 295 < site.lon % 360 < (345 if site.lat > 67 else 330)
    is_wet = (settings.water_km or site.centre.water_km) > 0
    may_have_ice = (site.lat < -63 or in_greenland) and not (is_wet or structure.is_shallow)
    return (0.0, _THICKEST_ICE_KM * may_have_ice)


def _with_steps(
    zone: Zone, structure: Structure, slowest_km_s: float, settings: PriorSettings
) -> Zone:
    """A zone of the flexible model: with nodes, and with layers thin enough to carry them."""
    order = ("sediment", "crust", "mantle").index(zone.name)
    nodes = (settings.sediment_nodes, settings.crust_nodes, settings.mantle_nodes)[order]
    zone = replace(zone, nodes=nodes, step_size=settings.step_sizes[order])
    if structure.is_shallow:
        is_basement = zone.name == "crust"
        return replace(zone, growth=zone.growth + 2, layer_pairs=zone.layer_pairs + is_basement)
    if zone.name == "crust":
        return replace(zone, layer_pairs=zone.layer_pairs + 2, growth=zone.growth + 3)
    if zone.name == "mantle":
        return replace(zone, layer_pairs=zone.layer_pairs + 1, growth=zone.growth + 3)
    # The shortest waves keep to the top of a sediment that may be kilometres thick.
    growth = max(2.0, 3 / structure.shortest_wavelength_km)
    zone = replace(
        zone, nodes=nodes * (zone.splines > 1), layer_pairs=max(3, zone.layer_pairs), growth=growth
    )
    if settings.sediment_vs_km_s:
        return zone
    # Rock that is fast from its very top is no sediment, and is left to the crust.
    least = min(zone.top_vs_km_s[0], round(0.4 * slowest_km_s, 3))
    return replace(zone, top_vs_km_s=(least, 2.5), base_vs_km_s=(least, zone.base_vs_km_s[1]))


def _sediment(
    settings: PriorSettings, pairs: int, growth: float, vs: Range, vp_vs: Range
) -> list[Zone]:
    if settings.sediment_form == "none":
        return []
    vs, splines = settings.sediment_vs_km_s or vs, 2 if settings.sediment_form == "gradient" else 1
    return [Zone("sediment", splines, pairs, growth, vs, vs, settings.sediment_vp_vs or vp_vs)]


def _crust(settings: PriorSettings, pairs: int, growth: float, *defaults: Range) -> Zone:
    top, base, vp_vs = defaults
    return Zone(
        name="crust",
        splines=settings.crust_splines,
        layer_pairs=max(pairs, settings.crust_splines),
        growth=growth,
        top_vs_km_s=settings.crust_top_vs_km_s or top,
        base_vs_km_s=settings.crust_base_vs_km_s or base,
        vp_vs=settings.crust_vp_vs or vp_vs,
    )


def _crustal(wavelength_km: np.ndarray, settings: PriorSettings) -> Structure:
    longest = float(wavelength_km.max())
    depth_km = settings.depth_km or float(np.clip(50 * round(0.7 * longest / 50), 200, 400))
    splines = settings.mantle_splines or max(4, 2 + round(depth_km / 100))
    finer = int(np.clip(np.ceil(np.log2(20 / wavelength_km.min())), 0, 3))
    sediment_pairs = int(np.clip(np.round(60 / wavelength_km.min()), 2, 8))
    vs = settings.mantle_vs_km_s
    zones = (
        *_sediment(settings, sediment_pairs, max(1, finer), (0.3, 3.2), (1.7, 3.0)),
        _crust(settings, 4 + finer, 3 + finer, (2.5, 3.9), (3.3, 4.3), (1.68, 1.82)),
        Zone("mantle", splines, max(4, splines), 3, vs, vs, settings.mantle_vp_vs),
    )
    return Structure(zones, depth_km, longest, settings.sediment_km or (0.0, 6.0))


def _shallow(
    slowest: float, fastest: float, wavelength_km: np.ndarray, settings: PriorSettings
) -> Structure:
    longest = float(wavelength_km.max())
    depth_km = settings.depth_km or float(f"{0.7 * longest:.2g}")
    sediment_km = settings.sediment_km or (0.0, 0.4 * depth_km)
    if sediment_km[1] >= depth_km:
        raise InputError(f"--sediment reaches the model's base at {depth_km:g} km. Raise --depth.")
    most = max(min(2.2 * fastest, 4.3), 1.2 * fastest)
    zones = (
        *_sediment(settings, 6, 2, (0.35 * slowest, 1.2 * fastest), (1.7, 4.0)),
        _crust(settings, 5, 4, (0.7 * slowest, most), (fastest, most), (1.7, 2.2)),
    )
    return Structure(zones, depth_km, longest, sediment_km)
