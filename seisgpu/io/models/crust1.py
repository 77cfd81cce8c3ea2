"""CRUST1.0 (Laske, Masters, Ma and Pasyanos 2013), from the folder as it is distributed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike

_SHAPE = (180, 360, 9)
WATER, ICE, MANTLE = 0, 1, 8
SEDIMENTS, CRYSTALLINE = slice(2, 5), slice(5, 8)


@dataclass(frozen=True)
class CrustColumns:
    """Arrays of (place, layer): water, ice, three sediments, three crustal layers, mantle."""

    top_km: np.ndarray  # above sea level
    vp_km_s: np.ndarray
    vs_km_s: np.ndarray
    density_g_cm3: np.ndarray

    @property
    def thickness_km(self) -> np.ndarray:
        """Of the eight layers above the mantle."""
        return self.top_km[:, :-1] - self.top_km[:, 1:]


def read_crust1(folder: PathLike, lat: ArrayLike, lon: ArrayLike) -> CrustColumns:
    """The one-degree cells that hold the given places, whose coordinates must be finite."""
    row = np.clip(np.floor(90 - np.atleast_1d(lat)).astype(int), 0, 179)
    column = np.floor(np.atleast_1d(lon) + 180).astype(int) % 360
    grids = (_read_grid(Path(folder) / f"crust1.{name}") for name in ("bnds", "vp", "vs", "rho"))
    return CrustColumns(*(grid[row, column] for grid in grids))


def _read_grid(path: Path) -> np.ndarray:
    remedy = "Give --crust1 the folder that holds crust1.bnds, .vp, .vs and .rho as distributed."
    if not path.is_file():
        raise InputError(f"There is no file {path}. {remedy}")
    try:
        grid = pd.read_csv(path, sep=r"\s+", header=None, dtype=float).to_numpy().reshape(_SHAPE)
    except ValueError:
        grid = np.array(np.nan)
    if not np.isfinite(grid).all():
        raise InputError(f"{path} is not 64,800 rows of 9 numbers. {remedy}")
    return grid
