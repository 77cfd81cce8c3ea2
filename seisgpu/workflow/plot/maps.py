"""The figures of a file of maps."""

from collections.abc import Callable, Container, Iterator
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.maps import AXES, VELOCITIES, split_waves
from seisgpu.data.results import name_of
from seisgpu.errors import InputError
from seisgpu.io.models.grids import read_maps
from seisgpu.plots import maps as figures
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.wavefronts import draw_beside

_DRAWN_WITH_ANOTHER = ("fast_axis_deg", "checkerboard_input")


def draw(
    result: xr.Dataset, settings: PlotSettings, only: Container[str] | None = None, periods: int = 6
) -> Iterator[tuple[str, Figure]]:
    """Every figure, or `only` some by name, each at so many `periods` unless they are chosen."""
    waves = {
        wave: maps for wave, maps in split_waves(read_maps(result)).items() if _is_mapped(maps)
    }
    if not waves:
        raise InputError(
            f"{name_of(result)} has no velocity at any node, so there is nothing to draw."
        )
    for index, (wave, maps) in enumerate(waves.items()):
        for subject, make in _wave_figures(maps, settings, periods):
            name = (f"{wave}-" if index else "") + subject.replace("_", "-")
            if only is None or name in only:
                yield name, make()
        if only is None:
            yield from draw_beside(result, settings)


def _is_mapped(maps: xr.Dataset) -> bool:
    return any(kind in maps and maps[kind].notnull().any() for kind in VELOCITIES)


def _wave_figures(
    maps: xr.Dataset, settings: PlotSettings, periods: int
) -> Iterator[tuple[str, Callable[[], Figure]]]:
    names = [str(name) for name, variable in maps.items() if variable.dims == AXES]
    for name in sorted(names, key=lambda name: (name != "phase", name != "group")):
        periods_s = maps[name].dropna("period", how="all")["period"].to_numpy()
        if not periods_s.size or name.endswith(_DRAWN_WITH_ANOTHER):
            continue
        count = periods - 1 if name.endswith("checkerboard") else periods
        shown = maps.sel(period=periods_s[pick_levels(periods_s, settings.periods_s, count)])
        prefix = "group_" if name.startswith("group_") else ""
        if name == f"{prefix}anisotropy_percent" and f"{prefix}fast_axis_deg" in maps:
            has_phase = "phase" in maps and maps["phase"].notnull().any()
            kind = "phase" if has_phase and not prefix else "group"
            yield (
                f"{prefix}anisotropy",
                partial(figures.anisotropy_figure, shown, kind, prefix, settings.anomaly),
            )
        elif name == f"{prefix}checkerboard" and f"{name}_correlation" in maps:
            yield name, partial(figures.checkerboard_figure, shown, prefix)
        else:
            yield (
                name.removesuffix("_km"),
                partial(figures.field_figure, shown, name, settings.anomaly),
            )
    for prefix in ("", "group_"):
        for name, variable, figure in (
            ("residuals", "residual_counts", figures.residuals_figure),
            ("trade-off", "tradeoff_misfit", figures.tradeoff_figure),
        ):
            if prefix + variable in maps:
                periods_s = maps[prefix + variable].dropna("period")["period"].to_numpy()
                shown = maps.sel(period=periods_s[pick_levels(periods_s, settings.periods_s)])
                yield prefix + name, partial(figure, shown, prefix)
    if "overlap_count" in maps and maps["overlap_count"].max() > 0:
        yield "disagreement", partial(figures.disagreement_figure, maps)
    yield "summary", partial(figures.summary_figure, maps)
