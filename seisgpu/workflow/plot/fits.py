"""The figures that judge a whole inversion: all sites at once, a typical one and the worst."""

import json
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from seisgpu.errors import InputError
from seisgpu.inversion.layout import PROFILES_KIND, PROFILES_VERSION
from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.plots.fits import fits_figure
from seisgpu.plots.joint import has_receiver_fit, receiver_fit_figure
from seisgpu.plots.profiles import profile_figure
from seisgpu.plots.settings import PlotSettings


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    profiles = read_dataset(path, PROFILES_KIND, PROFILES_VERSION)
    by_misfit = profiles["chi2"].to_series().dropna().sort_values().index.tolist()
    if not by_misfit:
        raise InputError(f"{path} has no profile to draw. See its status.")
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
