"""What makes a layered model possible."""

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.errors import InputError

COLUMNS = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
MAX_LAYERS = 2000
MAX_SPHERICAL_DEPTH_KM = 3000.0
MAX_VELOCITY_KM_S = 20.0
MAX_DENSITY_G_CM3 = 20.0
MIN_Q = 5.0


def checked_models(models: ArrayLike, spherical: bool) -> np.ndarray:
    """Models as float32 (model, layer, 4 or 6). An impossible one is refused by name."""
    try:
        with np.errstate(over="ignore"):
            array = np.asarray(models, dtype=np.float32)
    except (TypeError, ValueError):
        raise InputError(
            "The models are not one array of numbers. Give every model the same number of layers; "
            "pad with layers of no thickness."
        ) from None
    if array.ndim not in (2, 3) or array.shape[-1] not in (4, 6) or array.shape[-2] == 0:
        raise InputError(
            f"The models have shape {array.shape}. Give (model, layer, 4) or (layer, 4): "
            "thickness, Vp, Vs and density, the last layer the half-space. Qp and Qs may follow."
        )
    if array.shape[-2] > MAX_LAYERS:
        raise InputError(f"A model has at most {MAX_LAYERS} layers. Merge some of them.")
    array = array[None] if array.ndim == 2 else array
    for first in range(0, len(array), 1024):  # blocks that stay in cache
        _check_block(array[first : first + 1024], first, len(array) > 1, spherical)
    return array


def _check_block(block: np.ndarray, first: int, is_batch: bool, spherical: bool) -> None:
    thickness, vp, vs, density, *quality = np.moveaxis(block, -1, 0).copy()
    thickness[:, -1] = 0
    may_be_water = np.arange(block.shape[1]) < min(1, block.shape[1] - 1)
    rules = [
        (0, (thickness >= 0) & (thickness < np.inf), "give a thickness of zero or more"),
        (1, (vp > 0) & (vp < MAX_VELOCITY_KM_S), f"give km/s, between 0 and {MAX_VELOCITY_KM_S:g}"),
        (2, vs >= 0, "give km/s, zero or more"),
        (2, (vs > 0) | may_be_water, "only the top layer may be water, and over a solid"),
        (2, vs < vp * np.sqrt(0.75, dtype="f"), "Vp must exceed 1.155 Vs; check the column order"),
        (
            3,
            (density > 0) & (density < MAX_DENSITY_G_CM3),
            f"give g/cm³, between 0 and {MAX_DENSITY_G_CM3:g}",
        ),
    ]
    rules += [
        (column, (q == 0) | (q >= MIN_Q), f"give a Q of {MIN_Q:g} or more, or 0 for no loss")
        for column, q in enumerate(quality, 4)
    ]
    if spherical and not thickness.sum(axis=1).max() <= MAX_SPHERICAL_DEPTH_KM:
        remedy = f"a spherical model ends by {MAX_SPHERICAL_DEPTH_KM:g} km; check the unit"
        rules.append((0, thickness.cumsum(axis=1) <= MAX_SPHERICAL_DEPTH_KM, remedy))
    for column, holds, remedy in rules:
        if not holds.all():
            model, layer = np.argwhere(~holds)[0]
            where = f"layer {layer + 1}" + (f" of the model at index {first + model}" * is_batch)
            value = block[model, layer, column]
            raise InputError(f"{COLUMNS[column]} cannot be {value:g} in {where}: {remedy}.")
