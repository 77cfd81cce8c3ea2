"""A site's receiver-function stacks, beside those that its profile predicts."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisgpu.plots.style import literal, new_figure

_GAIN = 0.9  # the peak's height, in spacings of the stacks


def has_receiver_fit(site: xr.Dataset) -> bool:
    return "rf_count" in site and bool(site["rf_count"].any())


def receiver_fit_figure(site: xr.Dataset) -> Figure:
    """`site` is one site of profiles.nc."""
    site = site.isel(stack=site["rf_count"] > 0)
    is_s = site.get("rf_is_s", 0 * site["rf_count"]).to_numpy() > 0
    phases = [phase for phase in "PS" if (is_s == (phase == "S")).any()]
    figure, axes = new_figure(
        3 + 6 * len(phases),
        6.5,
        nrows=2,
        ncols=len(phases),
        sharex="col",
        squeeze=False,
        height_ratios=(2, 1),
    )
    for (each, mean), phase in zip(axes.T, phases, strict=True):
        _draw_phase(each, mean, site.isel(stack=is_s == (phase == "S")), phase)
    figure.legend(*mean.get_legend_handles_labels(), loc="outside lower right", ncols=2)
    figure.suptitle(
        literal(
            f"{site['site'].item()}: receiver functions of {site['rf_station'].item()}, "
            f"back-azimuths {site['rf_back_azimuths'].item()}°"
        )
    )
    return figure


def _draw_phase(each: Axes, mean: Axes, site: xr.Dataset, phase: str) -> None:
    time_s, count = site["time"].to_numpy(), site["rf_count"].to_numpy()
    pairs = np.stack([site["rf_observed"], site["rf_predicted"]], axis=1)
    for row, pair in enumerate(pairs * _GAIN / np.nanmax(np.abs(pairs[:, 0]))):
        _draw_pair(each, time_s, pair, row)
    labels = [f"{p:.3f} ({n})" for p, n in zip(site["rf_slowness"].values, count, strict=True)]
    each.set_yticks(range(len(labels)), labels)
    each.set(ylabel="Slowness in s/km (traces)")
    _draw_pair(mean, time_s, np.average(pairs, axis=0, weights=count), 0)
    mean.set_xlabel("Time after P (s)" if phase == "P" else "Time before S (s)")
    mean.set(ylabel="Mean of all traces")
    mean.margins(x=0)
    prefix = "rf" if phase == "P" else "rf_s"
    gauss, fit, chi2 = (float(site[f"{prefix}_{name}"]) for name in ("gauss", "fit", "chi2"))
    each.set_title(
        f"Gaussian {gauss:.3g}, {fit:.0%} of the energy explained, χ² {chi2:.2f} a datum", size=10
    )


def _draw_pair(axes: Axes, time_s: np.ndarray, pair: np.ndarray, level: float) -> None:
    observed, predicted = pair + level
    axes.axhline(level, color="0.8", linewidth=0.6)
    axes.plot(time_s, observed, color="black", linewidth=1, label="observed")
    axes.plot(time_s, predicted, color="tab:red", linewidth=1, label="predicted")
