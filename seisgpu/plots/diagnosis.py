"""What `diagnose` found, and the evidence for it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from seisgpu.plots.geography import add_colour_bar, draw_stations, map_panels, on_map
from seisgpu.plots.style import literal, new_figure

if TYPE_CHECKING:
    import xarray as xr

_MARKERS = "osDPXv*h"
_MOST_NAMES = 30
_MOST_CURVES = 10
_SIZES = (
    ("clock_s", "clock_sigma_s", "Stamps read late (s)"),
    ("misorientation_deg", "misorientation_sigma_deg", "True minus stated azimuth (°)"),
)


def fault_map(table: pd.DataFrame) -> Figure:
    figure, (axes,) = map_panels(1, table["lat"], table["lon"])
    figure.set_figheight(figure.get_figheight() + 0.6)
    figure.set_layout_engine("compressed")
    sound, faulty = table[table["status"] == "ok"], table[table["status"] != "ok"]
    draw_stations(axes, sound["lat"], sound["lon"], c="0.8", label="no fault found")
    for index, (status, rows) in enumerate(faulty.groupby("status")):
        style: dict[str, Any] = {
            "marker": _MARKERS[index % len(_MARKERS)],
            "s": 70,
            "edgecolors": "black",
        }
        axes.scatter(on_map(axes, rows["lon"]), rows["lat"], label=literal(status), **style)
    named = table if len(table) <= _MOST_NAMES else faulty[:_MOST_NAMES]
    _name_points(axes, on_map(axes, named["lon"]), named["lat"], named["station"])
    axes.set_title(f"Faults at {len(faulty)} of {len(table)} stations")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def fault_sizes(table: pd.DataFrame) -> Figure:
    """Each station's clock and azimuth with two standard errors."""
    figure, panels = new_figure(9, 6.5, nrows=2, sharex=True)
    is_faulty = (table["status"] != "ok").to_numpy()
    place, is_named = _places(is_faulty)
    for axes, (column, error, label) in zip(panels, _SIZES, strict=True):
        values, errors = table.reindex(columns=[column, error]).to_numpy(float).T
        axes.axhline(0, color="0.8", linewidth=0.8)
        for rows, colour in ((~is_faulty, "0.4"), (is_faulty, "tab:red")):
            style = {"fmt": "o", "markersize": 4, "color": colour}
            axes.errorbar(place[rows], values[rows], 2 * np.abs(errors[rows]), **style)
        axes.set_ylabel(label)
    names = [literal(name) for name in table["station"][is_named]]
    panels[1].set_xticks(place[is_named], names, rotation=90, fontsize=7)
    panels[0].set_title("Stations with any fault are red")
    return figure


def _places(is_faulty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each station's place on the axis, and whether it is named there.

    In a large array the faulty stations come first, far enough apart for their names.
    """
    if len(is_faulty) <= 2 * _MOST_NAMES:
        return np.arange(len(is_faulty)), np.ones_like(is_faulty)
    is_named = is_faulty & (np.cumsum(is_faulty) <= 1.5 * _MOST_NAMES)
    rest = is_named.sum() + _MOST_NAMES * np.cumsum(~is_named) / (~is_named).sum()
    return np.where(is_named, np.cumsum(is_named) - 1, rest), is_named


def clock_histories(clock: "xr.DataArray", marked: list[str]) -> Figure:
    figure, axes = new_figure(8, 4.5)
    _curves(axes, clock["time"].to_numpy(), clock, marked)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    if np.abs(clock).max() > 10:
        axes.set_yscale("symlog", linthresh=3, linscale=1.5)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Start of the sub-stack", ylabel="Stamps read late (s)", title="Clocks")
    return figure


def response_phases(phase: "xr.DataArray", marked: list[str]) -> Figure:
    figure, axes = new_figure(8, 4.5)
    _curves(axes, phase["period"].to_numpy(), phase, marked)
    axes.set(xlabel="Period (s)", ylabel="Phase lead, modulo 180 (°)", ylim=(-92, 92))
    axes.set_title("Phase against the neighbours', without clock faults")
    return figure


def source_map(image: "xr.DataArray", table: pd.DataFrame) -> Figure:
    place = image.attrs.get("source")
    lat, lon = image["latitude"].to_numpy(), image["longitude"].to_numpy()
    figure, (axes,) = map_panels(1, *np.meshgrid(lat, lon))
    lon = lon + (on_map(axes, lon.mean()) - lon.mean())
    limits: dict[str, Any] = {"vmin": 0, "vmax": max(float(image.max()), 0.1)}
    mesh = axes.pcolormesh(lon, lat, image, shading="nearest", cmap="magma", **limits)
    mesh.set_rasterized(True)
    add_colour_bar(axes, mesh, "Mean of the migrated envelope peaks")
    draw_stations(axes, table["lat"], table["lon"])
    title = "No persistent source stands out"
    if place is not None:
        star: dict[str, Any] = {"marker": "*", "s": 200, "c": "none", "edgecolors": "cyan"}
        axes.scatter(on_map(axes, place[1]), place[0], **star)
        title = "Source at {:.2f}, {:.2f}, heard at {:.3g} to {:.3g} s".format(
            *place, *image.attrs["band_s"]
        )
    axes.set_title(title)
    return figure


def _curves(axes: Axes, along: np.ndarray, values: "xr.DataArray", marked: list[str]) -> None:
    axes.plot(along, values.to_numpy().T, ".-", color="0.75", linewidth=0.7, markersize=2)
    shown = [name for name in marked if name in values["station"]][:_MOST_CURVES]
    for name in shown:
        axes.plot(along, values.sel(station=name), "o-", markersize=4, label=literal(name))
    if shown:
        axes.figure.legend(loc="outside right upper", frameon=False)


def _name_points(axes: Axes, lon: np.ndarray, lat: pd.Series, names: pd.Series) -> None:
    for x, y, name in zip(lon, lat, names, strict=True):
        offset: dict[str, Any] = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center"}
        axes.annotate(literal(name), (x, y), fontsize=7, **offset)
