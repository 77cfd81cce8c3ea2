"""The sediment under each station, from a table of layers or from CRUST1.0."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd

from seisgpu.earth.layers import COLUMNS, checked_models
from seisgpu.errors import InputError
from seisgpu.io.models import crust1
from seisgpu.io.receivers.choices import station_codes
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource, name_of, read_table

# From a station's name, latitude and longitude to its layers (layer, 4), or None if unknown.
SedimentAt = Callable[[str, float, float], np.ndarray | None]

MAX_LAYERS = 50
_THICKEST_KM = 20.0
_BASEMENT_VP_KM_S, _FASTEST_VP_KM_S = 5.0, 7.5
_HALF_SPACE = (0, 8.0, 4.5, 3.3)


def sediment_source(
    table: TableSource | None, crust1_folder: PathLike | None, stations: list[str]
) -> SedimentAt:
    """From whichever is given; with neither, no station has any."""
    if table is not None and crust1_folder is not None:
        raise InputError("--sediment and --crust1 both give the sediment. Leave one out.")
    if table is not None:
        return read_sediment(table, stations)
    if crust1_folder is not None:
        return crust1_sediment(crust1_folder)
    return lambda *place: np.zeros((0, 4))


def read_sediment(source: TableSource, stations: list[str]) -> SedimentAt:
    """Rows that name a `station` are its own, and rows that name none serve all the others."""
    name, table = name_of(source), read_table(source, COLUMNS[:3], used=[*COLUMNS, "layer"])
    table, codes = table.reindex(columns=COLUMNS[:4]), station_codes(table)
    layers = {
        cast(str, code): _checked(rows, f"{name}, station {code}" if code else name)
        for code, rows in table.groupby(codes)
    }

    def sediment_at(station: str, lat: float = np.nan, lon: float = np.nan) -> np.ndarray:
        keys = station.upper(), station.upper().rpartition(".")[2], ""
        return next((layers[key] for key in keys if key in layers), np.zeros((0, 4)))

    known = {"", *(key for x in stations for key in (x.upper(), x.upper().rpartition(".")[2]))}
    if not known & layers.keys():
        raise InputError(
            f"{name} names none of the stations, such as {stations[0]}. Correct its station "
            "column, or remove it to give every station the same layers."
        )
    return sediment_at


def _checked(rows: pd.DataFrame, where: str) -> np.ndarray:
    """A last row with no thickness is a half-space, as in any layers table, and is dropped."""
    layers = rows[list(COLUMNS[:4])].to_numpy(float, copy=True)
    if layers[-1, 1] >= _BASEMENT_VP_KM_S:
        layers[-1, 0] = np.nan_to_num(layers[-1, 0])
    layers = layers[layers[:, 0] != 0]
    if len(layers) > MAX_LAYERS:
        raise InputError(f"{where} has more than {MAX_LAYERS} layers. Merge some of them.")
    if (layers[:, 2] == 0).any():
        raise InputError(f"{where} has a layer with no Vs. Remove the water: give sediment only.")
    gardner = 1.74 * np.abs(layers[:, 1]) ** 0.25
    layers[:, 3] = np.where(np.isnan(layers[:, 3]), gardner, layers[:, 3])
    try:
        checked_models(np.vstack([layers, _HALF_SPACE]), spherical=False)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if layers[:, 0].sum() > _THICKEST_KM or (layers[:, 1] > _FASTEST_VP_KM_S).any():
        raise InputError(
            f"{where} has {layers[:, 0].sum():g} km of layers with Vp up to "
            f"{layers[:, 1].max():g} km/s, which is not sediment. Give thicknesses in km, and "
            "leave out the crust and mantle."
        )
    return layers


def crust1_sediment(folder: PathLike) -> SedimentAt:
    """The ice and the three sediment layers of the one-degree cell that holds a station."""
    lat, lon = np.meshgrid(np.arange(89.5, -90, -1), np.arange(-179.5, 180), indexing="ij")
    cells = crust1.read_crust1(folder, lat.ravel(), lon.ravel())
    columns = cells.thickness_km, cells.vp_km_s, cells.vs_km_s, cells.density_g_cm3
    grid = np.stack([x[:, crust1.ICE : crust1.SEDIMENTS.stop] for x in columns], axis=-1)

    def sediment_at(station: str, lat: float, lon: float) -> np.ndarray | None:
        if not np.isfinite([lat, lon]).all():
            return None
        layers = grid[min(max(int(90 - lat), 0), 179) * 360 + int((lon + 180) % 360) % 360]
        return layers[(layers[:, 0] > 1e-6) & (layers[:, 2] > 0)]

    return sediment_at
