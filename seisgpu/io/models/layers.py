"""A layered model, from a layers table or a model96 file."""

from typing import cast

import numpy as np

from seisgpu.earth.layers import COLUMNS
from seisgpu.errors import InputError
from seisgpu.io.models.cps import MODEL96, read_model96, starts_with
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource, name_of, read_table
from seisgpu.progress import log

_EARTH_RADIUS_KM = 6371.0
# Depths in km, and a Vs in km/s that no solid layer below each would fall short of.
_SLOWEST_BELOW = ((20.0, 1.5), (300.0, 3.9))


def read_layers(
    source: TableSource, spherical: bool, reference_period_s: float = 1.0
) -> np.ndarray:
    """(layer, 4), or (layer, 6) with Qp and Qs. `spherical` is how it is going to be solved."""
    if starts_with(source, MODEL96):
        layers = read_model96(cast(PathLike, source), spherical, reference_period_s)
    else:
        layers = _read_table(source)
    _check_depths(layers, name_of(source))
    return layers


def _check_depths(layers: np.ndarray, name: str) -> None:
    """Metres under a heading of kilometres give a model that can be solved, and is nonsense."""
    base_km, vs_km_s = np.cumsum(layers[:-1, 0]), layers[:-1, 2]
    remedy = "If its thicknesses are in metres, give km or head the column thickness_m."
    if (base_km > _EARTH_RADIUS_KM).any():
        raise InputError(f"{name} is {base_km[-1]:g} km deep, past the Earth's centre. {remedy}")
    for depth_km, slowest_km_s in _SLOWEST_BELOW:
        if (is_slow := (base_km > depth_km) & (vs_km_s > 0) & (vs_km_s < slowest_km_s)).any():
            found = vs_km_s[is_slow][0], base_km[is_slow][0]
            log.warning("%s has Vs of %g km/s down to %g km. %s", name, *found, remedy)
            return


def _read_table(source: TableSource) -> np.ndarray:
    table = read_table(source, COLUMNS[:4], used=[*COLUMNS, "layer", "depth_km", "top_km"])
    table = table.drop(columns=[q for q in COLUMNS[4:] if q in table and table[q].isna().all()])
    if "qp" in table and "qs" not in table:
        raise InputError(f"{name_of(source)} has qp but no qs. Add qs, which matters far more.")
    if "qs" in table and "qp" not in table:  # no bulk loss
        ratio = (table["vp_km_s"] / table["vs_km_s"]).where(table["vs_km_s"] > 0, 0)
        table["qp"] = 0.75 * ratio**2 * table["qs"]
    if "qs" not in table:
        return table[list(COLUMNS[:4])].to_numpy(float)
    is_water = table["vs_km_s"] == 0
    table.loc[is_water, ["qp", "qs"]] = table.loc[is_water, ["qp", "qs"]].fillna(0)
    return table[list(COLUMNS)].to_numpy(float)
