"""`profiles.posterior`: the samples of profiles that `invert` returned or `read` opened."""

import xarray as xr

from seisgpu.data.results import companion, file_of
from seisgpu.io.safe.netcdf import open_netcdf


@xr.register_dataset_accessor("posterior")
def posterior(profiles: xr.Dataset) -> xr.Dataset | xr.DataArray | None:
    """Each parameter on (chain, draw, site), for the sites that `profiles` has; or None."""
    if "posterior" in profiles.variables:  # someone else's dataset keeps its own meaning
        return profiles["posterior"]
    samples, path = companion(profiles, "posterior"), file_of(profiles)
    if samples is None and path and "rhat" in profiles and profiles["rhat"].notnull().any():
        with open_netcdf(path, group="posterior") as stored:
            samples = stored.load()
    if samples is None:
        return None
    sites = profiles["site"].astype(str)
    is_sampled = sites.isin(samples["site"]).to_numpy()
    if sites.ndim:
        return samples.sel(site=sites.to_numpy()[is_sampled])
    return samples.sel(site=sites.item()) if is_sampled else None
