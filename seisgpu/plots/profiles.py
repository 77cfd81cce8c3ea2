"""A site's posterior profile, beside its fit to the data."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.plots.style import literal, new_figure

_CURVES = {
    "phase": ("Rayleigh phase", "tab:blue"),
    "group": ("Rayleigh group", "tab:orange"),
    "love_phase": ("Love phase", "tab:green"),
    "love_group": ("Love group", "tab:purple"),
    "zh": ("Z/H", "tab:red"),
}


def profile_figure(site: xr.Dataset) -> Figure:
    """`site` is one site of profiles.nc."""
    shown = [
        name
        for name in _CURVES
        if site.get(f"{name}_observed", xr.DataArray(np.nan)).notnull().any()
    ]
    fits = {"Velocity (km/s)": [name for name in shown if name != "zh"], "Z/H": {"zh"} & set(shown)}
    fits = {label: names for label, names in fits.items() if names}
    figure, (whole, top, fit) = new_figure(11, 5.2, ncols=3, width_ratios=(1, 1, 1.5))
    bottom_km = float(site["depth"].max())
    _draw_profile(whole, site, bottom_km)
    _draw_profile(top, site, min(bottom_km / 4, 60.0))
    whole.legend(loc="lower left", fontsize="small")
    places = fit.get_subplotspec().subgridspec(max(len(fits), 1), 1)
    fit.remove()
    for place, (label, names) in zip(places, fits.items(), strict=False):
        axes = figure.add_subplot(place, xlabel="Period (s)", ylabel=label)
        for name in names:
            _draw_fit(axes, site, name)
        axes.legend(fontsize="small")
        # The values set the scale, so that one huge error bar does not flatten the curves.
        values = site[[f"{name}_{part}" for name in names for part in ("observed", "predicted")]]
        low, high = np.nanpercentile(values.to_dataarray(), [0, 100])
        margin = 0.12 * (high - low) + 0.02 * high
        axes.set_ylim(low - margin, high + margin)
    figure.suptitle(_title(site))
    return figure


def _title(site: xr.Dataset) -> str:
    facts = [f"χ² {float(site['chi2']):.2f} a datum"] if "chi2" in site else []
    if np.isfinite(site.get("rhat", np.nan)):
        facts.append(f"R-hat {float(site['rhat']):.3f}")
    if site.get("status", "ok") != "ok":
        facts.append(str(site["status"].item()))
    return literal(f"{site['site'].item()}: {', '.join(facts)}")


def _draw_profile(axes: Axes, site: xr.Dataset, bottom_km: float) -> None:
    part = site.sel(depth=slice(0, bottom_km))
    depth = part["depth"]
    if "vs_p05" in part and "vs_p95" in part:
        axes.fill_betweenx(
            depth, part["vs_p05"], part["vs_p95"], color="0.82", label="90% interval"
        )
    axes.plot(part["vs_mean"], depth, color="black", label="mean")
    for name, label, colour in (
        ("sediment", "sediment base", "tab:brown"),
        ("moho", "Moho", "tab:red"),
    ):
        mean, std = (float(site.get(f"{name}_{key}", np.nan)) for key in ("mean", "std"))
        if mean > 0:
            axes.axhline(
                mean, color=colour, linewidth=1, label=f"{label} {mean:.3g} ± {std:.2g} km"
            )
            axes.axhspan(mean - std, mean + std, color=colour, alpha=0.12, linewidth=0)
    axes.set(ylim=(bottom_km, 0), xlabel="Vs (km/s)", ylabel="Depth (km)")


def _draw_fit(axes: Axes, site: xr.Dataset, name: str) -> None:
    label, colour = _CURVES[name]
    part = site.isel(period=site[f"{name}_observed"].notnull())
    period = part["period"]
    if f"{name}_predicted_p05" in part:
        low, high = (part[f"{name}_predicted_{end}"] for end in ("p05", "p95"))
        axes.fill_between(period, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(period, part[f"{name}_predicted"], color=colour, linewidth=1)
    observed, sigma = part[f"{name}_observed"], part[f"{name}_sigma"]
    axes.errorbar(period, observed, sigma, fmt="o", color=colour, markersize=3, label=label)
