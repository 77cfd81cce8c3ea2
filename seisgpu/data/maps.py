"""How a dataset of maps is laid out.

Variables lie on (period, latitude, longitude), or on period with at most one other axis.
The attribute `wave` names the wave that they describe. A dataset of both waves holds Rayleigh
there, and Love under the same names with the prefix `love_`.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seisgpu.data.grid import Grid

AXES = ("period", "latitude", "longitude")
TRIAL_AXIS = "trial_smoothing"  # of the trade-off curves, after `period`
RESIDUAL_AXIS = "scaled_residual"  # of the histograms, likewise
VELOCITIES = ("phase", "group")
_LOVE = "love_"
_DESCRIPTIONS = {
    "phase": ("phase velocity", "km s-1"),
    "phase_sigma": ("uncertainty of phase velocity", "km s-1"),
    "group": ("group velocity", "km s-1"),
    "group_sigma": ("uncertainty of group velocity", "km s-1"),
    "resolution_km": ("resolution", "km"),
    "path_density": ("paths through the cells around a node", "1"),
    "anisotropy_percent": ("2-psi anisotropy, peak to peak", "percent"),
    "fast_axis_deg": ("fast direction, clockwise from north", "degree"),
}


def grid_coordinates(grid: Grid) -> dict[str, xr.Variable]:
    """Latitude and longitude axes with their CF attributes."""
    axes = {"latitude": ("degrees_north", "Y"), "longitude": ("degrees_east", "X")}
    return {
        name: xr.Variable(
            name,
            getattr(grid, name),
            {"long_name": name, "standard_name": name, "units": units, "axis": axis},
        )
        for name, (units, axis) in axes.items()
    }


def new_maps(
    grid: Grid, periods_s: ArrayLike, fields: Mapping[str, np.ndarray], wave: str = "rayleigh"
) -> xr.Dataset:
    """One wave's maps from fields of shape (period, latitude, longitude) or (period,).

    The usual names get their description and unit here; `describe` gives them to others.
    """
    period = xr.Variable(
        "period", np.asarray(periods_s, dtype=float), {"long_name": "period", "units": "s"}
    )
    maps = xr.Dataset(
        {name: (AXES[: np.ndim(field)], field) for name, field in fields.items()},
        {"period": period, **grid_coordinates(grid)},
        {"wave": wave},
    )
    return describe(maps, _DESCRIPTIONS)


def describe(dataset: xr.Dataset, descriptions: Mapping[str, tuple[str, str]]) -> xr.Dataset:
    """Give the variables that are present their long name and unit."""
    for name, (long_name, units) in descriptions.items():
        if name in dataset:
            dataset[name].attrs.update(long_name=long_name, units=units)
    return dataset


def grid_of(dataset: xr.Dataset) -> Grid:
    return Grid(dataset["latitude"].to_numpy(), dataset["longitude"].to_numpy())


def with_stations(dataset: xr.Dataset, lat: ArrayLike, lon: ArrayLike) -> xr.Dataset:
    """Note the stations, for figures. As attributes, they add no axis to the grid."""
    places = np.unique(np.column_stack([lat, lon]).astype(np.float32), axis=0)
    return dataset.assign_attrs(station_latitudes=places[:, 0], station_longitudes=places[:, 1])


def stations_of(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes that `with_stations` noted; empty if none were."""
    lat, lon = (dataset.attrs.get(f"station_{x}", ()) for x in ("latitudes", "longitudes"))
    return np.array(lat, dtype=float, ndmin=1), np.array(lon, dtype=float, ndmin=1)


def split_waves(maps: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each wave's maps under the plain names."""
    love = {name: name.removeprefix(_LOVE) for name in map(str, maps) if name.startswith(_LOVE)}
    waves = {str(maps.attrs.get("wave", "rayleigh")).lower(): maps.drop_vars(list(love))}
    if love:
        waves["love"] = maps[list(love)].rename(love)
    return {wave: one.assign_attrs(wave=wave) for wave, one in waves.items() if one.data_vars}


def join_waves(waves: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The inverse of `split_waves`, for maps on one grid. Their periods may differ."""
    if len(waves) == 1:
        return next(iter(waves.values()))
    love = waves["love"].rename({name: f"{_LOVE}{name}" for name in waves["love"]})
    return xr.merge([waves["rayleigh"], love], join="outer", compat="override")
