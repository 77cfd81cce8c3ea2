"""Sensitivity kernels, as central differences over one batch of perturbed models."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seisgpu.compute import Backend
from seisgpu.earth.layers import checked_models
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import surface_waves
from seisgpu.errors import InputError

PARAMETERS = ("vp", "vs", "density")
_STEP = 0.01


def sensitivity_kernels(
    model: ArrayLike, settings: ForwardSettings, backend: Backend
) -> xr.Dataset:
    """d ln(observable) / d ln(parameter) of each layer, on (parameter, period, layer)."""
    layers, *others = checked_models(model, not settings.flat)
    if others:
        raise InputError("Sensitivity kernels are for one model. Give an array of (layer, 4).")
    count = len(layers)
    factors = np.ones((2, len(PARAMETERS), count, *layers.shape), np.float32)
    for index in range(len(PARAMETERS)):
        factors[:, index, range(count), range(count), index + 1] = np.exp([[_STEP], [-_STEP]])
    waves = surface_waves((factors * layers).reshape(-1, *layers.shape), settings, backend)

    def derivative(values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
        raised, lowered = np.log(values).reshape(2, len(PARAMETERS), count, -1)
        return ("parameter", "period", "layer"), (raised - lowered).swapaxes(1, 2) / (2 * _STEP)

    names = ("phase", "group", "zh") if settings.wave == "rayleigh" else ("phase", "group")
    thickness_km = np.append(layers[:-1, 0], np.inf)
    return xr.Dataset(
        {name: derivative(getattr(waves, name)) for name in names},
        coords={
            "parameter": list(PARAMETERS),
            "period": ("period", waves.period_s, {"units": "s"}),
            "top_km": ("layer", np.append(0, thickness_km[:-1].cumsum())),
            "thickness_km": ("layer", thickness_km),
        },
        attrs={
            "wave": settings.wave,
            "mode": settings.mode,
            "definition": "d ln(observable) / d ln(layer's parameter)",
        },
    )
