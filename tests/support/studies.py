"""Editing study files, and scoring a study against the demo's Earth."""

import tomllib

import numpy as np
import xarray as xr

from seisgpu.data.maps import grid_of
from seisgpu.io.models.emc import read_model
from seisgpu.study.demo import EARTH
from seisgpu.study.template import study_text


def edit(study, **changes):
    """Set values by table; `top` is the lines before the first. None restores a default."""
    content = tomllib.loads(study.read_text(encoding="utf-8"))
    tables = {name: content.pop(name) for name in list(content) if isinstance(content[name], dict)}
    tables[""] = content
    for name, values in changes.items():
        name = "" if name == "top" else name
        merged = tables.get(name, {}) | values
        tables[name] = {key: value for key, value in merged.items() if value is not None}
    study.write_text(study_text(tables), encoding="utf-8")
    return study


def statuses(table):
    return dict(zip(table["stage"], table["status"], strict=True))


def rms(values):
    values = np.asarray(values)
    assert np.isfinite(values).any()
    return float(np.sqrt(np.nanmean(values**2)))


def model_errors(results):
    """The model, and the model less the truth."""
    model = read_model(results / "model.nc")
    return model, model - EARTH.model(grid_of(model), model["depth"].to_numpy())


def site_errors(results):
    """The profiles, and the errors of their Moho and sediment."""
    profiles = xr.load_dataset(results / "profiles.nc")
    sediment_km, moho_km = EARTH.interfaces_km(profiles["lat"].values, profiles["lon"].values)
    return profiles, profiles["moho_mean"] - moho_km, profiles["sediment_mean"] - sediment_km
