"""Velocity models as the migration takes them: mean slownesses in equal steps below the surface."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from seisgpu.data.grid import EARTH_RADIUS_KM, Grid
from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude
from seisgpu.receiver.moveout import iasp91

_MANTLE_VP_VS = 1.79
_MOHO_VS_KM_S = (4.0, 4.3)  # over which rock turns from crust to mantle
_SEDIMENT_VS_KM_S = (2.3, 2.9)
_WATER_VS_KM_S, _FASTEST_VS_KM_S = 0.05, 8.0
_EXTENDED_NODES = 2
_MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Slownesses:
    """`cells` is (latitude, longitude, level, 3): P and S slowness, and the share that is crust.

    A 1-D model has no grid, and one column.
    """

    cells: np.ndarray
    step_km: float
    grid: Grid | None = None
    is_known: np.ndarray | None = None  # (latitude, longitude): not filled in with the mean
    moho_km: np.ndarray | None = None  # (latitude, longitude)

    @classmethod
    def of_iasp91(cls, levels: int, step_km: float) -> Self:
        thin_km = step_km / 10
        vp, vs = iasp91(thin_km * (np.arange(10 * levels) + 0.5))
        return cls(_cells(vp, vs).reshape(1, 1, levels, 10, 3).mean(axis=3), step_km)

    @classmethod
    def of_layers(cls, layers: np.ndarray, levels: int, step_km: float) -> Self:
        """`layers` is (layer, thickness Vp Vs ...) over a half-space. Water is left out."""
        thickness_km, vp, vs = layers[layers[:, 2] > 0, :3].astype(float).T
        thickness_km[-1] = levels * step_km
        return cls(_in_steps(thickness_km, _cells(vp, vs), levels, step_km)[None, None], step_km)

    @classmethod
    def of_model(
        cls, model: xr.Dataset, area: Grid, levels: int, step_km: float, vp_vs: float
    ) -> Self:
        """The part of a 3-D model that lies under `area`.

        Under its base is IASP91. Its edge is carried outwards for two nodes, and beyond them is
        its mean profile.
        """
        depth_km = model["depth"].to_numpy()
        if depth_km[-1] > EARTH_RADIUS_KM:
            raise InputError(f"The model's depths run to {depth_km[-1]:g}. Give them in km.")
        given = Grid(model["latitude"].to_numpy(), model["longitude"].to_numpy())
        grid = _even_grid(given, area, max(levels, len(depth_km)))

        def on_grid(name: str) -> np.ndarray:
            values = model[name].transpose(..., "latitude", "longitude").to_numpy()
            return given.resample(values, grid).astype(np.float32)

        vs = on_grid("vs")
        is_known = np.isfinite(vs).any(axis=0)
        if not is_known.any():
            raise InputError(
                f"The model spans latitudes {given.latitude[0]:g} to {given.latitude[-1]:g} and "
                f"longitudes {given.longitude[0]:g} to {given.longitude[-1]:g}, and has no value "
                "near the stations. Give another --model."
            )
        if not _WATER_VS_KM_S < np.nanmax(vs) < _FASTEST_VS_KM_S or np.nanmin(vs) < 0:
            raise InputError(
                f"The model's vs runs from {np.nanmin(vs):g} to {np.nanmax(vs):g}. Give --model "
                "absolute velocities in km/s."
            )
        has_value = np.isfinite(vs).any(axis=(1, 2)) & (depth_km >= 0)
        if not has_value.any():
            raise InputError("The model has no depth of zero or more. Depth is down, in km.")
        vs, depth_km = _filled(vs[has_value]), depth_km[has_value]
        vp = vp_from_vs(vs, vp_vs)
        if "vp" in model and np.isfinite(own := on_grid("vp")[has_value]).any(axis=(1, 2)).all():
            vp = _filled(own)
            if not (vp > 1.15 * vs).all() or vp.max() > 2 * _FASTEST_VS_KM_S:
                raise InputError("The model's vp must be in km/s and exceed 1.15 vs. Correct it.")
        # Each depth of the model stands for the rock that is nearer to it than to another.
        thickness_km = np.diff(np.r_[0, (depth_km[1:] + depth_km[:-1]) / 2, depth_km[-1]])
        is_water = vs < _WATER_VS_KM_S
        values = _cells(vp, np.maximum(vs, _WATER_VS_KM_S))
        below = cls.of_iasp91(levels, step_km).cells[0, 0]

        def columns(thickness_km: np.ndarray, values: np.ndarray) -> np.ndarray:
            left = 1 - _in_steps(thickness_km, np.ones((len(thickness_km), 1)), levels, step_km)
            return (
                np.moveaxis(_in_steps(thickness_km, values, levels, step_km), 0, -2) + left * below
            )

        cells = columns(thickness_km, values)
        for row, column in np.argwhere(is_water.any(axis=0)):  # stations stand on the sea floor
            solid_km = thickness_km * ~is_water[:, row, column]
            cells[row, column] = columns(solid_km, values[:, row, column])
        moho_km = on_grid("moho") if "moho" in model else None
        return cls(np.ascontiguousarray(cells, np.float32), step_km, grid, is_known, moho_km)

    def at(self, values: np.ndarray | None, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Values (..., latitude, longitude) at points; NaN where the 3-D model has none."""
        if self.grid is None or values is None:
            return np.full(len(lat), np.nan)
        return self.grid.interpolate(np.where(self.is_known, values, np.nan), lat, lon)  # type: ignore[arg-type]

    def vs_km_s(self, depth_km: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """(point, depth), at depths below the surface on (point, depth)."""
        columns = self.at(np.moveaxis(1 / self.cells[..., 1], -1, 0), lat, lon).T
        level = np.clip(depth_km // self.step_km, 0, columns.shape[1] - 1).astype(int)
        return np.where(depth_km >= 0, np.take_along_axis(columns, level, axis=1), np.nan)


def vp_from_vs(vs_km_s: np.ndarray, crust_vp_vs: float) -> np.ndarray:
    """A ratio for the crust and one for the mantle; in sediment, the mudrock line of Castagna."""
    ratio = np.interp(vs_km_s, _MOHO_VS_KM_S, (crust_vp_vs, _MANTLE_VP_VS))
    return np.maximum(ratio * vs_km_s, 1.36 + 1.16 * vs_km_s).astype(np.float32)


def sediment_cells(layers: list[np.ndarray], step_km: float) -> np.ndarray:
    """(station, level, 3) of each station's layers: slownesses times its share, and that share."""
    levels = max(int(one[:, 0].sum() // step_km) + 1 for one in layers)
    cells = np.zeros((len(layers), levels, 3), np.float32)
    for own, one in zip(cells, layers, strict=True):
        if len(one):
            values = np.column_stack([1 / one[:, 1:3], np.ones(len(one))])
            own[:] = _in_steps(one[:, 0], values, levels, step_km)
    return cells


def _cells(vp: np.ndarray, vs: np.ndarray) -> np.ndarray:
    is_crust = np.interp(vs, (*_SEDIMENT_VS_KM_S, *_MOHO_VS_KM_S), (0, 1, 1, 0))
    return np.stack([1 / vp, 1 / vs, is_crust], axis=-1, dtype=np.float32)


def _in_steps(
    thickness_km: np.ndarray, values: np.ndarray, levels: int, step_km: float
) -> np.ndarray:
    """Means in equal steps of values (layer, ...), which are zero under the last layer."""
    bases_km = np.cumsum(thickness_km)
    edges_km = step_km * np.arange(levels + 1)[:, None]
    above = np.clip(edges_km - (bases_km - thickness_km), 0, thickness_km)
    return np.tensordot((np.diff(above, axis=0) / step_km).astype(np.float32), values, 1)


def _even_grid(given: Grid, area: Grid, levels: int) -> Grid:
    """The model's own nodes, or even ones as close, over the area but not far past the model."""
    middle = given.longitude.mean()
    shift = wrap_longitude(area.longitude.mean(), middle) - area.longitude.mean()
    axes = []
    for own, wanted in ((given.latitude, area.latitude), (given.longitude, area.longitude + shift)):
        if len(own) < 2:
            raise InputError("The model has one row of nodes. Give a 3-D --model, or layers.")
        step = float(np.median(np.diff(own)))
        reach = _EXTENDED_NODES + 1
        first = max(np.floor((wanted[0] - own[0]) / step), -reach)
        last = min(np.ceil((wanted[-1] - own[0]) / step), np.ceil(np.ptp(own) / step) + reach)
        axes.append(own[0] + step * np.arange(first, max(last, first + 1) + 1))
    if len(axes[0]) * len(axes[1]) * levels > _MAX_CELLS:
        raise InputError("The model is too fine for this area. Coarsen it, or raise --depth-step.")
    return Grid(*axes)


def _filled(values: np.ndarray) -> np.ndarray:
    """(depth, latitude, longitude) with no gap."""
    from scipy.ndimage import distance_transform_edt

    gaps = None
    for level in values:
        if gaps is None or not np.array_equal(gaps, np.isnan(level)):
            gaps = np.isnan(level)
            distance, nearest = distance_transform_edt(gaps, return_indices=True)
        level[:] = np.where(distance <= _EXTENDED_NODES, level[tuple(nearest)], level[~gaps].mean())
    return values
