"""The fit and convergence of every site of an inversion."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.plots.geography import (
    UNCERTAINTY_COLOURS,
    colour_limits,
    draw_stations,
    draw_values,
    frame_map,
)
from seisgpu.plots.profiles import fitted_curves
from seisgpu.plots.style import legend_below, new_figure

_COLUMNS = 3


def fits_figure(profiles: xr.Dataset, settings: Mapping[str, Any]) -> Figure:
    """Misfit and convergence, then each curve's residuals. `settings` are the inversion's."""
    curves = fitted_curves(profiles)
    if "rf_chi2" in profiles:  # for sites that have no curves
        profiles = profiles.assign(chi2=profiles["chi2"].fillna(profiles["rf_chi2"]))
    is_placed = (profiles["lat"].notnull() & profiles["lon"].notnull()).to_numpy()
    is_mapped = bool((profiles["chi2"].notnull() & is_placed).sum() > 1)
    is_sampled = bool(np.isfinite(profiles["rhat"]).any())
    count = is_mapped + 1 + is_sampled + len(curves)
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure, grid = new_figure(4.3 * columns, 3.6 * rows, nrows=rows, ncols=columns, squeeze=False)
    figure.set_layout_engine("constrained", w_pad=0.14, h_pad=0.06)  # room for the colour bar
    panels = iter(grid.flat)
    if is_mapped:
        _draw_map(next(panels), profiles.isel(site=is_placed))
    _draw_misfits(next(panels), profiles["chi2"].dropna("site").to_numpy())
    if is_sampled:
        _draw_convergence(next(panels), profiles, settings)
    for name, label in curves.items():
        _draw_residuals(next(panels), profiles, name, label)
    for unused in panels:
        unused.remove()
    return figure


def _draw_map(axes: Axes, profiles: xr.Dataset) -> None:
    lat, lon, chi2 = (profiles[name].to_numpy() for name in ("lat", "lon", "chi2"))
    frame_map(axes, lat, lon)
    size, is_fitted = float(np.clip(7000 / len(lat), 2, 60)), np.isfinite(chi2)
    draw_stations(axes, lat[~is_fitted], lon[~is_fitted], marker="x", c="0.4", edgecolors=None)
    style: dict[str, Any] = {"s": size, "linewidths": 0.4 * (size > 10), **colour_limits(chi2)}
    lat, lon, chi2 = lat[is_fitted], lon[is_fitted], chi2[is_fitted]
    draw_values(axes, lat, lon, chi2, "χ² a datum", cmap=UNCERTAINTY_COLOURS, **style)
    axes.set_title("Misfit" + "; crosses have no profile" * (not is_fitted.all()))


def _draw_misfits(axes: Axes, chi2: np.ndarray) -> None:
    chi2 = np.maximum(chi2, 1e-3)
    edges = np.geomspace(min(chi2.min(), 0.1), max(chi2.max(), 10), 31)
    axes.hist(chi2, edges.tolist(), color="tab:blue")
    axes.axvline(1, color="black", linestyle="--", linewidth=0.8)
    axes.set(xscale="log", xlabel="χ² a datum", ylabel="Sites")
    axes.set_title(f"Misfit: median {np.median(chi2):.2f}")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.locator_params("y", integer=True)


def _draw_convergence(axes: Axes, profiles: xr.Dataset, settings: Mapping[str, Any]) -> None:
    rhat, ess = profiles["rhat"].to_numpy(), profiles["ess"].to_numpy()
    is_ok, is_sampled = profiles["status"].to_numpy() == "ok", np.isfinite(rhat)
    for sites, colour, word in ((is_ok, "tab:blue", "ok"), (~is_ok, "tab:red", "flagged")):
        if count := (sites & is_sampled).sum():
            axes.plot(ess[sites], rhat[sites], ".", color=colour, label=f"{count} {word}")
    target: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}
    if "target_rhat" in settings:
        axes.axhline(settings["target_rhat"], label="targets", **target)
        axes.axvline(settings["min_ess"], **target)
    axes.set(xlabel="Effective samples", ylabel="R-hat", title="Convergence", xlim=0)
    legend_below(axes)


def _draw_residuals(axes: Axes, profiles: xr.Dataset, name: str, label: str) -> None:
    observed, predicted, sigma = (
        profiles[f"{name}_{x}"] for x in ("observed", "predicted", "sigma")
    )
    residuals = ((observed - predicted) / sigma).dropna("period", how="all")
    period_s = residuals["period"].to_numpy()
    lowest, low, median, high, highest = np.nanpercentile(residuals, [5, 25, 50, 75, 95], axis=0)
    axes.fill_between(period_s, lowest, highest, color="#c6dbef", label="90% of sites")
    axes.fill_between(period_s, low, high, color="#6baed6", label="50%")
    axes.plot(period_s, median, ".-", color="black", linewidth=1, label="median")
    axes.axhline(0, color="black", linewidth=0.5)
    reach = 1.1 * np.max(np.abs([lowest, highest]), initial=1.5)
    axes.set(xlabel="Period (s)", ylabel="Residual / standard error", ylim=(-reach, reach))
    axes.set_title(label.replace("phase", "phase velocity").replace("group", "group velocity"))
    legend_below(axes)
