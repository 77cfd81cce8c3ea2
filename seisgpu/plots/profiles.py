"""A site's posterior profile and interfaces, beside its fit to the data."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from seisgpu.plots.style import METRES_UNDER_KM, label_length, legend_below, literal, new_figure

_OBSERVED = re.compile(r"(love_)?(?:mode(\d+)_)?(phase|group|zh)_observed")
_COLOURS = {
    "phase": "tab:blue",
    "group": "tab:orange",
    "love_phase": "tab:green",
    "love_group": "tab:purple",
    "zh": "tab:red",
}
_MARKERS = "os^Dv"  # by mode
_INTERFACES = (  # the histogram, the depth's variables, the label and the colour
    ("step", "", "other steps", "0.55"),
    ("basement", "sediment", "sediment base", "tab:brown"),
    ("moho", "moho", "Moho", "tab:red"),
)


def fitted_curves(profiles: xr.Dataset) -> dict[str, str]:
    """The label of each curve that has data, by the start of its variables' names."""
    curves = {}
    for found in filter(None, map(_OBSERVED.fullmatch, map(str, profiles))):
        if profiles[found[0]].notnull().any():
            is_love, mode, kind = found.groups()
            label = "Z/H" if kind == "zh" else f"{'Love' if is_love else 'Rayleigh'} {kind}"
            curves[found[0].removesuffix("_observed")] = label + (f", mode {mode}" if mode else "")
    return curves


def profile_figure(site: xr.Dataset) -> Figure:
    """`site` is one site of profiles.nc."""
    curves = fitted_curves(site)
    fits = {
        "Velocity (km/s)": [name for name in curves if name != "zh"],
        "Z/H": {"zh"} & set(curves),
    }
    fits = {label: names for label, names in fits.items() if names}
    has_interfaces = "step_probability" in site
    widths = [1, 1, *[0.5] * has_interfaces, *[1.5] * bool(fits)]
    figure, panels = new_figure(3.1 * sum(widths), 6, ncols=len(widths), width_ratios=widths)
    bottom_km = float(site["depth"].max())
    upper_km = min(bottom_km / 4, 60.0)
    if site.get("moho_resolved", False):
        upper_km = max(upper_km, 1.15 * float(site.get("moho_p95", site["moho_mean"])))
    elif "moho_mean" in site and site["moho_mean"].isnull():
        upper_km = bottom_km / 2
    if 0 < site.get("resolved_depth_km", np.inf) < upper_km / 1.5:
        upper_km = 1.5 * float(site["resolved_depth_km"])
    _draw_profile(panels[0], site, bottom_km)
    _draw_profile(panels[1], site, upper_km)
    legend_below(panels[0], ncols=1)
    if has_interfaces:
        _draw_interfaces(panels[2], site, upper_km)
    if fits:
        places = panels[-1].get_subplotspec().subgridspec(len(fits), 1)
        panels[-1].remove()
        for place, (label, names) in zip(places, fits.items(), strict=False):
            _draw_fits(figure.add_subplot(place, ylabel=label), site, names, curves)
    figure.suptitle(_title(site))
    return figure


def _title(site: xr.Dataset) -> str:
    facts = []
    if np.isfinite(site.get("chi2", np.nan)):
        facts.append(f"χ² {float(site['chi2']):.2f} a datum")
    if np.isfinite(site.get("rhat", np.nan)):
        facts.append(f"R-hat {float(site['rhat']):.3f}")
    if site.get("status", "ok") != "ok":
        facts.append(str(site["status"].item()))
    if site.get("conflict", "") != "":
        facts.append(f"{site['conflict'].item()} disagree")
    return literal(f"{site['site'].item()}: {', '.join(facts)}")


def _down_to(site: xr.Dataset, bottom_km: float) -> xr.Dataset:
    return site.isel(depth=slice(int((site["depth"] < bottom_km).sum()) + 1))


def _draw_profile(axes: Axes, site: xr.Dataset, bottom_km: float) -> None:
    part = _down_to(site, bottom_km)
    depth = part["depth"]
    if "vs_probability" in part:
        shares = part["vs_probability"].transpose("depth", "vs_bin")
        shares = (shares / shares.max("vs_bin")).where(shares > 0)
        axes.pcolormesh(
            part["vs_bin"],
            depth,
            shares,
            cmap="Blues",
            norm=PowerNorm(0.7, 0, 1.25),
            rasterized=True,
        )
        for end, label in (("vs_p05", "90% interval"), ("vs_p95", None)):
            axes.plot(part[end], depth, color="0.25", linewidth=0.7, linestyle="--", label=label)
        low, high = float(part["vs_p05"].min()), float(part["vs_p95"].max())
        axes.set_xlim(max(0, low - 0.08 * (high - low)), high + 0.08 * (high - low))
    elif "vs_p05" in part and "vs_p95" in part:
        axes.fill_betweenx(
            depth, part["vs_p05"], part["vs_p95"], color="0.82", label="90% interval"
        )
    axes.plot(part["vs_mean"], depth, color="black", label="mean")
    for _, name, label, colour in _INTERFACES[1:]:
        mean, std = (float(site.get(f"{name}_{key}", np.nan)) for key in ("mean", "std"))
        if mean > 0 and site.get(f"{name}_resolved", True):
            scale, unit = (1000, "m") if site["depth"].max() < METRES_UNDER_KM else (1, "km")
            text = f"{label} {scale * mean:.3g} ± {float(f'{scale * std:.2g}'):g} {unit}"
            axes.axhline(mean, color=colour, linewidth=1, label=text)
    _veil_unresolved(axes, site, bottom_km)
    axes.set(ylim=(bottom_km, 0), xlabel="Vs (km/s)")
    label_length(axes.yaxis, "Depth", float(site["depth"].max()))


def _veil_unresolved(axes: Axes, site: xr.Dataset, bottom_km: float) -> None:
    if (resolved_km := float(site.get("resolved_depth_km", np.inf))) < bottom_km:
        style = {"facecolor": (1, 1, 1, 0.75), "edgecolor": "0.75", "hatch": "//", "linewidth": 0}
        axes.axhspan(resolved_km, bottom_km, zorder=3, label="not resolved", **style)  # type: ignore[arg-type]


def _draw_interfaces(axes: Axes, site: xr.Dataset, bottom_km: float) -> None:
    """Each histogram on its own scale, since a sharp Moho would flatten the others."""
    part = _down_to(site, bottom_km)
    depth = part["depth"].to_numpy()
    edges = np.concatenate([depth[:1], (depth[1:] + depth[:-1]) / 2, depth[-1:]])
    for name, _, label, colour in _INTERFACES:
        density = part[f"{name}_probability"].to_numpy() / np.gradient(depth)
        if density.any():
            axes.stairs(
                density / density.max(),
                edges,
                orientation="horizontal",
                fill=True,
                color=colour,
                alpha=0.7,
                label=label,
            )
    if axes.patches:
        legend_below(axes, ncols=1)
    _veil_unresolved(axes, site, bottom_km)
    axes.set(ylim=(bottom_km, 0), xlim=(0, 1.05), xticks=[], yticklabels=[], xlabel="Interfaces")


def _draw_fits(axes: Axes, site: xr.Dataset, names: Iterable[str], labels: dict[str, str]) -> None:
    for name in names:
        mode = re.search(r"mode(\d+)_", name)
        colour = _COLOURS[name.replace(mode[0], "") if mode else name]
        part = site.isel(period=site[f"{name}_observed"].notnull())
        period = part["period"]
        if f"{name}_predicted_p05" in part:
            low, high = (part[f"{name}_predicted_{end}"] for end in ("p05", "p95"))
            axes.fill_between(period, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(period, part[f"{name}_predicted"], color=colour, linewidth=1)
        observed, sigma = part[f"{name}_observed"], part[f"{name}_sigma"]
        marker = _MARKERS[int(mode[1]) % len(_MARKERS) if mode else 0]
        axes.errorbar(
            period, observed, sigma, fmt=marker, color=colour, markersize=3, label=labels[name]
        )
    legend_below(axes)
    # The values set the scale, so that one huge error bar does not flatten the curves.
    values = site[[f"{name}_{part}" for name in names for part in ("observed", "predicted")]]
    low, high = np.nanpercentile(values.to_dataarray(), [0, 100])
    margin = 0.12 * (high - low) + 0.02 * high
    axes.set(ylim=(low - margin, high + margin), xlabel="Period (s)")
    if site["period"].max() > 30 * site["period"].min():
        axes.set_xscale("log")
