"""Figures of profiles.nc."""

import json
from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.plots.fits import fits_figure
from seisgpu.plots.joint import has_receiver_fit, receiver_fit_figure
from seisgpu.plots.profiles import profile_figure
from seisgpu.plots.settings import PlotSettings

_SITES_BY_DEFAULT = 4


def draw(profiles: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    if set(profiles["vs_mean"].dims) != {"site", "depth"} or profiles["vs_mean"].isnull().all():
        raise InputError(
            f"{name_of(profiles)} has no vs_mean on (site, depth). Give the profiles of invert."
        )
    profiles = profiles.assign_coords(site=profiles["site"].astype(str)).sortby("depth")
    names = profiles["site"][profiles["vs_mean"].notnull().any("depth")].to_numpy().tolist()
    if missing := set(settings.select) - set(names):
        raise InputError(
            f"{name_of(profiles)} has no profile of '{min(missing)}'. "
            f"Give --select a site such as '{names[0]}'."
        )
    for name in settings.select or names[:: -(-len(names) // _SITES_BY_DEFAULT)]:
        site = profiles.sel(site=name)
        yield name, profile_figure(site)
        if has_receiver_fit(site):
            yield f"{name}-rf", receiver_fit_figure(site)
    if len(names) > 1 and not settings.select and "settings" in profiles.attrs:
        yield "fits", fits_figure(profiles, json.loads(profiles.attrs["settings"]))
