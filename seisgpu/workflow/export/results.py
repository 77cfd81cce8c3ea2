"""Paths, curves, layers, maps, profiles and models as other programs' text files."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisgpu.data.results import file_of
from seisgpu.earth.layers import COLUMNS as LAYER_COLUMNS
from seisgpu.earth.layers import checked_models
from seisgpu.errors import InputError
from seisgpu.inversion.layered import layered_models
from seisgpu.io.metadata.places import name_of_place
from seisgpu.io.models.cps import MODEL96, starts_with
from seisgpu.io.models.cps_text import SITES_NAME, model96_text, surf96_text
from seisgpu.io.models.grids import is_netcdf, kind_by_variables, read_maps, read_netcdf
from seisgpu.io.models.layers import read_layers
from seisgpu.io.results import kind_of_result, read_result
from seisgpu.io.safe.atomic import safe_file_name
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_path
from seisgpu.io.tables import accepted, read_table
from seisgpu.io.tables.dsurftomo import dsurftomo_files
from seisgpu.io.tables.sense import check_errors, checked_curves, checked_paths
from seisgpu.io.text import read_text
from seisgpu.progress import log
from seisgpu.workflow.export.settings import ExportSettings

Files = Iterator[tuple[str, Any]]
_VELOCITIES = ("phase_km_s", "group_km_s")
_AXES = {"longitude": "lon", "latitude": "lat", "period": "period_s", "depth": "depth_km"}


def files(source: Any, called: str, settings: ExportSettings) -> Files:
    kind, content = _read(source, called)
    writers = _WRITERS[kind]
    usual, *_ = writers
    name = settings.format or usual
    if name not in writers:
        raise InputError(
            f"{called} holds {kind}, which cannot be written as {name}. "
            f"Give --format {' or '.join(writers)}."
        )
    path = Path(source) if is_path(source) else file_of(source) or Path(kind.partition(" ")[0])
    return writers[name](_selected(content, settings), path.stem)


def _read(source: Any, called: str) -> tuple[str, Any]:
    if isinstance(source, xr.Dataset) or (is_path(source) and is_netcdf(source)):
        dataset = _own_variables(source) if is_path(source) else source
        kind = getattr(kind_of_result(dataset), "name", "")
        if kind == "maps":
            return kind, read_maps(dataset)
        if kind == "profiles":
            return kind, dataset
        if isinstance(dataset, xr.Dataset) and {"latitude", "longitude"} <= set(dataset.dims):
            return "grids", dataset
    elif starts_with(source, MODEL96):
        is_flat = "FLAT EARTH" in read_text(source).upper()
        return "layers", read_layers(source, spherical=not is_flat)
    else:
        table = accepted(read_table(source))
        has_velocity = "period_s" in table and any(name in table for name in _VELOCITIES)
        if has_velocity:
            table = table.assign(wave=table.get("wave", "rayleigh")).fillna({"wave": "rayleigh"})
            check_errors(table, called)
            if "lat2" in table:
                return "paths", accepted(checked_paths(table, called))
            is_placed = {"site", "lat", "lon"} <= set(table)
            return "curves", checked_curves(table, called) if is_placed else table
        if "thickness_km" in table and "vs_km_s" in table:
            return "layers", read_layers(source, spherical=True)
        if {"lat", "lon"} <= {*table} and {"zh", "h_km", "polarity"} & {*table}:
            return "values at stations", table
    raise InputError(
        f"{called} holds no traces, paths, curves, layers, maps or model. Give a result of seisgpu."
    )


def _own_variables(path: Any) -> Any:
    """A model's file stands alone, without the surfaces beside it."""
    is_model = (stored_kind(path) or kind_by_variables(path)) == "model"
    return read_netcdf(path, "model") if is_model else read_result(path)


def _selected(content: Any, settings: ExportSettings) -> Any:
    if not settings.select or isinstance(content, np.ndarray):
        return content
    names = [x for x in ("station1", "station2", "station", "site") if x in content]
    if not names:
        raise InputError("The file names no stations or sites, so --select cannot be used.")
    values = [np.asarray(content[name]).astype(str) for name in names]
    is_chosen = np.isin(values, settings.selected(np.unique(values).tolist())).any(axis=0)
    if not is_chosen.any():
        raise InputError(f"Nothing is selected. Give --select a name such as {values[0][0]}.")
    return content.isel(site=is_chosen) if isinstance(content, xr.Dataset) else content[is_chosen]


def _dsurftomo(paths: pd.DataFrame, _: str) -> Files:
    if "mode" in paths and (overtones := paths["mode"] > 0).any():
        log.info("Left out %d rows of overtones, which DSurfTomo does not fit.", overtones.sum())
        paths = paths[~overtones]
    yield from dsurftomo_files(paths)
    log.info("DSurfTomo also needs a starting model, MOD, on the grid of DSurfTomo.in.")


def _surf96(curves: pd.DataFrame, stem: str) -> Files:
    """A file for each site or path. The format has no place for a name or coordinates."""
    if "lat2" in curves:
        curves = curves.assign(site=_names(curves, "1") + "_" + _names(curves, "2"))
    elif "site" not in curves and ("station" in curves or "lat" in curves):
        curves = curves.assign(site=_names(curves, ""))
    if "zh" in curves and curves["zh"].notna().any():
        log.info("Z/H is left out, as SURF96 has no place for it.")
    sites = []
    for site, curve in curves.assign(site=curves.get("site", stem)).groupby("site"):
        if text := surf96_text(curve):
            yield f"{site}.dsp", text
            place = {x: curve[x].iloc[0] for x in ("lat", "lon") if x in curve}
            sites.append({"file": safe_file_name(f"{site}.dsp"), "site": site, **place})
    if sites and "lat" in curves:
        yield SITES_NAME, pd.DataFrame(sites)


def _names(table: pd.DataFrame, end: str) -> pd.Series:
    if f"station{end}" in table:
        return table[f"station{end}"]
    return table[f"lat{end}"].combine(table[f"lon{end}"], name_of_place)


def _map_curves(maps: xr.Dataset, stem: str) -> Files:
    from seisgpu.maps.sampling import sample_curves

    return _surf96(sample_curves(maps), stem)


def _as_model96(layers: np.ndarray, name: str, is_flat: bool = False) -> Files:
    checked_models(layers, spherical=False)
    yield f"{name}.mod", model96_text(layers, name, is_flat)


def _as_layers(layers: np.ndarray, name: str) -> Files:
    yield f"{name}.csv", pd.DataFrame(layers, columns=LAYER_COLUMNS[: layers.shape[1]])


def _profiles_model96(profiles: xr.Dataset, _: str) -> Files:
    is_flat = bool(json.loads(profiles.attrs.get("settings", "{}")).get("flat"))
    for site, layers in layered_models(profiles).items():
        yield from _as_model96(layers, site, is_flat)


def _profiles_layers(profiles: xr.Dataset, _: str) -> Files:
    for site, layers in layered_models(profiles).items():
        yield from _as_layers(layers, site)


def _xyz(table: pd.DataFrame) -> str:
    """Longitude, latitude and the other numbers, under a comment that names them."""
    numbers = table.select_dtypes("number").dropna(subset=["lon", "lat"]).dropna(axis=1, how="all")
    numbers = numbers[["lon", "lat", *numbers.columns.drop(["lon", "lat"])]]
    single = numbers.select_dtypes("float32").columns
    numbers = numbers.astype(dict.fromkeys(single, str)).astype(float)
    rows = numbers.to_csv(sep=" ", header=False, index=False, na_rep="NaN", float_format="%.10g")
    return f"# {' '.join(numbers.columns)}\n{rows}"


def _table_xyz(table: pd.DataFrame, stem: str) -> Files:
    if "lat" not in table or table["lat"].isna().all():
        raise InputError("xyz needs the columns lat and lon. Give a table that has them.")
    if "wave" not in table:
        yield f"{stem}.xyz", _xyz(table)
        return
    for wave, rows in table.groupby("wave"):
        yield f"{stem}{'-love' * (wave == 'love')}.xyz", _xyz(rows)


def _grid_table(grids: xr.Dataset, names: list[Any]) -> pd.DataFrame:
    """A row for each node where the first variable has a value."""
    table = grids[names].reset_coords(drop=True).to_dataframe().dropna(subset=names[:1])
    return table.reset_index().rename(columns=_AXES)


def _maps_xyz(maps: xr.Dataset, _: str) -> Files:
    """A file for each map, with the velocity in the third column, as GMT's xyz2grd takes it."""
    from seisgpu.data.maps import VELOCITIES, split_waves

    for wave, one in split_waves(maps).items():
        for kind in (kind for kind in VELOCITIES if kind in one):
            names = [name for name in (kind, f"{kind}_sigma") if name in one]
            table = _grid_table(one, names)[["lon", "lat", *names, "period_s"]]
            for period_s, rows in table.rename(columns={kind: f"{kind}_km_s"}).groupby("period_s"):
                yield f"{'love-' * (wave == 'love')}{kind}-{period_s:g}s.xyz", _xyz(rows)


def _grids_xyz(grids: xr.Dataset, _: str) -> Files:
    """A file for each variable, with its uncertainty."""
    gridded = [x for x in grids if {"latitude", "longitude"} <= set(grids[x].dims)]
    for name in (str(x) for x in gridded if not str(x).endswith(("_std", "_sigma"))):
        names = [x for x in (name, f"{name}_std", f"{name}_sigma") if x in gridded]
        yield f"{name}.xyz", _xyz(_grid_table(grids, names))


def _profiles_xyz(profiles: xr.Dataset, _: str) -> Files:
    if "lat" not in profiles.variables or profiles["lat"].isnull().all():
        raise InputError("The profiles have no coordinates, which xyz needs. Give --format layers.")
    profiles = profiles.reset_coords()
    for name in ("vs", "moho", "sediment"):
        names = [x for x in (f"{name}_mean", f"{name}_std") if x in profiles]
        if names and len(table := _grid_table(profiles, [*names, "lon", "lat"])):
            yield f"{name}.xyz", _xyz(table.rename(columns={f"{name}_mean": name}))


# The first format of each kind is its default.
_WRITERS: dict[str, dict[str, Callable[[Any, str], Files]]] = {
    "paths": {"dsurftomo": _dsurftomo, "surf96": _surf96},
    "curves": {"surf96": _surf96, "xyz": _table_xyz},
    "layers": {"model96": _as_model96, "layers": _as_layers},
    "maps": {"xyz": _maps_xyz, "surf96": _map_curves},
    "profiles": {
        "model96": _profiles_model96,
        "layers": _profiles_layers,
        "xyz": _profiles_xyz,
    },
    "grids": {"xyz": _grids_xyz},
    "values at stations": {"xyz": _table_xyz},
}
