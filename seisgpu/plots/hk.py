"""H-κ results: a station's surface, maps, and Moho depth against elevation."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.plots.geography import draw_stations, draw_values, map_panels
from seisgpu.plots.receiver import draw_wiggles
from seisgpu.plots.style import literal, new_figure
from seisgpu.receiver.hk import Portrait
from seisgpu.receiver.hk_table import Trend, confidence_ellipse

_H_LABEL = "Crustal thickness (km)"
_MAPPED = {"h_km": _H_LABEL, "kappa": "Vp/Vs", "poisson": "Poisson's ratio"}
_PHASES = {"Ps": "#009e73", "PpPs": "#e69f00", "PpSs + PsPs": "#cc79a7"}
_DOTS = {"fmt": "o", "markersize": 4, "color": "#2166ac", "ecolor": "0.7", "elinewidth": 0.7}


def surface_figure(row: pd.Series, portrait: Portrait) -> Figure:
    """The surface with its maximum and ellipse, beside the traces with the times it predicts."""
    figure, (left, right) = new_figure(12, 5.2, ncols=2)
    style = {"vmin": 0, "vmax": 1, "shading": "nearest", "rasterized": True}
    mesh = left.pcolormesh(portrait.h_km, portrait.kappa, portrait.surface.T, **style)
    quantity = "Stack" if row["method"] == "stack" else "Fit gained by a Moho"
    figure.colorbar(mesh, ax=left, label=f"{quantity}, over its maximum")
    left.set(xlabel=_H_LABEL, ylabel="Vp/Vs", xlim=left.get_xlim(), ylim=left.get_ylim())
    left.plot(row["h_km"], row["kappa"], "+", color="red", markersize=10, clip_on=False)
    verdict = f"rejected, {literal(row['status'])}"
    if row["status"] == "ok":
        label = f"{100 * portrait.confidence:.3g}% confidence"
        left.plot(*confidence_ellipse(row, float(portrait.confidence)), color="red", label=label)
        left.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
        verdict = (
            f"H {row['h_km']:.1f} ± {row['h_sigma']:.1f} km, "
            f"Vp/Vs {row['kappa']:.3f} ± {row['kappa_sigma']:.3f}"
        )
    rows = range(len(portrait.radial))
    gain = 1.6 / (np.median(np.abs(portrait.radial).max(axis=1)) or 1)
    draw_wiggles(right, portrait.time_s, portrait.radial, rows, gain)
    for (phase, colour), times_s in zip(_PHASES.items(), portrait.phases_s.T, strict=True):
        right.plot(times_s, rows, "|--", color=colour, label=phase)
    right.set_yticks(rows, [f"{slowness:.3f}" for slowness in portrait.slowness_s_km], size=8)
    right.set_ylabel("Slowness (s/km)")
    right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    under = f", under {row['sediment_km']:.1f} km of sediment" if row["sediment_km"] else ""
    how = f"{literal(row['method'])} of {row['count']} traces{under}"
    figure.suptitle(f"{literal(row['station'])}: {verdict} ({how})")
    return figure


def maps_figure(kept: pd.DataFrame, rejected: pd.DataFrame) -> Figure:
    """Both tables' rows have coordinates."""
    places = pd.concat([kept, rejected])
    figure, panels = map_panels(len(_MAPPED), places["lat"], places["lon"])
    size = float(np.clip(9000 / len(places), 10, 70))
    for panel, (column, label) in zip(panels, _MAPPED.items(), strict=True):
        draw_stations(panel, rejected["lat"], rejected["lon"], s=size / 2)
        draw_values(panel, kept["lat"], kept["lon"], kept[column], label, s=size)
    figure.suptitle(
        f"{len(kept)} stations" + f"; triangles: {len(rejected)} rejected" * bool(len(rejected))
    )
    return figure


def elevation_figure(kept: pd.DataFrame, trend: Trend) -> Figure:
    figure, axes = new_figure(6.5, 5)
    axes.errorbar(kept["elevation_m"] / 1000, kept["h_km"], kept["h_sigma"].abs(), **_DOTS)
    ends_m = np.array([kept["elevation_m"].min(), kept["elevation_m"].max()])
    axes.plot(ends_m / 1000, trend.h_km(ends_m), color="#b2182b", zorder=3)
    axes.set(xlabel="Elevation E (km)", ylabel="Moho depth below the surface H (km)")
    axes.set_title(str(trend), size=11)
    return figure


def section_figure(near: pd.DataFrame, letter: str, length_km: float, swath_km: float) -> Figure:
    """Stations beside a line, which have their place on it in `along_km`."""
    figure, (upper, lower) = new_figure(9, 5.5, nrows=2, sharex=True, height_ratios=(2, 1))
    upper.errorbar(near["along_km"], near["h_km"], near["h_sigma"].abs(), **_DOTS)
    lower.errorbar(near["along_km"], near["kappa"], near["kappa_sigma"].abs(), **_DOTS)
    upper.set(ylabel=_H_LABEL, title=f"{len(near)} stations within {swath_km:.3g} km, with 1 σ")
    upper.invert_yaxis()
    upper.set_title(letter, loc="left")
    upper.set_title(f"{letter}′", loc="right")
    lower.set(xlabel="Distance (km)", ylabel="Vp/Vs", xlim=(-0.02 * length_km, 1.02 * length_km))
    return figure


def scatter_figure(kept: pd.DataFrame) -> Figure:
    figure, axes = new_figure(6.5, 5)
    errors = kept["kappa_sigma"].abs(), kept["h_sigma"].abs()
    axes.errorbar(kept["h_km"], kept["kappa"], *errors, **_DOTS)
    axes.set(xlabel=_H_LABEL, ylabel="Vp/Vs", title=f"{len(kept)} stations, with 1 σ")
    return figure
