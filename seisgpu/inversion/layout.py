"""The variables of profiles.nc."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from seisgpu.inversion.mcmc.summary import Summary
from seisgpu.inversion.observations.sites import Site

PROFILES_KIND, PROFILES_VERSION = "profiles", 1
_ALWAYS = ("moho_mean", "moho_std", "sediment_mean", "chi2", "rhat", "ess")
_PLAIN_ENDINGS = ("chi2", "noise_scale", "vp_vs")


def _units(name: str) -> dict[str, str]:
    if name.endswith(_PLAIN_ENDINGS):
        return {"units": "1"}
    if {"vs", "phase", "group", "jump"} & set(name.split("_")):
        return {"units": "km s-1"}
    return {"units": "km" if name.startswith(("moho", "sediment", "water")) else "1"}


def _names(parts: Sequence[dict]) -> list[str]:
    return list(dict.fromkeys(name for part in parts for name in part))


def profiles_dataset(
    sites: Sequence[Site], summaries: Sequence[Summary], depth_km: np.ndarray
) -> xr.Dataset:
    """Whatever a site lacks is NaN."""
    variables: dict[str, tuple] = {}
    unknown = np.full(len(depth_km), np.nan)
    for name in _names([summary.profiles for summary in summaries]):
        rows = [summary.profiles.get(name, unknown) for summary in summaries]
        variables[name] = (("site", "depth"), np.array(rows, np.float32), _units(name))
    for name in _names([dict.fromkeys(_ALWAYS), *(summary.numbers for summary in summaries)]):
        values = np.array([summary.numbers.get(name, np.nan) for summary in summaries], float)
        is_count = name == "models_evaluated"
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
    coordinates = {
        "site": np.array([site.name for site in sites]),
        "lat": ("site", np.array([site.lat for site in sites]), {"units": "degrees_north"}),
        "lon": ("site", np.array([site.lon for site in sites]), {"units": "degrees_east"}),
        "depth": ("depth", depth_km, {"units": "km", "positive": "down"}),
        "period": ("period", period_s, {"units": "s"}),
    }
    return xr.Dataset(variables, coordinates)


def posterior_dataset(sites: Sequence[Site], summaries: Sequence[Summary]) -> xr.Dataset:
    """Each parameter on (chain, draw, site), for the sites that have samples."""
    kept = {site.name: one.draws for site, one in zip(sites, summaries, strict=True) if one.draws}
    first = next(iter(kept.values()))
    draws = min(samples.shape[1] for one in kept.values() for samples in one.values())
    variables = {
        name: (
            ("chain", "draw", "site"),
            np.stack([one[name][:, -draws:] for one in kept.values()], axis=-1),
            _units(name),
        )
        for name in first
    }
    posterior = xr.Dataset(variables, {"site": np.array(list(kept))})
    return posterior.assign_coords(
        {axis: np.arange(posterior.sizes[axis]) for axis in ("chain", "draw")}
    )
