"""`--compare`: a result beside another run's, a published model or CRUST1.0."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.grid import Grid
from seisgpu.data.maps import VELOCITIES, grid_of, split_waves
from seisgpu.data.results import file_of
from seisgpu.errors import InputError
from seisgpu.imaging.comparison import as_columns, columns_of_profiles, columns_of_table, sampled_at
from seisgpu.io.models.crust1 import MANTLE, SEDIMENTS, read_crust1
from seisgpu.io.models.grids import read_maps
from seisgpu.io.results import kind_of_result, read_result
from seisgpu.io.sources import is_path
from seisgpu.io.tables import accepted, read_table
from seisgpu.plots import comparison as figures
from seisgpu.plots.comparison import Names
from seisgpu.plots.geography import VALUE_COLOURS, VELOCITY_COLOURS, pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import resolved_only, slice_levels

_Drawn = Iterator[tuple[str, Figure]]
_SURFACES = {"moho": "Moho depth (km)", "sediment": "sediment (km)", "kappa": "Vp/Vs"}
_MEASURED = {
    "phase_km_s": "phase velocity (km/s)",
    "group_km_s": "group velocity (km/s)",
    "zh": "Z/H",
}
_ROW_KEYS = ("station1 station2", "lat1 lon1 lat2 lon2", "station", "site", "lat lon", "")
_ROWS, _SITES = 4, 5
_CRUST1_MANTLE_KM = 20  # its one mantle velocity is that just under the Moho


def draw_comparison(result: Any, other: Any, settings: PlotSettings) -> _Drawn:
    is_crust1 = is_path(other) and Path(other).is_dir()
    other = read_result(other) if is_path(other) and not is_crust1 else other
    names = _names(result, "CRUST1.0" if is_crust1 else other)
    kind = getattr(kind_of_result(result), "name", "")
    if kind in ("model", "surfaces", "profiles", "hk"):
        drawn = _of_earths(result, other, names, settings)
    elif kind == "maps" and getattr(kind_of_result(other), "name", "") == "maps":
        drawn = _of_maps(result, other, names, settings)
    elif isinstance(result, pd.DataFrame) and isinstance(other, pd.DataFrame):
        drawn = _of_tables(result, other, names)
    else:
        drawn = iter(())
    name = None
    for name, figure in drawn:
        yield f"compare-{name}", figure
    if name is None:
        raise InputError(
            f"{names[0]} and {names[1]} have nothing in common at the same places, depths or "
            "periods. Give --compare maps for maps, a table of the same kind for a table, and for "
            "models, profiles or H-κ any of those, a table of Vs by depth or CRUST1.0's folder."
        )


def _names(result: Any, other: Any) -> Names:
    ours, theirs = file_of(result), other if isinstance(other, str) else file_of(other)
    if isinstance(ours, Path) and isinstance(theirs, Path) and ours.name == theirs.name:
        parts = zip(ours.absolute().parts[::-1], theirs.absolute().parts[::-1], strict=False)
        return next(((a, b) for a, b in parts if a != b), (ours.name, theirs.name))
    return ours.name if ours else "this result", Path(theirs).name if theirs else "the other"


def _earth_of(result: Any, settings: PlotSettings) -> xr.Dataset:
    """Gridded or as columns, or empty if the result is no Earth model."""
    kind = getattr(kind_of_result(result), "name", "")
    if kind == "profiles":
        return columns_of_profiles(result)
    if kind in ("model", "surfaces"):
        return result if settings.unresolved else resolved_only(result)
    if isinstance(result, pd.DataFrame):
        table = accepted(read_table(result))
        has_places = "site" in table or {"lat", "lon"} <= set(table)
        if has_places and ("h_km" in table or {"depth_km", "vs_km_s"} <= set(table)):
            return columns_of_table(table)
    return xr.Dataset()


def _crust1_at(folder: Any, places: xr.Dataset) -> xr.Dataset:
    known = np.isfinite(places["lat"] + places["lon"])
    crust = read_crust1(
        folder, places["lat"].fillna(0).to_numpy(), places["lon"].fillna(0).to_numpy()
    )
    top_km = crust.top_km[:, [1]] - crust.top_km  # below the solid surface
    found = xr.Dataset(
        {
            "moho": ("site", top_km[:, MANTLE]),
            "sediment": ("site", crust.thickness_km[:, SEDIMENTS].sum(axis=1)),
        },
        places.coords,
    )
    if "vs" in places:
        layer = (places["depth"].to_numpy()[:, None, None] >= top_km).sum(axis=-1) - 1
        found["vs"] = ("depth", "site"), crust.vs_km_s[np.arange(len(top_km)), layer]
        found["vs"] = found["vs"].where(found["depth"] < found["moho"] + _CRUST1_MANTLE_KM)
    return found.where(known)


def _of_earths(result: Any, other: Any, names: Names, settings: PlotSettings) -> _Drawn:
    earth = _earth_of(result, settings)
    if not earth.data_vars:
        return
    ours = earth if "site" in earth.dims else as_columns(earth)
    theirs = (
        _crust1_at(other, ours) if is_path(other) else sampled_at(_earth_of(other, settings), ours)
    )
    shared = [x for x in theirs if x in ours and (ours[x] - theirs[x]).notnull().any()]
    is_placed = (ours["lat"] + ours["lon"]).notnull().to_numpy()
    where: Grid | tuple[np.ndarray, np.ndarray] | None = None
    if "site" not in earth.dims:
        where = grid_of(earth)
    elif is_placed.sum() > 1:
        where = ours["lat"].to_numpy()[is_placed], ours["lon"].to_numpy()[is_placed]

    def both(name: str, **level: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = (x[name].isel(level).to_numpy()[is_placed] for x in (ours, theirs))
        return first, second

    if "vs" in shared:
        is_shared = (ours["vs"] - theirs["vs"]).notnull()
        depth_km, usable = ours["depth"].to_numpy(), np.flatnonzero(is_shared.any("site"))
        if "site" in earth.dims:
            sites = _sites_to_draw(ours, is_shared.any("depth").to_numpy(), settings)
            shown = ours.isel(site=sites), theirs["vs"].isel(site=sites)
            yield "profiles", figures.profiles_figure(*shown, names)
        if where:
            levels = usable[slice_levels(depth_km[usable], settings.depths_km, _ROWS)]
            rows = [(f"{depth_km[x]:.3g} km", *both("vs", depth=x)) for x in levels]
            yield (
                "slices",
                figures.maps_figure(where, rows, "Vs (km/s)", names, cmap=VELOCITY_COLOURS),
            )
        yield "depth", figures.depth_figure(ours["vs"], theirs["vs"], names)
    for name, label in _SURFACES.items():
        if name in shared and where:
            yield (
                name,
                figures.maps_figure(where, [("", *both(name))], label, names, cmap=VALUE_COLOURS),
            )


def _sites_to_draw(ours: xr.Dataset, is_shared: np.ndarray, settings: PlotSettings) -> np.ndarray:
    shared = np.flatnonzero(is_shared)
    if not settings.select:
        return shared[pick_levels(shared, (), _SITES)]
    chosen = shared[np.isin(ours["site"][shared], settings.select)]
    if not 0 < len(chosen) <= 3 * _SITES:
        example = ours["site"][shared[0]].item()
        raise InputError(
            f"Give --select 1 to {3 * _SITES} sites that both have, such as {example}."
        )
    return chosen


def _of_maps(result: Any, other: Any, names: Names, settings: PlotSettings) -> _Drawn:
    others = split_waves(read_maps(other))
    for wave, maps in split_waves(read_maps(result)).items():
        for kind in (x for x in VELOCITIES if x in maps and x in others.get(wave, ())):
            ours, grid = maps[kind], grid_of(maps)
            theirs = others[wave][kind].reindex(
                period=ours["period"], method="nearest", tolerance=1e-4
            )
            resampled = grid_of(others[wave]).resample(theirs.to_numpy(), grid)
            usable = np.flatnonzero((ours - resampled).notnull().any(("latitude", "longitude")))
            if len(usable):
                period_s = ours["period"].to_numpy()
                levels = usable[pick_levels(period_s[usable], settings.periods_s, _ROWS)]
                rows = [(f"{period_s[x]:g} s", ours[x].to_numpy(), resampled[x]) for x in levels]
                figure = figures.maps_figure(grid, rows, _MEASURED[f"{kind}_km_s"], names)
                yield f"{wave}-{kind}", figure


def _of_tables(result: pd.DataFrame, other: pd.DataFrame, names: Names) -> _Drawn:
    tables = [accepted(read_table(table)) for table in (result, other)]
    common = set(tables[0]) & set(tables[1])
    if "period_s" not in common:
        return
    keys = next(x.split() for x in _ROW_KEYS if set(x.split()) <= common)
    for column in (x for x in _MEASURED if x in common):
        ours, theirs = (_keyed(table, keys)[column].median() for table in tables)
        pairs = pd.concat({"ours": ours, "theirs": theirs}, axis=1, join="inner").dropna()
        if len(pairs):
            figure = figures.table_figure(pairs.reset_index(), _MEASURED[column], names)
            yield column.removesuffix("_km_s"), figure


def _keyed(table: pd.DataFrame, keys: list[str]) -> Any:
    """Rows grouped by what they measure, whichever end of a path comes first."""
    table = table.reindex(columns=[*dict.fromkeys([*table, "wave", "mode"])])
    table = table.assign(
        period_s=table["period_s"].round(4),
        wave=table["wave"].astype(object).fillna("rayleigh"),
        mode=table["mode"].fillna(0).astype(int),
    )
    if keys[:1] == ["station1"]:
        table[keys] = np.sort(table[keys].to_numpy(str), axis=1)
    return table.round(dict.fromkeys(keys, 3)).groupby([*keys, "wave", "mode", "period_s"])
