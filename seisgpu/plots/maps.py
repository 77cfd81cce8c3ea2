"""Figures of one wave's maps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from seisgpu.data.grid import Grid
from seisgpu.data.maps import RESIDUAL_AXIS, TRIAL_AXIS, VELOCITIES, grid_of, stations_of
from seisgpu.plots.geography import (
    DIFFERENCE_COLOURS,
    UNCERTAINTY_COLOURS,
    VALUE_COLOURS,
    VELOCITY_COLOURS,
    colour_limits,
    draw_field,
    draw_stations,
    map_panels,
    on_map,
)
from seisgpu.plots.style import legend_below, literal, new_figure

_UNITS = {"km s-1": "km/s", "km.s-1": "km/s", "percent": "%", "degree": "degrees"}
_BARS_ACROSS = 14
_CURVES_DRAWN = 150


def label_of(variable: xr.DataArray) -> str:
    name = variable.attrs.get("long_name", variable.name)
    unit = str(variable.attrs.get("units", "1"))
    return literal(name if unit == "1" else f"{name} ({_UNITS.get(unit, unit)})")


def colours_of(variable: xr.DataArray) -> dict:
    """A colour scale that suits what a variable is."""
    name = str(variable.name)
    if name.endswith("difference") or "mean_km_s" in variable.coords:
        return {"cmap": DIFFERENCE_COLOURS, **colour_limits(variable, about_zero=True)}
    if name.endswith(("sigma", "std", "resolution_km")):
        return {"cmap": UNCERTAINTY_COLOURS}
    return {"cmap": VELOCITY_COLOURS if name.endswith((*VELOCITIES, "vs")) else VALUE_COLOURS}


def as_anomaly(velocity: xr.DataArray) -> xr.DataArray:
    """Percent from each map's mean by area, which it keeps as the coordinate `mean_km_s`."""
    area = xr.DataArray(np.cos(np.radians(velocity["latitude"])))
    mean = velocity.weighted(area).mean(("latitude", "longitude"))
    anomaly = (100 * (velocity / mean - 1)).rename(velocity.name).assign_coords(mean_km_s=mean)
    name = velocity.attrs.get("long_name", velocity.name)
    return anomaly.drop_attrs().assign_attrs(long_name=f"{name} anomaly", units="percent")


def level_title(level: str, field: xr.DataArray) -> str:
    return level + (
        f", mean {float(field['mean_km_s']):.3g} km/s" if "mean_km_s" in field.coords else ""
    )


def field_figure(maps: xr.Dataset, name: str, anomaly: bool = False) -> Figure:
    """One variable at each of the dataset's periods."""
    grid = grid_of(maps)
    figure, panels = map_panels(maps.sizes["period"], *grid.nodes())
    fields = as_anomaly(maps[name]) if anomaly and name in VELOCITIES else maps[name]
    for axes, field in zip(panels, fields, strict=True):
        draw_field(axes, grid, field, label_of(field), **colours_of(field))
        draw_stations(axes, *stations_of(maps))
        axes.set_title(level_title(f"{float(field['period']):g} s", field))
    figure.suptitle(_title(maps, maps[name].attrs.get("long_name", name)))
    return figure


def anisotropy_figure(maps: xr.Dataset, kind: str, prefix: str, anomaly: bool) -> Figure:
    """Fast directions as bars over the isotropic velocity."""
    figure = field_figure(maps, kind, anomaly)
    strength, fast_axis = (
        maps[prefix + x].to_numpy() for x in ("anisotropy_percent", "fast_axis_deg")
    )
    key_percent = float(f"{colour_limits(strength)['vmax']:.1g}") or 1.0
    for axes, *terms in zip(figure.axes, strength, fast_axis, strict=True):
        _draw_bars(axes, grid_of(maps), terms[0], terms[1], key_percent)
    figure.suptitle(_title(maps, f"fast directions of {kind} velocity"))
    return figure


def checkerboard_figure(maps: xr.Dataset, prefix: str) -> Figure:
    """The pattern put in, where any period samples it, then what each period recovers."""
    grid, given = grid_of(maps), maps[f"{prefix}checkerboard_input"].max("period")
    figure, panels = map_panels(maps.sizes["period"] + 1, *grid.nodes())
    scores = maps[f"{prefix}checkerboard_correlation"]
    titles = [f"{float(score['period']):g} s: correlation {float(score):.2f}" for score in scores]
    style = {"cmap": DIFFERENCE_COLOURS, **colour_limits(given, about_zero=True)}
    fields = [given, *maps[f"{prefix}checkerboard"]]
    for axes, field, title in zip(panels, fields, ["Input", *titles], strict=True):
        draw_field(axes, grid, field, "velocity anomaly (%)", **style)
        draw_stations(axes, *stations_of(maps))
        axes.set_title(title)
    figure.suptitle(_title(maps, f"checkerboard test{' (group)' if prefix else ''}"))
    return figure


def residuals_figure(maps: xr.Dataset, prefix: str) -> Figure:
    """A histogram of travel-time residuals for each period."""
    figure, panels = _period_panels(maps)
    for axes, (_, one) in zip(panels, maps.groupby("period"), strict=True):
        rms_s, counts = one[f"{prefix}residual_rms_s"].item(), one[f"{prefix}residual_counts"][0]
        centres_s = one[RESIDUAL_AXIS].to_numpy() * rms_s
        axes.bar(centres_s, counts, width=centres_s[1] - centres_s[0], color="0.45")
        rejected = f"{one[f'{prefix}rejected_count'].item():.0f} rejected"
        axes.set_title(f"{axes.get_title()}: RMS {rms_s:.2g} s, {rejected}", fontsize=10)
    figure.supxlabel("observed minus predicted time (s)")
    figure.supylabel("paths")
    figure.suptitle(_title(maps, f"residuals{' of group time' if prefix else ''}"))
    return figure


def tradeoff_figure(maps: xr.Dataset, prefix: str) -> Figure:
    """Misfit and the error of prediction against the weight of smoothing, with the choice."""
    figure, panels = _period_panels(maps)
    for axes, (_, one) in zip(panels, maps.groupby("period"), strict=True):
        for name, label in (("misfit", "paths fitted"), ("prediction", "paths left out")):
            axes.semilogx(one[TRIAL_AXIS], one[f"{prefix}tradeoff_{name}"][0], label=label)
        least, lowest = one[f"{prefix}least_smoothing"].item(), float(one[TRIAL_AXIS][0])
        axes.axvspan(
            lowest, max(least, lowest), color="0.88", linewidth=0, label="map out of range"
        )
        axes.axvline(one[f"{prefix}smoothing"].item(), color="black", linewidth=1, label="chosen")
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right upper", frameon=False)
    figure.supxlabel("weight of smoothing")
    figure.supylabel("RMS error, over the least in prediction")
    figure.suptitle(_title(maps, f"choice of smoothing{' (group)' if prefix else ''}"))
    return figure


def _period_panels(maps: xr.Dataset) -> tuple[Figure, list[Axes]]:
    count = maps.sizes["period"]
    columns, rows = min(count, 3), -(-count // 3)
    figure, axes = new_figure(
        2 + 3.2 * columns, 1.2 + 2.4 * rows, nrows=rows, ncols=columns, squeeze=False
    )
    for unused in axes.flat[count:]:
        unused.remove()
    for panel, period_s in zip(axes.flat, maps["period"].to_numpy(), strict=False):
        panel.set_title(f"{period_s:g} s")
    return figure, list(axes.flat[:count])


def summary_figure(maps: xr.Dataset) -> Figure:
    """The nodes' curves, and every quantity that has one value a period."""
    groups: dict[str, list[xr.DataArray]] = {}
    for name, variable in maps.items():
        is_drawn = variable.dtype.kind in "fi" and not str(name).endswith("least_smoothing")
        if variable.dims == ("period",) and is_drawn:
            groups.setdefault(str(name).removeprefix("group_"), []).append(variable)
    columns = min(len(groups) + 1, 3)
    rows = len(groups) // columns + 1
    figure, axes = new_figure(4.4 * columns, 3.2 * rows, nrows=rows, ncols=columns, squeeze=False)
    _draw_curves(axes.flat[0], maps)
    for panel, (name, variables) in zip(axes.flat[1:], groups.items(), strict=False):
        for variable in variables:
            kind = "group" if str(variable.name).startswith("group_") else "phase"
            panel.plot(maps["period"], variable, ".-", label=kind)
        panel.set(xlabel="period (s)", yscale="log" if name == "smoothing" else "linear")
        panel.set_title(label_of(variables[0]), fontsize=9)
        if len(variables) > 1:
            legend_below(panel)
    for unused in axes.flat[len(groups) + 1 :]:
        unused.remove()
    figure.suptitle(_title(maps, "summary by period"))
    return figure


def disagreement_figure(maps: xr.Dataset) -> Figure:
    """Merged maps: both sets' mean curves, and how far apart they are where they overlap."""
    figure, (curves, apart) = new_figure(11, 4.2, ncols=2)
    merged = maps["phase"].where(maps["phase_difference"].notnull().any("period"))
    for mean, label, style in (
        (maps["noise_mean"], "noise", "o"),
        (maps["earthquake_mean"], "earthquakes", "s"),
        (merged.mean(("latitude", "longitude")), "merged", "k.-"),
    ):
        curves.plot(maps["period"], mean, style, fillstyle="none", label=label)
    curves.set(xlabel="period (s)", ylabel="mean phase velocity (km/s)", xscale="log")
    curves.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    curves.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    legend_below(curves)
    overlap = maps.isel(period=(maps["overlap_count"] > 0).to_numpy())
    scatter = overlap["phase_difference"].std(("latitude", "longitude"))
    apart.errorbar(
        overlap["period"],
        overlap["difference_mean"],
        scatter,
        fmt="o",
        capsize=3,
        label="mean ± SD",
    )
    expected = overlap["difference_rms"] / overlap["difference_sigmas"]
    apart.fill_between(overlap["period"], -expected, expected, color="0.87", label="uncertainty")
    apart.axhline(0, color="black", linewidth=0.6)
    apart.set(xlabel="period (s)", ylabel="earthquake minus noise (km/s)")
    legend_below(apart)
    figure.suptitle(_title(maps, "noise and earthquakes compared"))
    return figure


def _draw_curves(axes: Axes, maps: xr.Dataset) -> None:
    for kind, colour in zip(VELOCITIES, ("C0", "C1"), strict=True):
        if kind in maps and maps[kind].notnull().any():
            field = maps[kind].dropna("period", how="all")
            curves = field.to_numpy().reshape(len(field), -1)
            curves = curves[:, np.isfinite(curves).any(axis=0)]
            some = curves[:, :: curves.shape[1] // _CURVES_DRAWN + 1]
            axes.plot(field["period"], some, color=colour, linewidth=0.4, alpha=0.2)
            axes.plot(field["period"], np.nanmedian(curves, axis=1), ".-", color=colour, label=kind)
    axes.set(xlabel="period (s)", ylabel="velocity (km/s)")
    axes.set_title("curves at the nodes, and their median", fontsize=9)
    legend_below(axes)


def _draw_bars(
    axes: Axes, grid: Grid, strength: np.ndarray, fast_axis_deg: np.ndarray, key_percent: float
) -> None:
    stride = max(grid.shape) // _BARS_ACROSS + 1
    strength, angle = strength[::stride, ::stride], np.radians(fast_axis_deg[::stride, ::stride])
    bars = axes.quiver(
        on_map(axes, grid.longitude[::stride]),
        grid.latitude[::stride],
        strength * np.sin(angle),
        strength * np.cos(angle),
        pivot="middle",
        scale=key_percent * _BARS_ACROSS,
        width=0.007,
        headwidth=1,
        headlength=0,
        headaxislength=0,
        color="black",
    )
    axes.quiverkey(bars, 0.06, 1.04, key_percent, f"{key_percent:g}%", labelpos="E")


def _title(maps: xr.Dataset, subject: object) -> str:
    return literal(f"{str(maps.attrs.get('wave', 'rayleigh')).capitalize()} wave: {subject}")
