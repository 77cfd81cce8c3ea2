"""The frequency-Bessel image with its picks, and the beam."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, FuncFormatter, LogLocator, NullFormatter

from seisgpu.plots.style import literal, new_figure

_MARKERS = "os^Dv<>p"
_MODE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_BEAMS = 4


def _is_shallow(frequency_hz: np.ndarray) -> bool:
    """Those who work above 1 Hz speak of frequencies and m/s, and the rest of periods and km/s."""
    return bool(np.median(frequency_hz) > 1)


def _label_axes(axes: Axes, is_shallow: bool) -> None:
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)" if is_shallow else "Period (s)")
    axes.set_ylabel(f"Phase velocity ({'m/s' if is_shallow else 'km/s'})")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x * 1000**is_shallow:g}"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())


def image_figure(image: xr.Dataset, picks: pd.DataFrame | None) -> Figure:
    """Without `picks`, the ridges are drawn."""
    hz, speed_km_s = image["frequency"].to_numpy(), image["velocity"].to_numpy()
    on_ridge = hz[image["ridge"].notnull().any("mode").to_numpy()]
    shown = hz[(hz > on_ridge.min() / 1.7) & (hz < on_ridge.max() * 1.7)] if len(on_ridge) else hz
    is_shallow = _is_shallow(shown)
    power = 1 if is_shallow else -1
    figure, axes = new_figure(7.6, 5)
    style = {"cmap": "Greys", "vmin": 0, "vmax": 1.25, "rasterized": True}
    mesh = axes.pcolormesh(hz**power, speed_km_s, image["image"].T, **style)
    figure.colorbar(mesh, label="Correlation with one wave").ax.set_ylim(0, 1)
    for name, dashes, label in (("max", "--", "resolution"), ("min", ":", "aliasing")):
        limit_km_s = hz * image.attrs[f"{name}_wavelength_km"]
        if np.any(
            np.isin(hz, shown) & (limit_km_s > speed_km_s[0]) & (limit_km_s < speed_km_s[-1])
        ):
            axes.plot(hz**power, limit_km_s, dashes, color="#882255", label=f"limit of {label}")
    for mode, ridge in enumerate(image["ridge"].to_numpy()):
        colour = _MODE_COLOURS[mode % len(_MODE_COLOURS)]
        if picks is None:
            axes.plot(hz**power, ridge, color=colour, label=f"ridge {mode}")
            continue
        own = picks[picks["mode"] == mode].dropna(subset="phase_km_s")
        for is_kept, rows in own.groupby(own["status"] == "ok"):
            axes.errorbar(
                rows["period_s"] ** -power,
                rows["phase_km_s"],
                rows["phase_sigma"].abs() if is_kept else None,
                fmt=_MARKERS[mode % len(_MARKERS)],
                color=colour,
                markersize=5.5,
                markerfacecolor=colour if is_kept else "none",
                markeredgecolor="white" if is_kept else colour,
                markeredgewidth=0.7,
                label=f"mode {mode}" + ", rejected" * (not is_kept),
            )
    _label_axes(axes, is_shallow)
    axes.set(xlim=np.sort(shown[[0, -1]] ** power), ylim=speed_km_s[[0, -1]])
    about = image.attrs
    components = about["components"].replace(",", ", ")
    axes.set_title(
        literal(f"{about['wave'].capitalize()} waves: {about['pairs']} pairs, {components}")
    )
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def beam_figure(image: xr.Dataset) -> Figure:
    """A rose for each of a few bands."""
    hz = image["beam_frequency"].to_numpy()
    bands = np.array_split(np.arange(len(hz)), min(_MOST_BEAMS, len(hz)))
    polar = {"subplot_kw": {"projection": "polar"}, "squeeze": False}
    figure, grid = new_figure(max(2.9 * len(bands), 6), 3.6, ncols=len(bands), **polar)
    angle = np.radians(np.append(image["back_azimuth"], 360))
    roses = [
        np.resize(image["beam"][band].mean("beam_frequency").clip(0), len(angle)) for band in bands
    ]
    for axes, band, rose in zip(grid.flat, bands, roses, strict=True):
        axes.set(
            theta_zero_location="N", theta_direction=-1, ylim=(0, max(1.05 * np.max(roses), 1.5))
        )
        axes.fill(angle, rose, color=_MODE_COLOURS[0], alpha=0.6)
        axes.plot(angle, np.ones(len(angle)), "--", color="0.2", linewidth=0.8)
        axes.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
        axes.tick_params(axis="y", labelsize=7)
        ends, unit = (hz[band[[0, -1]]], "Hz") if _is_shallow(hz) else (1 / hz[band[[-1, 0]]], "s")
        axes.set_title(f"{ends[0]:.3g} to {ends[1]:.3g} {unit}", size=10)
    figure.suptitle(
        "Where the noise comes from: power over its mean. Dashed is even noise.", size=11
    )
    return figure


def nodes_figure(kept: pd.DataFrame) -> Figure:
    """Every site's accepted curves, coloured by mode."""
    figure, axes = new_figure(7, 4.6)
    is_shallow = _is_shallow(1 / kept["period_s"].to_numpy())
    alpha = float(np.clip(3 / np.sqrt(kept["site"].nunique()), 0.08, 1))
    for mode, rows in kept.groupby("mode"):
        curves = rows.pivot_table("phase_km_s", "period_s", "site")
        colour = _MODE_COLOURS[int(str(mode)) % len(_MODE_COLOURS)]
        places = curves.index.to_numpy() ** (-1 if is_shallow else 1)
        axes.plot(
            places, curves.to_numpy(), ".-", color=colour, alpha=alpha, linewidth=0.7, markersize=2
        )
        axes.plot([], [], color=colour, label=f"mode {mode}")
    _label_axes(axes, is_shallow)
    axes.set_title(f"{kept['site'].nunique()} sites")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
