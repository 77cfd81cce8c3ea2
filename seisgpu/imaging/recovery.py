"""How well a 3-D model recovers a known one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from seisgpu.data.maps import grid_of
from seisgpu.errors import InputError

INTERFACES = {"sediment": "Sediment thickness (km)", "moho": "Moho depth (km)"}
_RANGE_ENDS_KM = (5, 25, 50, 100)


class Score(NamedTuple):
    """Of recovered minus true. `covered` is the share of nodes within two stated deviations."""

    bias: float
    rms: float
    stated: float
    covered: float


def truth_on(model: xr.Dataset, truth: xr.Dataset) -> xr.Dataset:
    """The truth's Vs and interfaces at the model's nodes; NaN where either has no value."""
    if "vs" not in truth or set(truth["vs"].dims) != set(model["vs"].dims):
        raise InputError("The true model needs vs on depth, latitude and longitude.")
    truth = truth.sortby(list(model["vs"].dims))
    names = [name for name in ("vs", *INTERFACES) if name in truth and name in model]
    truth = truth[names].interp(depth=model["depth"]).transpose(*model["vs"].dims)
    known = model[names].copy(
        data={x: grid_of(truth).resample(truth[x].to_numpy(), grid_of(model)) for x in names}
    )
    known = known.where(model[names].notnull())
    if known["vs"].isnull().all():
        raise InputError("The true model does not overlap the recovered one. Check `truth`.")
    return known


def recovery_scores(model: xr.Dataset, truth: xr.Dataset) -> dict[str, Score]:
    """Of the interfaces, and of Vs in ranges of depth. `truth` is on the model's nodes."""
    depth_km = truth["vs"].dropna("depth", how="all")["depth"].to_numpy()
    ends_km = [depth_km[0], *(x for x in _RANGE_ENDS_KM if depth_km[0] < x < depth_km[-1])]
    errors = model[list(truth)] - truth
    parts = {INTERFACES[x]: (errors[x], model[f"{x}_std"]) for x in INTERFACES if x in truth}
    for top_km, bottom_km in pairwise([*ends_km, depth_km[-1]]):
        inside = {"depth": slice(top_km, bottom_km)}
        name = f"Vs at {top_km:.3g} to {bottom_km:.3g} km (km/s)"
        parts[name] = errors["vs"].sel(inside), model["vs_std"].sel(inside)
    return {name: _score(*part) for name, part in parts.items() if part[0].notnull().any()}


def _score(errors: xr.DataArray, deviations: xr.DataArray) -> Score:
    is_known = errors.notnull().to_numpy()
    error, deviation = errors.to_numpy()[is_known], deviations.to_numpy()[is_known]
    rms, stated = (float(np.sqrt(np.mean(x**2))) for x in (error, deviation))
    return Score(float(error.mean()), rms, stated, float(np.mean(abs(error) <= 2 * deviation)))
