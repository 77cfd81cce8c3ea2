"""The zones of a model, each a B-spline of Vs between two depths, sized to the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisgpu.errors import InputError
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import PriorSettings

SHALLOW_WAVELENGTH_KM = 25.0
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

    def layers(self) -> tuple[np.ndarray, np.ndarray]:
        """Each layer's share of the zone, and its Vs as (layer, spline).

        Layers come in equal pairs that keep the profile's mean and first moment, which removes
        the leading error of layering.
        """
        if self.splines == 1:
            return np.ones(1), np.ones((1, 1))
        share = np.geomspace(1, self.growth, self.layer_pairs)
        share /= share.sum()
        middle, reach = share.cumsum() - share / 2, share / math.sqrt(12)
        upper, lower = self.basis(middle - reach), self.basis(middle + reach)
        mean, tilt = (upper + lower) / 2, (lower - upper) / math.sqrt(3)
        pairs = np.stack([mean - tilt, mean + tilt], axis=1)
        return np.repeat(share / 2, 2), pairs.reshape(-1, self.splines)


@dataclass(frozen=True)
class Structure:
    """What every site of a run shares."""

    zones: tuple[Zone, ...]
    depth_km: float
    longest_wavelength_km: float
    sediment_km: Range  # where a site has no thickness of its own
    rf_stretch: Range = ()  # of receiver functions' delays, in a run that has any

    @property
    def is_shallow(self) -> bool:
        return self.zones[-1].name != "mantle"

    def depths_km(self) -> np.ndarray:
        """The depths at which profiles are reported."""
        if self.is_shallow:
            return np.linspace(0, self.depth_km, 101).round(9)
        steps = [np.arange(0, 10, 0.25), np.arange(10, 80.0), np.arange(80, self.depth_km, 2)]
        depths = np.concatenate(steps)
        return np.append(depths[depths < self.depth_km], self.depth_km)


def structure_for(sites: Sequence[Site], settings: PriorSettings) -> Structure:
    curves = [curve for site in sites for curve in site.curves.values()]
    velocity = np.concatenate([curve.usual_phase_km_s() for curve in curves])
    wavelength = velocity * np.concatenate([curve.period_s for curve in curves])
    is_short = wavelength.max() < SHALLOW_WAVELENGTH_KM
    if settings.structure == "shallow" or (settings.structure == "auto" and is_short):
        return _shallow(velocity.min(), velocity.max(), wavelength, settings)
    return _crustal(wavelength, settings)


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
        *("crust", settings.crust_splines, max(pairs, settings.crust_splines), growth),
        settings.crust_top_vs_km_s or top,
        settings.crust_base_vs_km_s or base,
        settings.crust_vp_vs or vp_vs,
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
