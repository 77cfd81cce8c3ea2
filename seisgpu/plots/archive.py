"""What an archive holds: when each station recorded, and where it stands."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from seisgpu.plots.geography import draw_values, map_panels, on_map
from seisgpu.plots.style import literal, new_figure

_MOST_LABELS = 60
_MOST_DATES = 12
_LEFT_OUT_COLOUR = "#d55e00"
# It starts well above white, so that a day with a minute of records differs from one with none.
_COVERAGE_COLOURS = ListedColormap(colormaps["Blues"](np.linspace(0.25, 1, 128)))


def availability_chart(stations: pd.DataFrame, days: pd.DataFrame) -> Figure:
    """The recorded share of each station-day, from the two tables of a scan."""
    days = days[days["station"].isin(stations["station"])]
    dates = days["date"].to_numpy(str).astype("datetime64[D]")
    columns, is_calendar = _columns(np.unique(dates))
    percent = np.full((len(stations), len(columns)), np.nan, np.float32)
    rows = pd.Index(stations["station"]).get_indexer(days["station"])
    percent[rows, columns.searchsorted(dates)] = 100 * days["coverage"]

    figure, axes = new_figure(10, float(np.clip(2 + 0.16 * len(stations), 3, 11)))
    image = axes.imshow(
        percent, cmap=_COVERAGE_COLOURS, vmin=0, vmax=100, aspect="auto", interpolation="nearest"
    )
    figure.colorbar(image, label="Share of the day recorded (%)", pad=0.015, aspect=30)
    dated = _spread(len(columns), _MOST_DATES)
    axes.set_xticks(dated, columns[dated].astype(str), size=8, rotation=30, ha="right")
    axes.set_xlabel("Day (UTC)" if is_calendar else "Day (UTC); days with no records are left out")
    labelled = _spread(len(stations), _MOST_LABELS)
    named = stations[["station", "status"]].to_numpy()[labelled]
    labels = [literal(name if status == "ok" else f"{name} ({status})") for name, status in named]
    axes.set_yticks(labelled, labels, size=7)
    for label, status in zip(axes.get_yticklabels(), named[:, 1], strict=True):
        label.set_color("black" if status == "ok" else _LEFT_OUT_COLOUR)
    axes.set_title("Availability")
    return figure


def _columns(dates: np.ndarray) -> tuple[np.ndarray, bool]:
    """Every day of the span, unless the records would be lost in it."""
    span_days = (dates[-1] - dates[0]).astype(int) + 1
    is_calendar = span_days <= 4 * len(dates) + 30
    end = dates[-1] + np.timedelta64(1, "D")
    return np.arange(dates[0], end) if is_calendar else dates, is_calendar


def _spread(count: int, most: int) -> np.ndarray:
    return np.arange(0, count, -(-count // most))


def station_map(stations: pd.DataFrame) -> Figure:
    """The stations that have coordinates, coloured by how much they recorded."""
    placed = stations.dropna(subset=["lat", "lon"])
    figure, (axes,) = map_panels(1, placed["lat"], placed["lon"])
    size = float(np.clip(4000 / len(placed), 6, 70))
    recorded = placed["lat"], placed["lon"], placed["recorded_days"]
    draw_values(axes, *recorded, "Days of records", marker="^", s=size, vmin=0, clip_on=False)
    lon = on_map(axes, placed["lon"])
    if (is_left_out := (placed["status"] != "ok").to_numpy()).any():
        ring: dict[str, Any] = {
            "s": 2.5 * size,
            "facecolors": "none",
            "edgecolors": _LEFT_OUT_COLOUR,
        }
        axes.scatter(lon[is_left_out], placed["lat"][is_left_out], label="lacks metadata", **ring)
        figure.legend(loc="outside lower center", frameon=False, fontsize=8)
    if len(placed) <= _MOST_LABELS:
        for name, *place in zip(placed["station"], lon, placed["lat"], strict=True):
            axes.annotate(
                literal(name), tuple(place), (0, 6), textcoords="offset points", ha="center", size=6
            )
    unplaced = len(stations) - len(placed)
    axes.set_title(f"Stations ({unplaced} more have no coordinates)" if unplaced else "Stations")
    return figure
