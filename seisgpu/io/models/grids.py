"""Gridded NetCDF files: maps, and the 3-D model with its surfaces."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.netcdf import is_netcdf, open_netcdf, write_dataset
from seisgpu.io.safe.provenance import check_stamp

GridSource: TypeAlias = PathLike | xr.Dataset
FORMAT_VERSION = 1
_MAP_AXES = ("period", "latitude", "longitude")
_MAP_VELOCITIES = ("phase", "group", "love_phase", "love_group")
_KINDS = {("vs_mean", 2): "profiles", ("vs", 3): "model"} | {
    (velocity, axes): "maps" for velocity in _MAP_VELOCITIES for axes in (2, 3)
}
_AXIS_SPELLINGS = {
    "lat": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "period_s": "period",
    "periods": "period",
}
_METRES_A_SECOND = ("m/s", "m s-1", "m.s-1", "m s^-1", "m/sec")
_FASTEST_KM_S = 20.0


def write_grids(
    dataset: xr.Dataset, path: PathLike, kind: str, settings: Mapping[str, Any]
) -> None:
    """Write CF NetCDF-4 in the classic model, which GMT and the EMC's tools ask for."""
    dataset = dataset.drop_encoding().copy()
    dataset.attrs = {"Conventions": "CF-1.8"} | dataset.attrs
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.coords}
    for name, variable in dataset.variables.items():
        if name in dataset.coords:
            # GMT tells node from cell registration by this.
            variable.attrs["actual_range"] = variable.to_numpy()[[0, -1]]
        elif variable.dtype.kind == "f":
            encoding[name] = {"dtype": "float32", "zlib": variable.ndim > 1}
            variable.attrs.pop("actual_range", None)
            # GMT takes a grid's range of values from here, as for `grdinfo -T`.
            if (known := variable.to_numpy()[np.isfinite(variable.to_numpy())]).size:
                variable.attrs["actual_range"] = np.array([known.min(), known.max()], np.float32)
    write_dataset(
        dataset, path, kind, FORMAT_VERSION, settings, encoding=encoding, classic_model=True
    )


def write_maps(maps: xr.Dataset, path: PathLike, settings: Mapping[str, Any]) -> None:
    write_grids(maps, path, "maps", settings)


def kind_by_variables(path: PathLike) -> str | None:
    """What another program's NetCDF file holds: '' if nothing that we know, None if not NetCDF."""
    if not is_netcdf(path):
        return None
    with _opened(path) as dataset:
        found = {(name, variable.ndim) for name, variable in dataset.items()}
    return next((kind for variable, kind in _KINDS.items() if variable in found), "")


def read_netcdf(source: GridSource, kind: str, newest: int = FORMAT_VERSION) -> xr.Dataset:
    """A dataset in memory. One without a stamp is taken to be of this kind."""
    dataset = source if isinstance(source, xr.Dataset) else _load(source, kind)
    if "seisgpu_format" in dataset.attrs:
        check_stamp(dataset.attrs, kind, newest, name_of(source))
    return dataset


def name_of(source: GridSource) -> str:
    return "The dataset" if isinstance(source, xr.Dataset) else str(source)


def read_maps(source: GridSource) -> xr.Dataset:
    """Any program's maps, in km/s on rising axes (period, latitude, longitude)."""
    name = name_of(source)
    maps = _on_map_axes(read_netcdf(source, "maps"), name)
    for velocity in set(_MAP_VELOCITIES) & set(maps):
        if maps[velocity].attrs.get("units") in _METRES_A_SECOND:
            for part in {velocity, f"{velocity}_sigma"} & set(maps):
                maps[part] = (maps[part] / 1000).assign_attrs(units="km s-1")
        if (maps[velocity] > _FASTEST_KM_S).any():
            raise InputError(
                f"{name} has {velocity} velocities up to {float(maps[velocity].max()):g}. "
                "Give them in km/s, with NaN or a declared _FillValue where there is none."
            )
        # Other programs mark unsampled nodes with zero or a negative number.
        maps[velocity] = maps[velocity].where(maps[velocity] > 0)
    if str(maps.attrs.get("wave", "rayleigh")).lower() not in ("rayleigh", "love"):
        raise InputError(f"{name} has wave = '{maps.attrs['wave']}'. Set it to rayleigh or love.")
    return maps


def _load(path: PathLike, kind: str) -> xr.Dataset:
    if not is_netcdf(path):
        raise InputError(f"{path} is not a NetCDF file. Give a file of {kind}.")
    with _opened(path) as dataset:
        return dataset.load()


@contextmanager
def _opened(path: PathLike) -> Iterator[xr.Dataset]:
    # Left to itself, xarray reads a period in "seconds" as a time span.
    with open_netcdf(path, decode_times=False, decode_timedelta=False) as dataset:
        yield dataset


def on_rising_axes(dataset: xr.Dataset, axes: tuple[str, ...], name: str) -> xr.Dataset:
    """Any program's grids on these axes, the last two of which are latitude and longitude."""
    dataset = _with_usual_axis_names(dataset)
    if missing := [axis for axis in axes if axis not in dataset.coords or axis not in dataset.dims]:
        raise InputError(f"{name} has no coordinate {', '.join(missing)}. Add or rename one.")
    values = {axis: _axis_values(dataset[axis], name) for axis in axes}
    values["longitude"] = _without_jump(values["longitude"])
    dataset = dataset.assign_coords({x: (x, values[x], dataset[x].attrs) for x in axes})
    return dataset.sortby(list(axes)).transpose(*axes, ...)


def _with_usual_axis_names(grids: xr.Dataset) -> xr.Dataset:
    spelled = {old: _AXIS_SPELLINGS.get(str(old).lower(), str(old).lower()) for old in grids.coords}
    return grids.rename({old: new for old, new in spelled.items() if new not in grids.variables})


def _on_map_axes(maps: xr.Dataset, name: str) -> xr.Dataset:
    maps = _with_usual_axis_names(maps)
    if "period" in maps.coords and not maps["period"].ndim:
        maps = maps.expand_dims("period")
    velocities = [maps[velocity] for velocity in _MAP_VELOCITIES if velocity in maps]
    has_axes = all(axis in maps.coords and maps[axis].size for axis in _MAP_AXES)
    if not velocities or not has_axes or any(set(v.dims) != set(_MAP_AXES) for v in velocities):
        raise InputError(
            f"{name} has no variable phase or group on the coordinates (period, latitude, "
            "longitude). Give a file of maps."
        )
    for field in {"resolution_km", *(f"{v}_sigma" for v in _MAP_VELOCITIES)} & set(maps):
        maps[field] = maps[field].broadcast_like(velocities[0])
    maps = on_rising_axes(maps, _MAP_AXES, name)
    if maps["period"].min() <= 0 or np.abs(maps["latitude"]).max() > 90:
        raise InputError(f"{name} has a period of zero or less, or a latitude past 90. Correct it.")
    return maps


def _axis_values(axis: xr.DataArray, name: str) -> np.ndarray:
    values = axis.to_numpy()
    is_numbers = values.dtype.kind in "fiu" and np.isfinite(values).all()
    if not is_numbers or len(np.unique(values)) < len(values):
        raise InputError(
            f"{name} needs distinct numbers in its coordinate {axis.name}. Correct it."
        )
    # By way of text, so that a period of 0.1 stored in float32 stays 0.1.
    return values.astype(str).astype(float)


def _without_jump(lon: np.ndarray) -> np.ndarray:
    """Longitudes of a grid that was cut at 180 or 360 degrees, made continuous again."""
    rising = np.sort(lon)
    gaps = np.diff(rising)
    if not gaps.size or gaps.max() <= max(360 - np.ptp(lon), 1.5 * np.median(gaps)):
        return lon
    joined = np.where(lon <= rising[gaps.argmax()], lon + 360, lon)
    return joined - 360 if joined.max() >= 360 else joined
