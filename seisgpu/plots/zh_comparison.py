"""Z/H from noise beside Z/H from earthquakes."""

import math
from collections.abc import Sequence
from fnmatch import fnmatchcase

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.measure.zh.comparison import DISAGREES, SOURCES
from seisgpu.plots.style import legend_below, literal, new_figure

COLUMNS = {"status", "difference_percent"} | {f"zh_{x}{y}" for x in SOURCES for y in ("", "_sigma")}
_STATIONS_DRAWN, _MOST_DRAWN = 6, 22


def comparison_figure(table: pd.DataFrame, select: Sequence[str] = ()) -> Figure:
    """All values against each other, their differences, and a few stations' curves."""
    names = _stations_to_draw(table, select)
    rows = math.ceil((len(names) + 2) / 4)
    figure, axes = new_figure(15, 3.4 * rows + 0.3, nrows=rows, ncols=4, squeeze=False)
    both = table.dropna(subset=["zh_noise", "zh_earthquake"])
    against, differences, *others = axes.flat
    for is_apart, colour, label in ((False, "C0", "agree"), (True, "C3", "disagree")):
        part = both[(both["status"] == DISAGREES) == is_apart]
        label = f"{part['station'].nunique()} station(s) {label}"
        against.plot(part["zh_noise"], part["zh_earthquake"], ".", color=colour, label=label)
        percent = 100 * (part["zh_earthquake"] / part["zh_noise"] - 1)
        differences.plot(part["period_s"], percent, ".", color=colour, alpha=0.5)
    against.axline((1, 1), slope=1, color="black", linewidth=0.6)
    against.set(xlabel="Z/H from noise", ylabel="Z/H from earthquakes")
    legend_below(against)
    differences.axhline(0, color="black", linewidth=0.6)
    differences.set(xlabel="period (s)", ylabel="earthquakes minus noise (%)")
    for panel, name in zip(others, names, strict=False):
        _draw_station(panel, name, table[table["station"] == name])
    for unused in others[len(names) :]:
        unused.remove()
    figure.suptitle("Z/H from noise and from earthquakes")
    return figure


def _stations_to_draw(table: pd.DataFrame, select: Sequence[str]) -> list[str]:
    """Those asked for; or else the three that differ most, and a spread of the rest."""
    percent = table.groupby("station")["difference_percent"].first()
    chosen = [
        name
        for name in map(str, percent.index)
        if any(fnmatchcase(x, one) for one in select for x in (name, name.partition(".")[2]))
    ]
    names = [str(name) for name in percent.dropna().sort_values(ascending=False).index]
    worst = _STATIONS_DRAWN // 2
    rest = names[worst:][:: -max(len(names[worst:]) // worst, 1)]
    return chosen[:_MOST_DRAWN] or names[:worst] + rest[:worst]


def _draw_station(axes: Axes, name: str, rows: pd.DataFrame) -> None:
    for source, style in zip(SOURCES, ("o-", "s--"), strict=True):
        known = rows.dropna(subset=[f"zh_{source}"])
        curve = known["period_s"], known[f"zh_{source}"], known[f"zh_{source}_sigma"]
        axes.errorbar(*curve, fmt=style, markersize=3, linewidth=0.9, capsize=2, label=source)
    is_apart = (rows["status"] == DISAGREES).any()
    title = literal(name) + (": they disagree" if is_apart else "")
    axes.set_title(title, color="C3" if is_apart else "black")
    axes.set(xlabel="period (s)", ylabel="Z/H")
    legend_below(axes)
