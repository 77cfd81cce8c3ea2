"""The sites that `invert` works on, gathered from its input files."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from seisgpu.errors import InputError
from seisgpu.inversion.models.centres import (
    CENTRE_LIMITS_KM,
    site_places,
    with_centres,
    with_references,
)
from seisgpu.inversion.observations import curves as tables
from seisgpu.inversion.observations.sites import VALUE_COLUMNS, Site, sites_from_curves
from seisgpu.inversion.settings import InvertSettings
from seisgpu.io.models import crust1 as crust
from seisgpu.io.models.cps import MODEL96, read_surf96, starts_with
from seisgpu.io.models.grids import is_netcdf, read_maps, read_netcdf
from seisgpu.io.models.layers import read_layers
from seisgpu.io.results import read_result
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource, accepted, name_of, read_table
from seisgpu.io.tables.sense import (
    CURVE_HEADINGS,
    check_errors,
    checked_curves,
    checked_paths,
    one_row_each,
)

Source: TypeAlias = PathLike | pd.DataFrame | xr.Dataset
_GRID_NAMES = {"latitude": "lat", "longitude": "lon"} | {
    name.removesuffix("_km"): name for name in CENTRE_LIMITS_KM
}


def _is_grid(source: Any) -> bool:
    is_path = isinstance(source, str | os.PathLike)
    return isinstance(source, xr.Dataset) or (is_path and is_netcdf(source))


def _accepted_rows(
    source: Any, required: Sequence[str], used: Sequence[str] | None = None
) -> pd.DataFrame:
    table = read_table(source, required, used)
    if "period_s" in table:
        check_errors(table, name_of(source))
    kept = accepted(table)
    if kept.empty:
        counts = table["status"].value_counts().head(4).items() if len(table) else ()
        reasons = ", ".join(f"{count} {status}" for status, count in counts) or "it is empty"
        raise InputError(
            f"{name_of(source)} has no accepted row ({reasons}). Relax the stage that made it."
        )
    return kept


def read_sites(
    sources: Sequence[Source],
    zh: TableSource | None,
    settings: InvertSettings,
    places: pd.DataFrame | None = None,
) -> list[Site]:
    """Sites with their curves. Several sources, such as Rayleigh and Love waves, join by site.

    Maps are read at `places`, indexed by name, or else at the stations of `zh` or at every node.
    """
    stations = None
    if zh is not None:
        stations = _accepted_rows(zh, ["period_s", "zh"], ["zh_sigma", "mode"])
        stations = checked_curves(tables.named_curves(stations), name_of(zh))
    if places is None and stations is not None and stations["lat"].notna().any():
        places = tables.places_of(stations)
    read = [_read_curves(source, places, settings) for source in sources]
    paths = [table for table in read if tables.is_path_table(table)]
    parts = [tables.named_curves(table) for table in read if not tables.is_path_table(table)]
    name = " with ".join("The maps" if _is_grid(x) else name_of(x) for x in sources)
    if parts:
        parts = [checked_curves(pd.concat(parts, ignore_index=True), name)]
    if paths:
        sound = accepted(checked_paths(pd.concat(paths, ignore_index=True), name))
        parts.append(tables.curves_from_paths(sound, settings))
    curves = pd.concat(parts, ignore_index=True)
    if stations is not None:
        curves = tables.with_zh(curves, stations, bool(paths), settings.match_radius_km)
    if curves.empty:
        raise InputError("The input holds no velocity and no Z/H. Give curves with values.")
    chosen = curves["site"].isin(selected(curves["site"].unique().tolist(), settings.select))
    return sites_from_curves(curves[chosen], settings)


def _read_curves(
    source: Any, places: pd.DataFrame | None, settings: InvertSettings
) -> pd.DataFrame:
    if _is_grid(source):
        from seisgpu.maps.sampling import sample_curves

        if places is not None:
            places = places.dropna().reset_index(names="station")
            if places.empty:
                raise InputError("Maps are read at the stations, and none has a lat and lon.")
        return sample_curves(
            read_maps(source), places, max_resolution_km=settings.max_resolution_km
        )
    if starts_with(source, "SURF96"):
        return read_surf96(source)
    table = _accepted_rows(source, ["period_s"], CURVE_HEADINGS)
    if not set(VALUE_COLUMNS) & set(table):
        raise InputError(f"{name_of(source)} has none of {', '.join(VALUE_COLUMNS)}. Add one.")
    return table


def selected(names: Sequence[str], patterns: Sequence[str]) -> set[str]:
    """The names that `--select` chooses."""
    chosen: set[str] = set()
    for pattern in patterns:
        found = {name for name in names if name == pattern or fnmatchcase(name, pattern)}
        if not found:
            raise InputError(
                f"--select '{pattern}' matches no site. They are named like '{names[-1]}'."
            )
        chosen |= found
    return chosen if patterns else set(names)


def centre_sites(
    sites: list[Site],
    *,
    crust1: PathLike | None,
    reference: Source | None,
    centres: Source | None,
    hk: TableSource | None,
    radius_km: float,
) -> list[Site]:
    """Sites with the centres of their priors. Each source overrides the one before it."""
    if crust1 is not None:
        sites = with_centres(sites, _crust1_at(crust1, sites), "CRUST1.0", 0)
    if reference is not None:
        sites = with_references(sites, *_read_references(reference), radius_km)
    if centres is not None:
        sites = with_centres(sites, _read_centres(centres), "--centres", radius_km)
    if hk is not None:
        table = _accepted_rows(hk, ["h_km"]).dropna(subset="h_km")
        table = one_row_each(table, _row_names(table), ["h_km", "kappa"], name_of(hk))
        known = table.reindex(columns=["lat", "lon", "kappa"]).assign(moho_km=table["h_km"])
        sites = with_centres(sites, known.set_axis(_row_names(table)), "--hk", radius_km)
    return sites


def _row_names(table: pd.DataFrame) -> pd.Series:
    return tables.named_curves(table)["site"]


def _crust1_at(folder: PathLike, sites: list[Site]) -> pd.DataFrame:
    places = site_places(sites).dropna()
    if places.empty:
        raise InputError(
            "--crust1 needs to know where the sites are. Add lat and lon, or use --moho."
        )
    thickness_km = crust.read_crust1(folder, places["lat"], places["lon"]).thickness_km
    known = {
        "water_km": thickness_km[:, crust.WATER],
        "ice_km": thickness_km[:, crust.ICE],
        "sediment_km": thickness_km[:, crust.SEDIMENTS].sum(axis=1),
        "moho_km": thickness_km[:, crust.ICE :].sum(axis=1),
    }
    return pd.DataFrame(known, places.index)


def _read_references(source: Any) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    """Each profile as ([depth, Vs], point), and their places. Water is left out."""
    if _is_grid(source):
        grid = source if isinstance(source, xr.Dataset) else read_result(source)
        name = next((x for x in ("vs", "vs_mean") if x in grid and "depth" in grid[x].dims), None)
        if name is None:
            raise InputError("--reference has no vs on depth. Give a model, profiles or a table.")
        table = grid[name].to_dataframe("vs_km_s").reset_index()
        table = table.rename(columns=_GRID_NAMES | {"depth": "depth_km"})
    elif starts_with(source, MODEL96):
        table = pd.DataFrame(
            read_layers(source, True)[:, [0, 2]], columns=["thickness_km", "vs_km_s"]
        )
    else:
        table = read_table(source, ["vs_km_s"])
    if not {"depth_km", "thickness_km"} & set(table):
        raise InputError(
            "--reference has neither depth_km nor thickness_km beside vs_km_s. Add one."
        )
    table = table[table["vs_km_s"].notna() & (table["vs_km_s"] != 0)]
    table = table.assign(site=_row_names(table).astype(str))
    profiles = {}
    for site, own in table.groupby("site", sort=False):
        if "thickness_km" in own:
            edges_km = np.append(0, own["thickness_km"].fillna(0).cumsum())
            profiles[str(site)] = np.array(
                [np.repeat(edges_km, 2)[1:-1], np.repeat(own["vs_km_s"], 2)]
            )
        else:
            profiles[str(site)] = (
                own.sort_values("depth_km", kind="stable")[["depth_km", "vs_km_s"]]
                .to_numpy(float)
                .T
            )
    return profiles, tables.places_of(table)


def _read_centres(source: Any) -> pd.DataFrame:
    if _is_grid(source):
        table = (
            read_netcdf(source, "surfaces").to_dataframe().reset_index().rename(columns=_GRID_NAMES)
        )
    else:
        table = _accepted_rows(source, [], list(CENTRE_LIMITS_KM))
        table = one_row_each(table, _row_names(table), list(CENTRE_LIMITS_KM), name_of(source))
    if not set(CENTRE_LIMITS_KM) & set(table):
        raise InputError(f"--centres has none of {', '.join(CENTRE_LIMITS_KM)}. Add one.")
    return table.set_axis(_row_names(table))
