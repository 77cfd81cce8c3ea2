"""An Earth that varies sideways: a round basin, and a step in the Moho."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seisgpu.compute import Backend
from seisgpu.data.grid import KM_PER_DEGREE, Grid
from seisgpu.data.maps import describe, grid_coordinates
from seisgpu.earth import prem
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.settings import Wave as WaveName
from seisgpu.earth.surface_waves import surface_waves
from seisgpu.geometry import wrap_longitude
from seisgpu.simulate.waves import Wave

SEDIMENT = (3.8, 2.0, 2.35)  # Vp, Vs and density
CRUST_VP_VS, CRUST_VS_KM_S, LID_VS_KM_S = 1.75, (3.4, 3.8), 4.45
CRUST_LAYERS = 10
_MANTLE_BASES_KM = (80, 120, 170, 220, 280, 340, 400, 480, 570, 670)
_LID_BASE_KM = 220
_PERIODS_S = np.geomspace(3, 280, 36)
_TABLE_SIDE = 17


@dataclass(frozen=True)
class BasinAndStep:
    """The Moho deepens westward, and the basin lies east of the step. Vs holds at 1 s."""

    lat: float = 38.0
    lon: float = 114.0
    moho_km: tuple[float, float] = (42.0, 32.0)  # west and east
    step_east_km: float = -50.0
    step_width_km: float = 40.0
    basin_km: float = 2.5
    basin_north_east_km: tuple[float, float] = (40.0, 100.0)
    basin_radius_km: float = 170.0

    def interfaces_km(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The depths of the basement and of the Moho."""
        north = KM_PER_DEGREE * np.subtract(lat, self.lat)
        east = KM_PER_DEGREE * wrap_longitude(np.subtract(lon, self.lon))
        east = east * np.cos(np.radians(self.lat))
        centre = self.basin_north_east_km
        out = np.hypot(north - centre[0], east - centre[1]) / self.basin_radius_km
        eastern = (1 + np.tanh((east - self.step_east_km) / self.step_width_km)) / 2
        moho_km = self.moho_km[0] + eastern * (self.moho_km[1] - self.moho_km[0])
        return self.basin_km * np.cos(np.pi / 2 * np.minimum(out, 1)) ** 2, moho_km

    def model(self, grid: Grid, depth_km: np.ndarray) -> xr.Dataset:
        """As the model stage gives one, without uncertainties."""
        sediment_km, moho_km = (x.reshape(grid.shape) for x in self.interfaces_km(*grid.nodes()))
        down = depth_km[:, None, None]
        crust = np.interp((down - sediment_km) / (moho_km - sediment_km), (0, 1), CRUST_VS_KM_S)
        vs = np.select(
            [down < sediment_km - 1e-6, down < moho_km], [SEDIMENT[1], crust], LID_VS_KM_S
        )
        plane = ("latitude", "longitude")
        depth = xr.Variable("depth", depth_km, {"units": "km", "positive": "down"})
        fields = {"vs": (("depth", *plane), vs), "sediment": (plane, sediment_km)}
        model = xr.Dataset(
            fields | {"moho": (plane, moho_km)}, {"depth": depth, **grid_coordinates(grid)}
        )
        names = {"sediment": ("sediment thickness", "km"), "moho": ("Moho depth", "km")}
        return describe(model, names | {"vs": ("shear velocity", "km.s-1")})

    def wave(self, name: WaveName, stations: pd.DataFrame, backend: Backend) -> Wave:
        """The wave everywhere, from a table of curves over the two interfaces' depths."""
        axes = [np.linspace(x, y, _TABLE_SIDE) for x, y in ((0, self.basin_km), self.moho_km)]
        settings = ForwardSettings(periods_s=tuple(_PERIODS_S), wave=name)
        models = layers_of(*(x.ravel() for x in np.meshgrid(*axes, indexing="ij")))
        table = surface_waves(models, settings, backend).phase.astype(np.float32)
        cells = Grid(np.arange(float(_TABLE_SIDE)), np.arange(float(_TABLE_SIDE)))

        def local_phase(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
            depths = zip(self.interfaces_km(lat, lon), axes, strict=True)
            places = (np.clip((x - y[0]) / (y[1] - y[0]), 0, _TABLE_SIDE - 1) for x, y in depths)
            return cells.weights(*places).astype(np.float32) @ table

        under = layers_of(*self.interfaces_km(stations["lat"], stations["lon"]))
        local = surface_waves(under, settings, backend)
        return Wave(
            _PERIODS_S, local.phase.mean(axis=0), np.nan_to_num(local.zh, nan=1), local_phase
        )


def layers_of(sediment_km: np.ndarray, moho_km: np.ndarray) -> np.ndarray:
    """(place, layer, 6): thickness, Vp, Vs, density, Qp and Qs, with PREM's Q and deep mantle."""
    sediment_km, moho_km = np.asarray(sediment_km), np.asarray(moho_km)
    share = (np.arange(CRUST_LAYERS) + 0.5) / CRUST_LAYERS
    rocks = [SEDIMENT]
    for vs in np.interp(share, (0, 1), CRUST_VS_KM_S):
        rocks.append((CRUST_VP_VS * vs, vs, 0.77 + 0.32 * CRUST_VP_VS * vs))
    edges_km = [0, *_MANTLE_BASES_KM, _MANTLE_BASES_KM[-1]]
    for top, base in pairwise(edges_km):
        lid = (1.79 * LID_VS_KM_S, LID_VS_KM_S, 3.3)
        rocks.append(lid if base <= _LID_BASE_KM else prem.mantle_at((top + base) / 2))
    thickness_km = np.tile([0.0] * (1 + CRUST_LAYERS) + [*np.diff(edges_km)], (len(moho_km), 1))
    thickness_km[:, 0] = sediment_km
    thickness_km[:, 1 : 1 + CRUST_LAYERS] = (moho_km - sediment_km)[:, None] / CRUST_LAYERS
    thickness_km[:, 1 + CRUST_LAYERS] -= moho_km
    steps = prem.loss_steps()
    tops_km = np.array([0] * (1 + CRUST_LAYERS) + edges_km[:-1])
    quality = 1 / ((tops_km[:, None] >= steps[:, 0]) @ steps[:, 1:])
    shared = np.broadcast_to(np.hstack([rocks, quality]), (*thickness_km.shape, 5))
    return np.concatenate([thickness_km[..., None], shared], axis=-1)
