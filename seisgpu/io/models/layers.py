"""A layered model, from a layers table or a model96 file."""

from typing import cast

import numpy as np

from seisgpu.earth.layers import COLUMNS
from seisgpu.errors import InputError
from seisgpu.io.models.cps import read_model96, starts_with
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource, name_of, read_table


def read_layers(source: TableSource, spherical: bool) -> np.ndarray:
    """(layer, 4), or (layer, 6) with Qp and Qs. `spherical` is how it is going to be solved."""
    if starts_with(source, "MODEL.0"):
        return read_model96(cast(PathLike, source), spherical)
    table = read_table(source, COLUMNS[:4])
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
