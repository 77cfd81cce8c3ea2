"""The variables of profiles.nc."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from seisgpu.inversion.models.zones import Structure
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import Summary

PROFILES_KIND, PROFILES_VERSION = "profiles", 1
_ALWAYS = ("moho_mean", "moho_std", "sediment_mean", "chi2", "rhat", "ess")
_PLAIN_ENDINGS = ("chi2", "noise_scale", "vp_vs", "resolved", "probability", "_qp", "_qs")
LAYER_COLUMNS = tuple(f"layer_{x}" for x in ("thickness", "vp", "vs", "density", "qp", "qs"))


def _units(name: str) -> dict[str, str]:
    words = set(name.split("_"))
    if name.endswith(_PLAIN_ENDINGS) or words & {"node", "nodes"}:
        return {"units": "1"}
    if words & {"vs", "vp", "phase", "group", "jump"}:
        return {"units": "km s-1"}
    if "density" in words:
        return {"units": "g cm-3"}
    return {
        "units": "km" if words & {"moho", "sediment", "water", "ice", "km", "thickness"} else "1"
    }


def _names(parts: Sequence[dict]) -> list[str]:
    return list(dict.fromkeys(name for part in parts for name in part))


def profiles_dataset(
    sites: Sequence[Site],
    summaries: Sequence[Summary],
    structure: Structure,
    settings: InvertSettings,
) -> xr.Dataset:
    """Whatever a site lacks is NaN."""
    variables: dict[str, tuple] = {}
    depth_km, ranges_km = structure.depths_km(), np.reshape(settings.depth_ranges_km, (-1, 2))
    for axis, parts in (
        ("depth", [x.profiles for x in summaries]),
        ("range", [x.ranges for x in summaries]),
    ):
        for name in _names(parts):
            variables[name] = (("site", axis), _stacked([x.get(name) for x in parts]), _units(name))
    variables |= _layer_variables(summaries)
    for name in _names([dict.fromkeys(_ALWAYS), *(summary.numbers for summary in summaries)]):
        values = np.array([summary.numbers.get(name, np.nan) for summary in summaries], float)
        is_count = name == "models_evaluated" or name.endswith("_resolved")
        variables[name] = (
            "site",
            np.nan_to_num(values).astype(int) if is_count else values,
            _units(name),
        )

    curves = [summary.curves for summary in summaries]
    period_s = np.unique(np.concatenate([[], *(at for one in curves for at, _ in one.values())]))
    for name in _names(curves):
        table = np.full((len(sites), len(period_s)), np.nan, np.float32)
        for row, one in enumerate(curves):
            if name in one:
                table[row, period_s.searchsorted(one[name][0])] = one[name][1]
        variables[name] = (("site", "period"), table, _units(name))

    variables["status"] = ("site", np.array([summary.status for summary in summaries]))
    variables["prior_edge"] = ("site", np.array([", ".join(one.edges) for one in summaries]))
    variables["conflict"] = ("site", np.array([summary.conflict for summary in summaries]))
    coordinates: dict[str, Any] = {
        "site": np.array([site.name for site in sites]),
        "lat": ("site", np.array([site.lat for site in sites]), {"units": "degrees_north"}),
        "lon": ("site", np.array([site.lon for site in sites]), {"units": "degrees_east"}),
        "depth": ("depth", depth_km, {"units": "km", "positive": "down"}),
        "period": ("period", period_s, {"units": "s"}),
    }
    if len(ranges_km):
        coordinates["range"] = np.array([f"{top:g}-{base:g}" for top, base in ranges_km])
        for name, ends in zip(("range_top", "range_base"), ranges_km.T, strict=True):
            coordinates[name] = ("range", ends, {"units": "km"})
    if any(summary.density is not None for summary in summaries):
        shares = _stacked([summary.density for summary in summaries])
        variables["vs_probability"] = (("site", "depth", "vs_bin"), shares, {"units": "1"})
        coordinates["vs_bin"] = ("vs_bin", structure.vs_bins_km_s(), {"units": "km s-1"})
    return xr.Dataset(variables, coordinates)


def _stacked(arrays: Sequence[np.ndarray | None]) -> np.ndarray:
    """Along a new first axis, with NaN for what is missing or short."""
    shape = max(array.shape for array in arrays if array is not None)
    table = np.full((len(arrays), *shape), np.nan, np.float32)
    for row, array in zip(table, arrays, strict=True):
        if array is not None:
            row[: len(array)] = array
    return table


def _layer_variables(summaries: Sequence[Summary]) -> dict[str, tuple]:
    columns = list(np.moveaxis(_stacked([summary.layers for summary in summaries]), -1, 0))
    losses = columns[4:] if len(columns) > 4 and np.nanmax(columns[4]) > 0 else []
    columns[4:] = [1 / np.maximum(loss, 1e-5) for loss in losses]
    return {
        name: (("site", "layer"), x, _units(name))
        for name, x in zip(LAYER_COLUMNS, columns, strict=False)
    }


def posterior_dataset(sites: Sequence[Site], summaries: Sequence[Summary]) -> xr.Dataset:
    """Each parameter on (chain, draw, site), for the sites that have samples."""
    kept = {site.name: one.draws for site, one in zip(sites, summaries, strict=True) if one.draws}
    first = next(iter(kept.values()))
    draws = min(samples.shape[1] for one in kept.values() for samples in one.values())
    variables = {
        name: (
            ("chain", "draw", "site", name.partition("_")[0] + "_node")[: first[name].ndim + 1],
            np.stack([one[name][:, -draws:] for one in kept.values()], axis=2),
            _units(name),
        )
        for name in first
    }
    posterior = xr.Dataset(variables, {"site": np.array(list(kept))})
    return posterior.assign_coords(
        {axis: np.arange(posterior.sizes[axis]) for axis in ("chain", "draw")}
    )
