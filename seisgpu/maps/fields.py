"""From solved systems to the variables of a tomography's dataset."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from seisgpu.data.grid import Grid
from seisgpu.data.maps import RESIDUAL_AXIS, TRIAL_AXIS, describe, join_waves, new_maps
from seisgpu.maps.appraisal import (
    GaussianFitter,
    appraise,
    checker_pattern,
    recover,
    scale_to_sigma,
)
from seisgpu.maps.barmin import MapSolution
from seisgpu.maps.basis import Basis
from seisgpu.maps.paths import MapRows
from seisgpu.maps.settings import TomographySettings
from seisgpu.maps.smoothing import TRIAL_SMOOTHING

_MOST_OVERSHOOT = 1.5  # of the fastest path: more is a trend run on past the data, not the Earth
_ALWAYS_PRESENT = ("phase", "phase_sigma", "group", "group_sigma", "resolution_km")
_EDGES = np.linspace(-5.125, 5.125, 42)  # of residuals, in their RMS
_SECOND_AXES = {
    TRIAL_AXIS: (TRIAL_AXIS, TRIAL_SMOOTHING, {"long_name": "weight of smoothing", "units": "1"}),
    RESIDUAL_AXIS: (
        RESIDUAL_AXIS,
        (_EDGES[1:] + _EDGES[:-1]) / 2,
        {"long_name": "residual over residual_rms_s", "units": "1"},
    ),
}
_DESCRIPTIONS = {
    "resolution_km": ("resolution", "km"),
    "path_density": ("path density", "1"),
    "anisotropy_percent": ("2-psi anisotropy, peak to peak", "percent"),
    "fast_axis_deg": ("fast direction, clockwise from north", "degree"),
    "checkerboard_input": ("checkerboard put in", "percent"),
    "checkerboard": ("checkerboard recovered", "percent"),
    "checkerboard_correlation": ("correlation of the two checkerboards", "1"),
    "path_count": ("paths kept", "1"),
    "rejected_count": ("paths rejected for their residual", "1"),
    "smoothing": ("weight of smoothing", "1"),
    "residual_rms_s": ("RMS travel-time residual of the paths kept", "s"),
    "overshoot_percent": ("how far the map strays beyond its paths' velocities", "percent"),
    "least_smoothing": ("least smoothing that keeps the map near those, or 0 for any", "1"),
    "residual_counts": ("paths kept, by travel-time residual", "1"),
    "tradeoff_misfit": ("RMS misfit, over the least error of prediction", "1"),
    "tradeoff_prediction": ("RMS error of prediction, over the least", "1"),
}


@dataclass(frozen=True)
class MapDrawer:
    """Turns a solution into fields on the output grid, NaN where no path passes."""

    basis: Basis
    grid: Grid
    fitter: GaussianFitter | None
    checker_size_km: float
    settings: TomographySettings

    def draw(self, solution: MapSolution) -> dict[str, np.ndarray]:
        mesh, count = self.basis.mesh, self.basis.node_count
        density = self.basis.density(solution.fit.system.rays)[:count]
        slowness = 1 + solution.model[:count]
        least = solution.reference_km_s / (_MOST_OVERSHOOT * solution.fastest_km_s)
        sampled = (density >= self.settings.min_density) & (slowness > least)
        fields = {"velocity": solution.reference_km_s / np.where(sampled, slowness, np.nan)}
        summary = {
            "path_count": solution.kept.sum(),
            "rejected_count": (~solution.kept).sum(),
            "smoothing": solution.fit.smoothing,
            "residual_rms_s": np.sqrt(np.mean(solution.residual_s[solution.kept] ** 2)),
        }
        scaled = solution.residual_s[solution.kept] / (summary["residual_rms_s"] or 1)
        summary["residual_counts"] = np.histogram(scaled.clip(*_EDGES[[0, -1]]), _EDGES)[0]
        slowest, fastest = solution.usual_km_s
        with np.errstate(divide="ignore"):
            crossed_km_s = solution.reference_km_s / slowness[density > 0].clip(0)
        beyond = max(1 - crossed_km_s.min() / slowest, crossed_km_s.max() / fastest - 1, 0)
        summary["overshoot_percent"] = 100 * min(beyond, 9.99)
        if choice := solution.choice:
            summary["least_smoothing"] = choice.least
            summary["tradeoff_misfit"] = choice.misfit
            summary["tradeoff_prediction"] = choice.prediction
        if self.fitter and sampled.any():
            appraisal = appraise(solution.fit, solution.model, self.fitter, count)
            relative = scale_to_sigma(appraisal, sampled, self.settings.min_sigma / 100)
            fields["sigma"] = relative * fields["velocity"]
            fields["resolution_km"] = appraisal.resolution_km
            if self.settings.checkerboard:
                pattern = checker_pattern(mesh.grid, self.checker_size_km).ravel()[mesh.nodes]
                found = recover(solution.fit, pattern, appraisal.noise)
                fields |= {"checkerboard_input": 100 * pattern, "checkerboard": 100 * found}
                # The outermost nodes are only grazed by paths.
                inner = sampled & (density >= np.percentile(density[sampled], 25))
                summary["checkerboard_correlation"] = _correlation(pattern[inner], found[inner])
        stack = np.array([mesh.spread(np.where(sampled, x, np.nan)) for x in fields.values()])
        fields = dict(zip(fields, mesh.grid.resample(stack, self.grid, min_cover=1), strict=True))
        mapped = np.isfinite(fields["velocity"])
        paths = np.rint(mesh.grid.resample(np.nan_to_num(mesh.spread(density)), self.grid))
        fields["path_density"] = np.where(mapped | (paths < self.settings.min_density), paths, 0)
        return fields | self._anisotropy(solution.model[count:], mapped) | summary

    def _anisotropy(self, terms: np.ndarray, mapped: np.ndarray) -> dict[str, np.ndarray]:
        mesh = self.basis.coarse_mesh
        if mesh is None:
            return {}
        # The terms are of slowness, so velocity's have the other sign.
        stack = np.array([mesh.spread(-term) for term in terms.reshape(2, -1)])
        cosine, sine = np.where(mapped, mesh.grid.resample(stack, self.grid, 1e-3), np.nan)
        return {
            "anisotropy_percent": 200 * np.hypot(cosine, sine),
            "fast_axis_deg": np.degrees(np.arctan2(sine, cosine)) / 2 % 180,
        }


def gather_maps(grid: Grid, made: list[tuple[MapRows, dict[str, np.ndarray]]]) -> xr.Dataset:
    """One dataset from every map's fields."""
    waves: dict[str, list] = {}
    for batch, fields in made:
        waves.setdefault(batch.wave, []).append((batch, fields))
    return join_waves({wave: _wave_maps(grid, wave, own) for wave, own in waves.items()})


def _wave_maps(grid: Grid, wave: str, made: list[tuple[MapRows, dict]]) -> xr.Dataset:
    """Plain names describe phase velocity; group velocity's take a prefix, unless it is alone."""
    periods_s = sorted({batch.period_s for batch, _ in made})
    has_phase = any(batch.kind == "phase" for batch, _ in made)
    variables = {name: np.full((len(periods_s), *grid.shape), np.nan) for name in _ALWAYS_PRESENT}
    for batch, fields in made:
        prefix = "group_" if batch.kind == "group" and has_phase else ""
        own_names = {"velocity": batch.kind, "sigma": f"{batch.kind}_sigma"}
        for field, values in fields.items():
            name = own_names.get(field, prefix + field)
            if name not in variables:
                variables[name] = np.full((len(periods_s), *np.shape(values)), np.nan)
            variables[name][periods_s.index(batch.period_s)] = values
    of_group = {
        f"group_{k}": (f"{text} (group)", unit) for k, (text, unit) in _DESCRIPTIONS.items()
    }
    maps = new_maps(grid, periods_s, {k: x for k, x in variables.items() if x.ndim != 2}, wave)
    for name, curves in variables.items():
        if curves.ndim == 2:
            axis = RESIDUAL_AXIS if name.endswith("residual_counts") else TRIAL_AXIS
            maps[name] = ("period", axis), curves
            maps[axis] = _SECOND_AXES[axis]
    return describe(maps, _DESCRIPTIONS | of_group)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if first.std() and second.std() else np.nan
