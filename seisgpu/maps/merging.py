"""The merge stage: noise and earthquake maps to one set, on one grid."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import xarray as xr

from seisgpu.data.grid import Grid
from seisgpu.data.maps import (
    AXES,
    VELOCITIES,
    describe,
    grid_of,
    join_waves,
    new_maps,
    split_waves,
    stations_of,
    with_stations,
)
from seisgpu.errors import InputError
from seisgpu.maps.sampling import bracket_periods
from seisgpu.maps.settings import MergeSettings

DISAGREEMENT_SIGMAS = 2.0
_WIDEST_PERIOD_RATIO = 1.5  # across a wider gap, a straight line is a poor dispersion curve
_DESCRIPTIONS = {
    "group_resolution_km": ("resolution (group)", "km"),
    "noise_weight": ("weight of the noise maps", "1"),
    "phase_difference": ("earthquake minus noise", "km s-1"),
    "noise_mean": ("mean phase velocity from noise", "km s-1"),
    "earthquake_mean": ("mean phase velocity from earthquakes", "km s-1"),
    "overlap_count": ("nodes that both map", "1"),
    "difference_mean": ("mean of earthquake minus noise", "km s-1"),
    "difference_rms": ("RMS of earthquake minus noise", "km s-1"),
    "difference_sigmas": ("RMS difference over its uncertainty", "1"),
}


class Merger(NamedTuple):
    maps: xr.Dataset
    counts: Counter[str]  # of periods, each wave's apart


class _Estimate(NamedTuple):
    """Fields on (period, latitude, longitude), NaN where unknown."""

    velocity: np.ndarray
    sigma: np.ndarray
    resolution_km: np.ndarray


def merge_maps(noise: xr.Dataset, earthquake: xr.Dataset, settings: MergeSettings) -> Merger:
    """Every period of either set, weighted where both have a value."""
    grid = _common_grid(noise, earthquake, settings.grid_deg)
    sources = (
        _in_band(noise, settings.noise_band_s, "noise"),
        _in_band(earthquake, settings.earthquake_band_s, "earthquake"),
    )
    waves, counts = {}, Counter[str]()
    for wave in sorted({*sources[0], *sources[1]}):
        merged = _merge_wave([source.get(wave) for source in sources], wave, grid, settings)
        has_value = (merged["phase"].notnull() | merged["group"].notnull()).any(AXES[1:]).to_numpy()
        counts.update(
            np.where(has_value, "ok", "no value with any weight (--noise-weights)").tolist()
        )
        waves[wave] = merged.isel(period=has_value)
    if not counts["ok"]:
        raise InputError("--noise-weights gives no weight to any value in the maps. Change it.")
    maps = join_waves(waves).assign_attrs(title="Merged noise and earthquake maps")
    lat, lon = np.hstack([stations_of(noise), stations_of(earthquake)])
    return Merger(with_stations(maps, lat, lon) if lat.size else maps, counts)


def _common_grid(noise: xr.Dataset, earthquake: xr.Dataset, step_deg: float | None) -> Grid:
    first, second = grid_of(noise), grid_of(earthquake)
    if not (second.weights(*first.nodes()).nnz or first.weights(*second.nodes()).nnz):
        raise InputError("The noise and earthquake maps share no area. Give maps of one region.")
    if step_deg is None:
        return first
    lat, lon = np.hstack([first.nodes(), second.nodes()])
    return Grid.around(lat, lon, step_deg)


def _in_band(
    maps: xr.Dataset, band_s: tuple[float, ...] | None, name: str
) -> dict[str, xr.Dataset]:
    """The waves that have a velocity in the band, without their empty periods."""
    waves = {}
    for wave, one in split_waves(maps.sel(period=slice(*band_s)) if band_s else maps).items():
        one = one.dropna("period", how="all", subset=[kind for kind in VELOCITIES if kind in one])
        if one.sizes["period"]:
            waves[wave] = one
    if not waves:
        remedy = f"Widen --{name}-band." if band_s else "Give maps that hold values."
        raise InputError(f"The {name} maps have no velocity at any period used. {remedy}")
    return waves


def _merge_wave(
    sources: list[xr.Dataset | None], wave: str, grid: Grid, settings: MergeSettings
) -> xr.Dataset:
    periods_s = np.unique(np.concatenate([x["period"] for x in sources if x is not None]).round(6))
    fields: dict[str, np.ndarray] = {}
    for kind in VELOCITIES:
        noise, earthquake = (_estimate(source, kind, grid, periods_s) for source in sources)
        weight = _noise_weight(noise, earthquake, periods_s, settings)
        merged = _blend(noise, earthquake, weight)
        fields |= {kind: merged.velocity, f"{kind}_sigma": merged.sigma}
        if kind == "phase":
            fields |= {"resolution_km": merged.resolution_km, "noise_weight": weight}
            fields |= _disagreement(noise, earthquake)
        elif np.isfinite(merged.resolution_km).any():
            fields["group_resolution_km"] = merged.resolution_km
    return describe(new_maps(grid, periods_s, fields, wave), _DESCRIPTIONS)


def _estimate(maps: xr.Dataset | None, kind: str, grid: Grid, periods_s: np.ndarray) -> _Estimate:
    """One set's velocity of this kind, interpolated to the common nodes and periods."""
    fields = np.full((3, len(periods_s), *grid.shape), np.nan)
    if maps is None or kind not in maps or maps[kind].isnull().all():
        return _Estimate(*fields)
    maps = maps.dropna("period", how="all", subset=[kind])
    own_s = maps["period"].to_numpy()
    lower, upper, share = bracket_periods(own_s, periods_s)
    share = np.where(own_s[upper] > _WIDEST_PERIOD_RATIO * own_s[lower], np.nan, share)[
        :, None, None
    ]
    resolution = f"{kind}_resolution_km" if f"{kind}_resolution_km" in maps else "resolution_km"
    for index, name in enumerate((kind, f"{kind}_sigma", resolution)):
        if name in maps:
            values = grid_of(maps).resample(maps[name].where(maps[kind] > 0).to_numpy(), grid)
            fields[index] = values[lower] * (1 - share) + values[upper] * share
    fields[1][fields[1] <= 0] = np.nan
    return _Estimate(*fields)


def _noise_weight(
    noise: _Estimate, earthquake: _Estimate, periods_s: np.ndarray, settings: MergeSettings
) -> np.ndarray:
    """The noise maps' share at each node; NaN where nothing that has weight is known."""
    has_noise, has_earthquake = np.isfinite(noise.velocity), np.isfinite(earthquake.velocity)
    # Weights by period share out what both sets measure. What only one does, it keeps.
    if settings.weighting == "period" and has_noise.any() and has_earthquake.any():
        weight = np.interp(periods_s, settings.noise_weights[::2], settings.noise_weights[1::2])
        weight = weight[:, None, None]
        has_noise, has_earthquake = has_noise & (weight > 0), has_earthquake & (weight < 1)
    else:
        weight = np.nan_to_num(
            earthquake.sigma**2 / (noise.sigma**2 + earthquake.sigma**2), nan=0.5
        )
    return np.select(
        [has_noise & has_earthquake, has_noise, has_earthquake], [weight, 1, 0], np.nan
    )


def _blend(noise: _Estimate, earthquake: _Estimate, weight: np.ndarray) -> _Estimate:
    """The weighted mean. Its uncertainty grows where the two differ by more than theirs allow."""
    first = _Estimate(*(np.where(weight == 0, 0, weight * x) for x in noise))
    second = _Estimate(*(np.where(weight == 1, 0, (1 - weight) * x) for x in earthquake))
    excess = np.abs(_in_sigmas(noise, earthquake)) / DISAGREEMENT_SIGMAS
    growth = np.where((weight > 0) & (weight < 1), np.fmax(excess, 1), 1)
    return _Estimate(
        first.velocity + second.velocity,
        _or_known(
            np.hypot(first.sigma, second.sigma) * growth, noise.sigma, earthquake.sigma, weight
        ),
        _or_known(
            first.resolution_km + second.resolution_km,
            noise.resolution_km,
            earthquake.resolution_km,
            weight,
        ),
    )


def _or_known(
    blended: np.ndarray, noise: np.ndarray, earthquake: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """Where two sets are blended and only one states a quantity, that one's stands for both."""
    is_shared = (weight > 0) & (weight < 1)
    return np.where(np.isnan(blended) & is_shared, np.fmax(noise, earthquake), blended)


def _in_sigmas(noise: _Estimate, earthquake: _Estimate) -> np.ndarray:
    return (earthquake.velocity - noise.velocity) / np.hypot(noise.sigma, earthquake.sigma)


def _disagreement(noise: _Estimate, earthquake: _Estimate) -> dict[str, np.ndarray]:
    difference = earthquake.velocity - noise.velocity
    # The two mean curves are comparable only over the same area.
    shared = np.isfinite(noise.velocity).any(axis=0) & np.isfinite(earthquake.velocity).any(axis=0)
    return {
        "phase_difference": difference,
        "noise_mean": _map_means(np.where(shared, noise.velocity, np.nan)),
        "earthquake_mean": _map_means(np.where(shared, earthquake.velocity, np.nan)),
        "overlap_count": np.isfinite(difference).sum(axis=(1, 2)).astype(float),
        "difference_mean": _map_means(difference),
        "difference_rms": np.sqrt(_map_means(difference**2)),
        "difference_sigmas": np.sqrt(_map_means(_in_sigmas(noise, earthquake) ** 2)),
    }


def _map_means(values: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(values).mean(axis=(1, 2)).filled(np.nan)
