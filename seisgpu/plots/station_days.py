"""What became of each station-day."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from seisgpu.noise.station_days import NO_DATA, OK
from seisgpu.plots.style import literal, new_figure

_MOST_LABELS = 60
_REASON_COLOURS = ("#d55e00", "#e69f00", "#cc79a7", "#009e73", "#f0e442", "#8c564b", "#000000")


def station_day_chart(
    stations: Sequence[str], days: np.ndarray, status: np.ndarray, windows: np.ndarray
) -> Figure:
    """`status` and `windows` are (station, day). Used days are shaded by their windows."""
    figure, axes = new_figure(10, float(np.clip(2 + 0.16 * len(stations), 3, 11)))
    shades, most = colormaps["Blues"], max(1, int(windows.max()))
    colours = shades(0.2 + 0.8 * windows / most)
    colours[status == NO_DATA] = 1
    legend = [
        Patch(color=shades(0.2 + 0.8 * count / most), label=f"{count} windows used")
        for count in dict.fromkeys((most, (most + 1) // 2))
    ]
    for index, reason in enumerate(sorted(set(status.flat) - {OK, NO_DATA})):
        colour = to_rgba(_REASON_COLOURS[index % len(_REASON_COLOURS)])
        colours[status == reason] = colour
        legend.append(Patch(color=colour, label=literal(reason)))
    legend.append(Patch(facecolor="white", edgecolor="grey", label=NO_DATA))
    order, edges = np.argsort(stations), np.union1d(days, days + 1)
    image = np.ones((len(stations), len(edges) - 1, 4))
    image[:, np.searchsorted(edges, days)] = colours[order]
    rows = np.arange(len(stations) + 1) - 0.5
    axes.pcolormesh(edges.astype("datetime64[D]"), rows, image, rasterized=True)
    labelled = np.arange(0, len(stations), -(-len(stations) // _MOST_LABELS))
    axes.set_yticks(labelled, [literal(stations[row]) for row in order[labelled]], size=7)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.invert_yaxis()
    axes.set_title("Station-days")
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    return figure
