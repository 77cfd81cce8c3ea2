"""The figures that judge a whole inversion: all sites at once, a typical one and the worst."""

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


def draw(profiles: xr.Dataset, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    misfit = profiles["chi2"].fillna(profiles.get("rf_chi2", profiles["chi2"]))
    by_misfit = misfit.to_series().dropna().sort_values().index.tolist()
    if not by_misfit:
        raise InputError(f"{name_of(profiles)} has no profile to draw. See its status.")
    yield "fits", fits_figure(profiles, json.loads(profiles.attrs["settings"]))
    selected = set(settings.select)
    chosen = [name for name in by_misfit if {name, name.rpartition(".")[2]} & selected]
    for name in chosen or [by_misfit[(len(by_misfit) - 1) // 2]]:
        site = profiles.sel(site=name)
        yield f"{'chosen' if chosen else 'typical'}-{name}", profile_figure(site)
        if has_receiver_fit(site):
            yield f"rf-{name}", receiver_fit_figure(site)
    if len(by_misfit) > 1:
        yield f"worst-{by_misfit[-1]}", profile_figure(profiles.sel(site=by_misfit[-1]))
