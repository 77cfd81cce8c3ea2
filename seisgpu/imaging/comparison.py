"""Two Earth models at the same places and depths, whatever form each has.

A model is gridded, with `vs` on (depth, latitude, longitude), or is *columns*, with `vs` on
(depth, site) and the coordinates `lat` and `lon`. Either may have `moho` and `sediment`.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from seisgpu.data.grid import positions_km, station_spacing_km
from seisgpu.data.maps import grid_of

QUANTITIES = ("vs", "moho", "sediment", "kappa")
_REACH_IN_SPACINGS = 0.75  # just over half a square cell's diagonal
_SAME_PLACE_KM = 0.01
_PLACE_IN_NAME = re.compile(r"([\d.]+)([NS])_?([\d.]+)([EW])")


def columns_of_profiles(profiles: xr.Dataset) -> xr.Dataset:
    names = {f"{x}_mean": x for x in QUANTITIES} | {"vs_std": "vs_std"}
    columns = xr.Dataset({new: profiles[old] for old, new in names.items() if old in profiles})
    places = {x: profiles.get(x, np.nan * columns["vs"].count("depth")) for x in ("lat", "lon")}
    return columns.assign_coords(places).transpose("depth", "site")


def columns_of_table(table: pd.DataFrame) -> xr.Dataset:
    """From rows of `vs_km_s` at `depth_km`, or of `h_km` and `kappa`, at places or named sites."""
    table = table.rename(columns={"vs_km_s": "vs", "h_km": "moho", "depth_km": "depth"})
    if not {"lat", "lon"} <= set(table):
        parts = table["site"].astype(str).str.extract(_PLACE_IN_NAME)
        table["lat"] = parts[0].astype(float) * np.where(parts[1] == "S", -1, 1)
        table["lon"] = parts[2].astype(float) * np.where(parts[3] == "W", -1, 1)
    if "site" not in table:
        table["site"] = table["lat"].astype(str) + "," + table["lon"].astype(str)
    by_site = table.groupby("site")
    columns = (
        by_site[[x for x in ("lat", "lon", *QUANTITIES[1:]) if x in table]].median().to_xarray()
    )
    if "vs" in table:
        columns["vs"] = table.groupby(["depth", "site"])["vs"].mean().to_xarray()
    return columns.set_coords(["lat", "lon"])


def sampled_at(model: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    """`model` as columns at the sites and depths of `places`; NaN where it has no value."""
    lat, lon = places["lat"].to_numpy(), places["lon"].to_numpy()
    model = model[[name for name in QUANTITIES if name in model and name in places]]
    if not model.data_vars:
        return model
    if "site" in model.dims:
        index = _matching_sites(model, places)
        found = model.drop_vars(["site", "lat", "lon"], errors="ignore").isel(site=index.clip(0))
        found = found.where(xr.DataArray(index >= 0, dims="site"))
    else:
        found = xr.Dataset(coords={"depth": model["depth"]} if "depth" in model.coords else {})
        for name, field in model.items():
            values = grid_of(model).interpolate(field.to_numpy(), lat, lon)
            found[name] = (*field.dims[:-2], "site"), values
    if "vs" in found:
        found = found.interp(depth=places["depth"])
    return found.assign_coords({x: places[x] for x in ("site", "lat", "lon") if x in places.coords})


def _matching_sites(model: xr.Dataset, places: xr.Dataset) -> np.ndarray:
    """For each place the model's nearest site, or where places are unknown its namesake, or -1."""
    index = np.full(places.sizes["site"], -1)
    ours, theirs = (positions_km(x["lat"].to_numpy(), x["lon"].to_numpy()) for x in (places, model))
    asked, known = (np.flatnonzero(np.isfinite(x).all(axis=1)) for x in (ours, theirs))
    if "site" in places.coords and "site" in model.coords:
        index = (
            model.get_index("site").astype(str).get_indexer(places.get_index("site").astype(str))
        )
    if len(asked) and len(known):
        spacing_km = station_spacing_km(model["lat"][known], model["lon"][known])
        apart_km, nearest = KDTree(theirs[known]).query(ours[asked])
        is_near = apart_km <= max(_REACH_IN_SPACINGS * spacing_km, _SAME_PLACE_KM)
        index[asked] = np.where(is_near, known[nearest], -1)
    return index


def as_columns(model: xr.Dataset) -> xr.Dataset:
    """A gridded model's nodes as sites, longitude fastest."""
    lat, lon = grid_of(model).nodes()
    columns = xr.Dataset(coords={"lat": ("site", lat), "lon": ("site", lon)})
    for name in set(model) & {*QUANTITIES, "vs_std"}:
        field = model[name]
        columns[name] = (*field.dims[:-2], "site"), field.to_numpy().reshape(*field.shape[:-2], -1)
    return columns.assign_coords(depth=model["depth"]) if "vs" in model else columns


def agreement(ours: xr.DataArray, theirs: xr.DataArray) -> xr.Dataset:
    """Over the sites that both have: `count`, the `mean` and `rms` difference, `correlation`."""
    difference = ours - theirs
    count = difference.count("site")
    first, second = (x.where(difference.notnull()) for x in (ours, theirs))
    first, second = (x - x.sum("site") / count.where(count > 0) for x in (first, second))
    spread = ((first**2).sum("site") * (second**2).sum("site")) ** 0.5
    return xr.Dataset(
        {
            "count": count,
            "mean": difference.sum("site") / count.where(count > 0),
            "rms": np.sqrt((difference**2).sum("site") / count.where(count > 0)),
            "correlation": (first * second).sum("site") / spread.where(spread > 1e-9),
        }
    )
