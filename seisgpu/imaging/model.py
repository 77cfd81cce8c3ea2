"""The model stage: profiles at sites to a 3-D model and its surfaces."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import xarray as xr

from seisgpu.data.grid import Grid, round_step_deg, station_spacing_km
from seisgpu.data.maps import describe, grid_coordinates, with_stations
from seisgpu.errors import InputError
from seisgpu.inversion.observations.curves import MEAN_SITE
from seisgpu.inversion.summary import NOT_CONVERGED
from seisgpu.maps.gridding import Gridder, Sites
from seisgpu.maps.settings import ModelSettings
from seisgpu.progress import log

SURFACES = {
    "sediment": ("sediment thickness", "km"),
    "moho": ("Moho depth", "km"),
    "moho_jump": ("Vs jump at the Moho", "km.s-1"),
    "crust_anisotropy": ("Vsh/Vsv - 1 in the crust", "1"),
    "mantle_anisotropy": ("Vsh/Vsv - 1 in the mantle", "1"),
}
_FEWEST_SITES = 3
_MAX_NODES = 250_000
_MAX_VALUES = 50_000_000
_DEPTH = {"long_name": "depth below the surface", "units": "km", "positive": "down", "axis": "Z"}


class Assembly(NamedTuple):
    model: xr.Dataset  # vs and vs_std on (depth, latitude, longitude), and the surfaces
    counts: Counter[str]


def assemble(profiles: xr.Dataset, settings: ModelSettings) -> Assembly:
    """Grid each depth and each surface, leaving empty the nodes that are far from data."""
    if f"vs_{settings.estimator}" not in profiles:
        raise InputError(
            f"The profiles have no vs_{settings.estimator}, which only invert's samplers write. "
            "Give --estimator mean."
        )
    profiles = _by_estimator(profiles, settings)
    status = _site_status(profiles, settings)
    profiles = profiles.isel(site=status == "ok").sortby("depth")
    sites = Sites(
        profiles["lat"].to_numpy().astype(float), profiles["lon"].to_numpy().astype(float)
    )
    if len(np.unique(np.c_[sites.lat, sites.lon % 360], axis=0)) < _FEWEST_SITES:
        reasons = "; ".join(f"{count} {why}" for why, count in Counter(status).most_common())
        raise InputError(
            f"A 3-D model needs profiles at {_FEWEST_SITES} places or more, and the sites are: "
            f"{reasons}. Invert more sites with lat and lon, or change the setting named."
        )
    if "status" in profiles and (late := int((profiles["status"] == NOT_CONVERGED).sum())):
        log.warning(
            "%d of the sites used did not converge, so their uncertainties are rough. Invert with "
            "more --samples, or leave them out with --max-rhat.",
            late,
        )
    spacing_km = station_spacing_km(*sites)
    grid = _grid_for(sites, settings.grid_deg or round_step_deg(spacing_km / 2), profiles)
    gridder = Gridder(grid, spacing_km, settings.tension)
    depth = xr.Variable("depth", profiles["depth"].to_numpy().astype(float), _DEPTH)
    model = xr.Dataset(coords={"depth": depth, **grid_coordinates(grid)})
    for name, (long_name, units) in ({"vs": ("shear velocity", "km.s-1")} | SURFACES).items():
        mean = profiles.get(f"{name}_mean")
        if mean is None or mean.isnull().all():
            continue
        std = profiles.get(f"{name}_std", xr.full_like(mean, np.nan, float))
        columns = (
            x.transpose("site", ...).to_numpy().reshape(len(sites.lat), -1) for x in (mean, std)
        )
        gridded = _grid_with_uncertainty(gridder, sites, next(columns), next(columns), settings)
        axes = ("depth", "latitude", "longitude") if name == "vs" else ("latitude", "longitude")
        for own, values in zip((name, f"{name}_std"), gridded, strict=True):
            model[own] = (axes, values.T.reshape([model.sizes[axis] for axis in axes]))
        describe(
            model, {name: (long_name, units), f"{name}_std": (f"uncertainty of {long_name}", units)}
        )
    if "resolved_depth_km" in profiles:
        _add_masks(model, profiles, gridder, sites)
    return Assembly(with_stations(model, *sites), Counter(status))


def _by_estimator(profiles: xr.Dataset, settings: ModelSettings) -> xr.Dataset:
    """The profiles with the estimator's values in place of the posterior's, where it has them."""
    chosen = {}
    for name in ("vs", *SURFACES):
        own = f"{name}_{settings.estimator}"
        if own in profiles:
            chosen[f"{name}_mean"] = profiles[own]
        if settings.uncertainty == "ensemble" and f"{own}_std" in profiles:
            chosen[f"{name}_std"] = profiles[f"{own}_std"]
    return profiles.assign(chosen)


def _add_masks(model: xr.Dataset, profiles: xr.Dataset, gridder: Gridder, sites: Sites) -> None:
    """What the data resolve, as 1 or 0. The values themselves stay as they are."""
    surface, is_mapped = ("latitude", "longitude"), model["vs"].notnull().any("depth")
    names = [
        "resolved_depth_km",
        *(
            f"{x}_resolved"
            for x in ("sediment", "moho")
            if x in model and f"{x}_resolved" in profiles
        ),
    ]
    values = np.column_stack([profiles[name].fillna(0) for name in names]).astype(float)
    gridded = gridder.fit(sites, values).clip(values.min(axis=0), values.max(axis=0))
    depth_km, *flags = (xr.DataArray(x.reshape(is_mapped.shape), dims=surface) for x in gridded.T)
    model["resolved_depth"] = depth_km.where(is_mapped).astype(np.float32)
    describe(model, {"resolved_depth": ("depth to which the data resolve Vs", "km")})
    masks = {name: flag >= 0.5 for name, flag in zip(names[1:], flags, strict=True)}
    for name, mask in (masks | {"vs_resolved": model["depth"] <= depth_km}).items():
        own = model[name.removesuffix("_resolved")]
        model[name] = (
            mask.where(own.notnull()).transpose(*own.dims).astype(np.float32).drop_attrs(deep=False)
        )
        describe(model, {name: (f"whether the data resolve {own.attrs['long_name']}", "1")})


def _site_status(profiles: xr.Dataset, settings: ModelSettings) -> np.ndarray:
    """The later rules overrule the earlier, so that each site shows its gravest fault."""
    status = np.array(["ok"] * profiles.sizes["site"], dtype=object)
    if settings.max_chi2 is not None and "chi2" in profiles:
        status[profiles["chi2"] > settings.max_chi2] = "poor fit (--max-chi2)"
    if settings.max_rhat is not None and "rhat" in profiles:
        status[profiles["rhat"] > settings.max_rhat] = "not converged (--max-rhat)"
    if "status" in profiles and not settings.keep_flagged:
        given = np.strings.strip(profiles["status"].to_numpy().astype(str))
        # A profile that has not quite converged is still better than a gap.
        flagged = ~np.isin(given, ["ok", "", NOT_CONVERGED])
        status[flagged] = [f"{reason} (--keep-flagged)" for reason in given[flagged]]
    status[profiles["site"].astype(str) == MEAN_SITE] = "the array's mean, not a place"
    status[~(abs(profiles["vs_mean"]) < np.inf).any("depth")] = "no profile"
    status[~((abs(profiles["lat"]) <= 90) & (abs(profiles["lon"]) <= 360))] = "no position"
    return status


def _grid_for(sites: Sites, step_deg: float, profiles: xr.Dataset) -> Grid:
    grid = Grid.around(*sites, step_deg)
    most = min(_MAX_NODES, _MAX_VALUES // profiles.sizes["depth"])
    if grid.size > most:
        raise InputError(
            f"A grid of {step_deg:g} degrees has {grid.size:,} nodes, and a model of "
            f"{profiles.sizes['depth']} depths may have {most:,}. Give a larger --grid."
        )
    return grid


def _grid_with_uncertainty(
    gridder: Gridder, sites: Sites, mean: np.ndarray, std: np.ndarray, settings: ModelSettings
) -> np.ndarray:
    """From (site, field) to (2, node, field): the value, and its uncertainty with gridding's own.

    Fields known at the same sites, as most depths are, share their factorisations.
    """
    result = np.full((2, gridder.grid.size, mean.shape[1]), np.nan, np.float32)
    has_mean = np.isfinite(mean)
    known = np.vstack([has_mean, has_mean & np.isfinite(std)])
    patterns, pattern_of_field = np.unique(known, axis=1, return_inverse=True)
    for index, pattern in enumerate(patterns.T):
        fields = pattern_of_field.ravel() == index
        with_mean, with_std = pattern.reshape(2, -1)
        if not with_mean.any():
            continue
        own, values = sites.select(with_mean), mean[with_mean][:, fields]
        distance_km = own.distance_km(*gridder.grid.nodes())
        near = distance_km <= (settings.max_distance_km or gridder.reach_km(own))
        if not near.any():
            raise InputError("No node is within --max-distance of a site. Give a larger one.")
        cells = np.ix_(near, fields)
        result[0][cells] = gridder.fit(own, values)[near]
        if with_std.any():
            at_sites = gridder.fit(sites.select(with_std), std[with_std][:, fields])
            between = distance_km[:, None] * gridder.error_per_km(own, values)
            result[1][cells] = np.hypot(at_sites, between)[near]
    return result
