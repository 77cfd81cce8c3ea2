"""Velocity change and clocks through time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from seisgpu.plots.style import literal, new_figure

_NAMED_PAIRS, _MOST_COLUMNS = 24, 1500
_GAP_STEPS = 3


def dvv_figure(mean: pd.DataFrame, pairs: pd.DataFrame | None) -> Figure:
    """The mean of each component and band, over one of them pair by pair."""
    has_image = pairs is not None and len(pairs[["station1", "station2"]].drop_duplicates()) > 1
    heights = [3, 1, 3][: 2 + has_image]
    figure, axes = new_figure(
        8, 0.9 * sum(heights), nrows=len(heights), sharex=True, height_ratios=heights
    )
    keys = [name for name in ("component", "band") if name in mean]
    for names, rows in mean.groupby(keys):
        rows = _with_gaps(rows.set_index("time")[["dvv_percent", "dvv_sigma", "coherence"]])
        dvv, sigma = rows["dvv_percent"], rows["dvv_sigma"]
        style = {"linewidth": 1, "marker": ".", "markersize": 3 if len(rows) < 200 else 1}
        (line,) = axes[0].plot(rows.index, dvv, label=literal(", ".join(names)), **style)
        axes[0].fill_between(
            rows.index, dvv - sigma, dvv + sigma, color=line.get_color(), alpha=0.25, linewidth=0
        )
        axes[1].plot(rows.index, rows["coherence"], color=line.get_color(), **style)
    axes[0].axhline(0, color="0.6", linewidth=0.6)
    axes[0].set_ylabel("Mean dv/v (%)")
    axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=8)
    axes[1].set(ylabel="Coherence", ylim=(0, 1.02))
    if pairs is not None and has_image:
        _pair_image(figure, axes[2], pairs)
    _label_dates(axes[-1])
    return figure


def _pair_image(figure: Figure, axes: Axes, pairs: pd.DataFrame) -> None:
    from cmcrameri import cm

    grid = pairs.pivot_table("dvv_percent", "time", ["station1", "station2"])
    days = _days(grid.index)
    step = max(np.diff(days).min() if len(days) > 1 else 1, np.ptp(days) / _MOST_COLUMNS)
    columns = np.rint((days - days[0]) / step).astype(int)
    image = grid.groupby(columns).mean().reindex(range(columns[-1] + 1)).to_numpy().T
    limit = np.nanpercentile(np.abs(image), 98) or 1
    extent = days[0] - step / 2, days[0] + (columns[-1] + 0.5) * step, len(image) - 0.5, -0.5
    colours = cm.vik_r.with_extremes(bad="0.75")
    drawn = axes.imshow(
        image,
        colours,
        vmin=-limit,
        vmax=limit,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    axes.set_ylabel(f"Pair, {literal(pairs['component'].iloc[0])}")
    if len(image) <= _NAMED_PAIRS:
        axes.set_yticks(range(len(image)), [literal("–".join(x)) for x in grid], fontsize=6)
    figure.colorbar(drawn, ax=axes, label="dv/v (%)", extend="both", pad=0.01)


def clocks_figure(clocks: pd.DataFrame, drifting: Sequence[str]) -> Figure:
    """`clocks` is in s, on (time, station)."""
    figure, axes = new_figure(8, 3)
    clocks = _with_gaps(clocks)
    axes.plot(clocks.index, clocks.drop(columns=list(drifting)), color="0.7", linewidth=0.6)
    for station in drifting:
        axes.plot(clocks.index, clocks[station], linewidth=1.2, label=literal(station))
    if drifting:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, fontsize=8)
    axes.set_ylabel("Stamps read late (s)")
    _label_dates(axes)
    return figure


def _days(times: pd.Index) -> np.ndarray:
    return date2num(pd.to_datetime(times, format="ISO8601"))


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """On an axis of days, with an empty row wherever a line should break."""
    rows = rows.set_axis(_days(rows.index)).sort_index()
    steps = np.diff(rows.index)
    if not len(steps):
        return rows
    breaks = (rows.index[:-1] + steps / 2)[steps > _GAP_STEPS * np.median(steps)]
    return pd.concat([rows, pd.DataFrame(np.nan, breaks, rows.columns)]).sort_index()


def _label_dates(axes: Axes) -> None:
    axes.xaxis.set_major_locator(locator := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
