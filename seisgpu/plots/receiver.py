"""Receiver functions: a station's stacks, harmonics and traces; and the events."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.geometry import central_longitude, geodesic
from seisgpu.io.models.overlays import outlines
from seisgpu.plots.geography import draw_values, frame_map
from seisgpu.plots.style import literal, new_figure

_SHOWN_S = (-5.0, 35.0)
_POSITIVE, _NEGATIVE = "#b2182b", "#2166ac"
_TIME_LABELS = {"P": "Time after P (s)", "S": "Time before S (s)"}
_MOST_NAMED_TRACES = 45


def _names(traces: ReceiverFunctions) -> dict[str, str]:
    """What to call each component that the traces have."""
    first = {"P": ("Radial", "Q"), "S": ("−Z", "−L")}[traces.phase][traces.is_q]
    has_transverse = traces.transverse is not None and traces.transverse.any()
    return {"radial": first} | ({"transverse": "Transverse"} if has_transverse else {})


def _shown(traces: ReceiverFunctions) -> np.ndarray:
    shown = (traces.time_s >= _SHOWN_S[0]) & (traces.time_s <= _SHOWN_S[1])
    return shown if shown.sum() > 1 else np.ones_like(shown)


def draw_wiggles(
    axes: Axes,
    time_s: np.ndarray,
    traces: np.ndarray,
    offsets: Sequence[float],
    gain: float,
    phase: str = "P",
) -> None:
    """Traces (trace, sample), each times `gain` about its offset, with filled lobes."""
    for trace, offset in zip(traces, offsets, strict=True):
        curve = offset + gain * trace
        axes.fill_between(time_s, offset, np.maximum(curve, offset), color=_POSITIVE, linewidth=0)
        axes.fill_between(time_s, offset, np.minimum(curve, offset), color=_NEGATIVE, linewidth=0)
        axes.plot(time_s, curve, color="black", linewidth=0.4)
    axes.set_xlim(time_s[0], time_s[-1])
    axes.set_xlabel(_TIME_LABELS[phase])


def stacks_figure(stacks: Mapping[str, ReceiverFunctions]) -> Figure:
    """One station's stacks: all, slowness and back_azimuth. The components share a scale."""
    whole, names = stacks["all"], _names(stacks["all"])
    panels = [("slowness", "radial", "slowness_s_km", "Slowness (s/km)", 0.006)]
    if len(stacks["back_azimuth"]):
        panels += [("back_azimuth", x, "back_azimuth_deg", "Back-azimuth (°)", 45) for x in names]
    figure, axes = new_figure(
        4 + 3 * len(panels),
        7,
        nrows=2,
        ncols=len(panels),
        height_ratios=(1, 5),
        sharex=True,
        squeeze=False,
    )
    shown = _shown(whole)
    time_s, peak = whole.time_s[shown], np.abs(whole.radial).max() or 1
    for (top, main), (name, component, column, label, height) in zip(axes.T, panels, strict=True):
        table, data = stacks[name].table, getattr(stacks[name], component)[:, shown]
        draw_wiggles(top, time_s, getattr(whole, component)[:, shown], [0], 1)
        top.set(title=f"{names[component]}, by {name.replace('_', '-')}", xlabel="")
        top.set(ylim=(min(-0.5 * peak, 1.1 * whole.radial.min()), 1.1 * peak), ylabel="Mean (1/s)")
        draw_wiggles(main, time_s, data, list(table[column]), height / peak, whole.phase)
        main.set_ylabel(label)
        for offset, count in zip(table[column], table["count"], strict=True):
            main.annotate(f" {count}", (time_s[-1], offset), size=7, va="center")
        if name == "back_azimuth":
            main.set(ylim=(-20, 400), yticks=range(0, 361, 60))
    figure.suptitle(
        f"{literal(whole.station)}: {whole.table['count'][0]} receiver functions, Gaussian "
        f"{whole.gauss[0]:g}\nMeans are moved out to {whole.slowness_s_km[0]:g} s/km"
    )
    return figure


def harmonics_figure(terms: ReceiverFunctions, errors: ReceiverFunctions) -> Figure:
    """Only what stands two standard errors from zero is coloured."""
    names, shown = _names(terms), _shown(terms)
    figure, axes = new_figure(1 + 5 * len(names), 5.5, ncols=len(names), sharey=True, squeeze=False)
    time_s, rows = terms.time_s[shown], -np.arange(len(terms))
    peak = np.abs(terms.radial).max() or 1
    # The terms that vary are small, so they share a larger scale.
    largest = max(np.abs(getattr(terms, name)[1:, shown]).max() for name in names)
    times = int(np.clip(0.6 * peak / (largest or peak), 1, 5))
    gains = np.where(rows, times, 1) * 0.9 / peak
    for panel, (component, title) in zip(axes[0], names.items(), strict=True):
        values, sigmas = (getattr(x, component)[:, shown] * gains[:, None] for x in (terms, errors))
        for row, value, sigma in zip(rows, values, 2 * np.nan_to_num(sigmas), strict=True):
            panel.fill_between(time_s, row - sigma, row + sigma, color="0.85", linewidth=0)
            for sign, colour in ((1, _POSITIVE), (-1, _NEGATIVE)):
                beyond = sign * np.maximum(sign * value, sigma)
                panel.fill_between(time_s, row + sign * sigma, row + beyond, color=colour, lw=0)
            panel.plot(time_s, row + value, color="black", linewidth=0.5)
        panel.set(title=title, xlabel=_TIME_LABELS[terms.phase], xlim=time_s[[0, -1]])
    labels = ["constant", "cos φ", "sin φ", "cos 2φ", "sin 2φ"][: len(terms)]
    axes[0, 0].set_yticks(
        rows, [x + f" × {times}" * (times > 1 and x != labels[0]) for x in labels]
    )
    figure.suptitle(
        f"{literal(terms.station)}: harmonics of {terms.table['count'][0]} traces in back-azimuth "
        "φ. Grey is two standard errors"
    )
    return figure


def traces_figure(traces: ReceiverFunctions) -> Figure:
    """Every trace by back-azimuth, kept and rejected apart, to judge the quality control.

    A few are named as a list of rejects would name them.
    """
    figure, axes = new_figure(12, 6.5, ncols=2, sharex=True)
    shown = _shown(traces)
    order, status = np.argsort(traces.back_azimuth_deg), traces.table["status"].to_numpy()
    limit = 0.5 * np.median(np.abs(traces.radial).max(axis=1)) or 1
    kept, rejected = order[status[order] == "ok"], order[status[order] != "ok"]
    rejected = rejected[np.argsort(status[rejected], kind="stable")]
    for panel, rows, title in zip(axes, (kept, rejected), ("Kept", "Rejected"), strict=True):
        panel.set(title=f"{title}: {len(rows)}", xlabel=_TIME_LABELS[traces.phase], yticks=[])
        if not len(rows):
            continue
        data, style = traces.radial[rows][:, shown], {"cmap": "RdBu_r", "rasterized": True}
        mesh = panel.pcolormesh(traces.time_s[shown], np.arange(len(rows)), data, **style)
        mesh.set_clim(-limit, limit)
        if rows is kept:
            _name_traces(panel, traces.take(rows))
        else:
            reasons, firsts = np.unique(status[rows], return_index=True)
            panel.set_yticks(firsts, [literal(f"{reason} ↑") for reason in reasons], size=8)
    figure.colorbar(mesh, ax=axes, label=f"{_names(traces)['radial']} amplitude (1/s)", shrink=0.6)
    figure.suptitle(literal(traces.station))
    return figure


def _name_traces(axes: Axes, traces: ReceiverFunctions) -> None:
    labels = [f"{azimuth:.0f}°" for azimuth in traces.back_azimuth_deg]
    ticks = np.unique(np.linspace(0, len(traces) - 1, 9).astype(int))
    axes.set_ylabel("Back-azimuth")
    if len(traces) <= _MOST_NAMED_TRACES and "time_s" in traces.table:
        origins = pd.to_datetime(traces.table["time_s"], unit="s").dt.strftime("%Y-%m-%dT%H:%M")
        labels = [f"{time}  {x}" for time, x in zip(origins.fillna(""), labels, strict=True)]
        ticks = np.arange(len(traces))
        axes.set_ylabel("Origin time and back-azimuth")
    axes.set_yticks(ticks, [labels[tick] for tick in ticks], size=7)


def gather_figure(traces: ReceiverFunctions) -> Figure:
    """Traces that have a slowness and no direction, as synthetics do."""
    figure, axes = new_figure(8, 5.5)
    slowness = traces.slowness_s_km
    spacing = np.ptp(slowness) / min(len(traces), 12) or 0.01
    gain = 1.5 * spacing / (np.abs(traces.radial).max() or 1)
    draw_wiggles(axes, traces.time_s, traces.radial, list(slowness), gain, traces.phase)
    axes.set_ylabel("Slowness (s/km)")
    axes.set_title(
        f"{literal(traces.station)}: {traces.phase} waves, {_names(traces)['radial']}, "
        f"Gaussian {traces.gauss[0]:g}"
    )
    return figure


def events_figure(events: pd.DataFrame, stations: pd.DataFrame) -> Figure:
    """`event_lat`, `event_lon` and `magnitude`, on an equidistant map about the array."""
    lat, lon = float(stations["lat"].mean()), central_longitude(stations["lon"])
    figure, axes = new_figure(6.5, 6.8, subplot_kw={"projection": "polar"})
    axes.set(theta_zero_location="N", theta_direction=-1)
    if coasts := [part for line in outlines("gshhs", (-90, 90)) for part in (line, [np.nan] * 2)]:
        coast_lon, coast_lat = np.vstack(coasts).T
        coast_lat[(np.abs(coast_lon) == 180) | (coast_lat == -90)] = np.nan  # cuts in the outlines
        shore = geodesic(lat, lon, coast_lat, coast_lon)
        far_deg = shore.distance_km / KM_PER_DEGREE
        far_deg[far_deg > 160] = np.nan  # near the antipode, neighbours fall far apart
        axes.plot(np.radians(shore.azimuth_deg), far_deg, "0.5", lw=0.5)
    seen = geodesic(lat, lon, events["event_lat"], events["event_lon"])
    distance_deg = seen.distance_km / KM_PER_DEGREE
    sizes = 14 * 2.0 ** (events["magnitude"].fillna(6).clip(4.5, 8) - 6)
    style: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.3, "zorder": 3}
    axes.scatter(np.radians(seen.azimuth_deg), distance_deg, sizes, _POSITIVE, **style)
    axes.scatter(0, 0, 90, _NEGATIVE, marker="^", **style)
    edge_deg = min(max(distance_deg.max() + 5, 100), 180)
    rings_deg = np.arange(30, edge_deg, 30)
    axes.set_ylim(0, edge_deg)
    axes.set_yticks(rings_deg, [f"{ring:.0f}°" for ring in rings_deg], size=8)
    axes.set_title(f"{len(events)} earthquakes, as seen from {lat:.1f}°, {lon:.1f}°")
    return figure


def counts_figure(summary: pd.DataFrame) -> Figure:
    """`summary` has each station's `lat`, `lon` and `counts` of events by status."""
    figure, (places, bars) = new_figure(12, 5, ncols=2)
    frame_map(places, summary["lat"], summary["lon"])
    kept = [counts.get("ok", 0) for counts in summary["counts"]]
    draw_values(places, summary["lat"], summary["lon"], kept, "Receiver functions kept", vmin=0)
    reasons, totals = zip(
        *sum(map(Counter, summary["counts"]), Counter()).most_common(), strict=True
    )
    labels = ["kept" if reason == "ok" else literal(reason) for reason in reasons]
    colours = [_NEGATIVE if reason == "ok" else "grey" for reason in reasons]
    bars.bar_label(bars.barh(labels, totals, color=colours), padding=2)
    bars.invert_yaxis()
    bars.margins(x=0.12)
    bars.set_xlabel("Station-events")
    return figure
