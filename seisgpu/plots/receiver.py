"""Receiver functions: a station's stacks and traces, and what became of the events."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.plots.geography import draw_values, frame_map
from seisgpu.plots.style import literal, new_figure

_SHOWN_S = (-5.0, 35.0)
_POSITIVE, _NEGATIVE = "#b2182b", "#2166ac"


def draw_wiggles(
    axes: Axes, time_s: np.ndarray, traces: np.ndarray, offsets: Sequence[float], gain: float
) -> None:
    """Traces (trace, sample), each times `gain` about its offset, with filled lobes."""
    for trace, offset in zip(traces, offsets, strict=True):
        curve = offset + gain * trace
        axes.fill_between(time_s, offset, np.maximum(curve, offset), color=_POSITIVE, linewidth=0)
        axes.fill_between(time_s, offset, np.minimum(curve, offset), color=_NEGATIVE, linewidth=0)
        axes.plot(time_s, curve, color="black", linewidth=0.4)
    axes.set_xlim(time_s[0], time_s[-1])
    axes.set_xlabel("Time after P (s)")


def stacks_figure(stacks: Mapping[str, ReceiverFunctions]) -> Figure:
    """The store's three stacks of one station. Radial and transverse share a scale."""
    figure, axes = new_figure(13, 7, nrows=2, ncols=3, height_ratios=(1, 5), sharex=True)
    whole = stacks["all"]
    shown = (whole.time_s >= _SHOWN_S[0]) & (whole.time_s <= _SHOWN_S[1])
    time_s, peak = whole.time_s[shown], np.abs(whole.radial).max() or 1
    panels = (
        ("slowness", "radial", "slowness_s_km", "Slowness (s/km)", 0.006),
        ("back_azimuth", "radial", "back_azimuth_deg", "Back-azimuth (°)", 45),
        ("back_azimuth", "transverse", "back_azimuth_deg", "Back-azimuth (°)", 45),
    )
    for (top, main), (name, component, column, label, height) in zip(axes.T, panels, strict=True):
        table, data = stacks[name].table, getattr(stacks[name], component)[:, shown]
        draw_wiggles(top, time_s, getattr(whole, component)[:, shown], [0], 1)
        top.set(title=f"{component.title()}, by {name.replace('_', '-')}", xlabel="")
        top.set(ylim=(-0.5 * peak, 1.1 * peak), ylabel="Mean (1/s)")
        draw_wiggles(main, time_s, data, list(table[column]), height / peak)
        main.set_ylabel(label)
        for offset, count in zip(table[column], table["count"], strict=True):
            main.annotate(f" {count}", (time_s[-1], offset), size=7, va="center")
        if name == "back_azimuth":
            main.set(ylim=(-20, 400), yticks=range(0, 361, 60))
    figure.suptitle(
        f"{literal(whole.station)}: {whole.table['count'][0]} receiver functions, Gaussian "
        f"{whole.gauss[0]:g}. Means and back-azimuth stacks at {whole.slowness_s_km[0]:g} s/km"
    )
    return figure


def traces_figure(traces: ReceiverFunctions) -> Figure:
    """Every radial trace by back-azimuth, kept and rejected apart, to judge the quality control."""
    figure, axes = new_figure(11, 6.5, ncols=2, sharex=True)
    shown = (traces.time_s >= _SHOWN_S[0]) & (traces.time_s <= _SHOWN_S[1])
    order, status = np.argsort(traces.back_azimuth_deg), traces.table["status"].to_numpy()
    limit = 0.5 * np.median(np.abs(traces.radial).max(axis=1)) or 1
    kept, rejected = order[status[order] == "ok"], order[status[order] != "ok"]
    rejected = rejected[np.argsort(status[rejected], kind="stable")]
    for panel, rows, title in zip(axes, (kept, rejected), ("Kept", "Rejected"), strict=True):
        panel.set(title=f"{title}: {len(rows)}", xlabel="Time after P (s)", yticks=[])
        if not len(rows):
            continue
        data, style = traces.radial[rows][:, shown], {"cmap": "RdBu_r", "rasterized": True}
        mesh = panel.pcolormesh(traces.time_s[shown], np.arange(len(rows)), data, **style)
        mesh.set_clim(-limit, limit)
        if rows is kept:
            ticks = np.unique(np.linspace(0, len(rows) - 1, 9).astype(int))
            panel.set_yticks(ticks, [f"{x:.0f}°" for x in traces.back_azimuth_deg[rows[ticks]]])
            panel.set_ylabel("Back-azimuth")
        else:
            reasons, firsts = np.unique(status[rows], return_index=True)
            panel.set_yticks(firsts, [literal(f"{reason} ↑") for reason in reasons], size=8)
    figure.colorbar(mesh, ax=axes, label="Radial amplitude (1/s)", shrink=0.6)
    figure.suptitle(literal(traces.station))
    return figure


def account_figure(summary: pd.DataFrame) -> Figure:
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
