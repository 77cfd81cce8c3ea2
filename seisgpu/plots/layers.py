"""A layered model, its curves and its sensitivity kernels."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from seisgpu.plots.style import label_length, legend_below, literal, new_figure

_LABELS = {
    "phase_km_s": "Phase velocity (km/s)",
    "group_km_s": "Group velocity (km/s)",
    "zh": "Z/H",
}
_MOST_NAMED = 8
_FELT_SHARE = 0.99  # of the sensitivity of phase velocity, which the depth axis holds


def layers_figure(layers: np.ndarray) -> Figure:
    """`layers` is (layer, 4 or more)."""
    figure, axes = new_figure(4.5, 5.5)
    edges_km = np.append(0, layers[:-1, 0].cumsum())
    edges_km = np.append(edges_km, 1.2 * edges_km[-1] or 1)
    for column, label in enumerate(("Vp (km/s)", "Vs (km/s)", "Density (g/cm³)"), 1):
        axes.stairs(
            layers[:, column], edges_km, orientation="horizontal", baseline=None, label=label
        )
    axes.set_ylim(edges_km[-1], 0)
    label_length(axes.yaxis, "Depth", edges_km[-1])
    legend_below(axes)
    return figure


def curves_figure(curves: pd.DataFrame) -> Figure:
    """`curves` has `site`, `wave`, `period_s` and the three observables, some of them empty."""
    columns = [column for column in _LABELS if curves[column].notna().any()]
    figure, panels = new_figure(4.2 * len(columns), 4, ncols=len(columns), squeeze=False)
    groups = curves.sort_values("period_s").groupby(["site", "wave"])
    few = len(groups) <= _MOST_NAMED
    for axes, column in zip(panels[0], columns, strict=True):
        for (site, wave), curve in groups:
            style = {"marker": "."} if few else {"color": "0.3", "alpha": 0.2, "linewidth": 0.6}
            known = curve.dropna(subset=column)
            axes.plot(known["period_s"], known[column], label=literal(f"{site}, {wave}"), **style)
        axes.set(xlabel="Period (s)", ylabel=_LABELS[column])
    if few:
        legend_below(panels[0, 0], ncols=2)
    return figure


def sensitivity_figure(kernels: xr.Dataset) -> Figure:
    """Each observable's sensitivity to Vs per km, for the layers above the half-space."""
    figure, panels = new_figure(3.6 * len(kernels), 5.5, ncols=len(kernels), sharey=True)
    edges_km = kernels["top_km"].to_numpy()
    solid = kernels.sel(parameter="vs").isel(layer=slice(-1))
    colours = colormaps["viridis"](np.linspace(0, 0.9, kernels.sizes["period"]))
    for axes, name in zip(panels, kernels, strict=True):
        per_km = solid[name] / solid["thickness_km"].where(solid["thickness_km"] > 0)
        for row, colour in zip(per_km, colours, strict=True):
            label = f"{float(row['period']):g} s"
            axes.stairs(
                row, edges_km, orientation="horizontal", baseline=None, color=colour, label=label
            )
        axes.set_xlabel(f"d ln({name}) / d ln(Vs) (1/km)")
        axes.locator_params("x", nbins=5)
    felt = np.abs(solid["phase"].fillna(0).to_numpy()).cumsum(axis=-1)
    deepest_km = edges_km.take(
        (felt < _FELT_SHARE * felt[:, -1:]).sum(axis=-1).max() + 1, mode="clip"
    )
    panels[0].set_ylim(deepest_km or 1, 0)
    label_length(panels[0].yaxis, "Depth", deepest_km or 1)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
