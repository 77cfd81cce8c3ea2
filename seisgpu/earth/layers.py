"""What makes a layered model possible."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.errors import InputError

COLUMNS = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
MAX_LAYERS = 2000
MAX_SPHERICAL_DEPTH_KM = 3000.0
MAX_VELOCITY_KM_S = 20.0
MAX_DENSITY_G_CM3 = 20.0
MIN_Q = 5.0
_MAX_VS_VP = np.sqrt(np.float32(0.75))  # beyond it the bulk modulus is negative
_BLOCK = 1024  # models that stay in cache


def checked_models(models: ArrayLike, spherical: bool) -> np.ndarray:
    """Models as float32 (model, layer, 4 or 6). An impossible one is refused by name."""
    array = model_array(models)
    for first in range(0, len(array), _BLOCK):
        for index, fault in model_faults(array[first : first + _BLOCK], spherical).items():
            which = f" of the model at index {first + index}" * (len(array) > 1)
            raise InputError(fault.replace(":", f"{which}:", 1))
    return array


def model_array(models: ArrayLike) -> np.ndarray:
    """Models as float32 (model, layer, 4 or 6), whatever their values."""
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
    return array[None] if array.ndim == 2 else array


def model_faults(models: np.ndarray, spherical: bool) -> dict[int, str]:
    """Why each impossible one of (model, layer, 4 or 6) is so, by its index."""
    low, high = _limits(*models.shape[1:])
    holds = models >= low
    holds &= models <= high
    holds[:, -1, 0] = True  # the half-space's thickness is not used
    holds[..., 2] &= models[..., 2] < _MAX_VS_VP * models[..., 1]
    if models.shape[-1] > 4:
        holds[..., 4:] |= models[..., 4:] == 0
    if spherical:
        holds[:, :-1, 0] &= models[:, :-1, 0].cumsum(axis=1) <= MAX_SPHERICAL_DEPTH_KM
    if np.count_nonzero(holds) == holds.size:  # several times quicker than `all` for one model
        return {}
    faults = {}
    for index in np.flatnonzero(~holds.all(axis=(1, 2))):
        column, layer = np.argwhere(~holds[index].T)[0]
        value = models[index, layer, column]
        remedy = _remedy(column, value)
        faults[int(index)] = (
            f"{COLUMNS[column]} cannot be {value:g} in layer {layer + 1}: {remedy}."
        )
    return faults


@lru_cache(16)
def _limits(layers: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest value of each cell."""
    least, most = np.finfo(np.float32).tiny, np.finfo(np.float32).max
    low = np.tile(np.array([0, least, least, least, MIN_Q, MIN_Q], np.float32), (layers, 1))
    low[0, 2] = 0 if layers > 1 else least  # water
    tops = [most, MAX_VELOCITY_KM_S, MAX_VELOCITY_KM_S, MAX_DENSITY_G_CM3, np.inf, np.inf]
    high = np.tile(np.array(tops, np.float32), (layers, 1))
    return low[None, :, :columns].copy(), high[None, :, :columns].copy()


def _remedy(column: int, value: float) -> str:
    if column == 0 and 0 <= value < np.inf:
        return f"a spherical model ends by {MAX_SPHERICAL_DEPTH_KM:g} km; check the unit"
    if column == 2 and value == 0:
        return "only the top layer may be water, and over a solid"
    if column == 2 and value > 0:
        return "Vp must exceed 1.155 Vs; check the column order"
    return (
        "give a thickness of zero or more",
        f"give km/s, between 0 and {MAX_VELOCITY_KM_S:g}",
        "give km/s, zero or more",
        f"give g/cm³, between 0 and {MAX_DENSITY_G_CM3:g}",
        f"give a Q of {MIN_Q:g} or more, or 0 for no loss",
    )[min(column, 4)]
