"""The 3-D model and its surfaces, by the conventions of EarthScope's Earth Model Collaboration."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seisgpu.errors import InputError
from seisgpu.io.models.grids import on_rising_axes, read_netcdf, write_grids
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.netcdf import lazy_if_large

_REPOSITORY = {"repository_name": "EMC", "repository_institution": "EarthScope DS"}


def surfaces_path(model_path: PathLike) -> Path:
    """Where the surfaces go: the EMC allows no 2-D variable in a 3-D file."""
    return Path(model_path).with_stem(f"{Path(model_path).stem}-surfaces")


def write_model(model: xr.Dataset, path: PathLike, settings: Mapping[str, Any]) -> list[Path]:
    """Write the 3-D variables, and the 2-D ones beside them. Returns the files written."""
    surfaces = model.drop_dims("depth")
    volume = model.drop_vars(list(surfaces))
    written = [Path(path)]
    with together():
        if surfaces.data_vars:
            written.append(surfaces_path(path))
            write_grids(_with_metadata(surfaces, settings), written[1], "surfaces", settings)
            volume = volume.assign_attrs(surfaces_file=written[1].name)
        write_grids(_with_metadata(volume, settings), path, "model", settings)
    return written


def read_model(path: PathLike) -> xr.Dataset:
    """A model, with its surfaces if they are still beside it and on its grid."""
    model = read_netcdf(lazy_if_large(path), "model")
    if "seisgpu_format" not in model.attrs:
        model = on_rising_axes(model, ("depth", "latitude", "longitude"), str(path))
        return model.assign(vs_std=model.get("vs_std", model["vs"] * np.nan))[["vs", "vs_std"]]
    beside = surfaces_path(path)
    if "surfaces_file" not in model.attrs or not beside.is_file():
        return model
    surfaces = read_netcdf(beside, "surfaces")
    if not surfaces.coords.equals(model.drop_dims("depth").coords):
        raise InputError(f"{beside} is not on the grid of {path}. Make the model again.")
    return model.assign(surfaces)


def _with_metadata(dataset: xr.Dataset, settings: Mapping[str, Any]) -> xr.Dataset:
    dataset = dataset.copy()
    for variable in dataset.values():
        text = f"{variable.attrs['long_name']} ({variable.attrs['units'].replace('.s-1', '/s')})"
        variable.attrs.update(display_name=text[0].upper() + text[1:], source="data-derived")
    is_volume = "depth" in dataset.dims
    subject = "shear velocity" if is_volume else "crustal interfaces"
    credits = {
        "author_name": settings["author"],
        "author_institution": settings["institution"],
        "reference": settings["reference"],
    }
    dois = {name: _as_doi(settings.get(name)) for name in ("reference_pid", "repository_pid")}
    credits |= dois | {
        name: settings.get(name) or usual * any(dois.values())
        for name, usual in _REPOSITORY.items()
    }
    return dataset.assign_attrs(
        {
            "Conventions": "CF-1.0",
            "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
            "title": f"{settings['name']}: {subject}",
            "summary": f"A model of {subject} with uncertainties, gridded from 1-D profiles.",
            "id": settings["name"],
            "model": settings["name"],
            "model_type": "Earth model",
            "model_subtype": subject,
            "data_revision": "r0.0",
            "year": settings.get("year") or str(datetime.now(UTC).year),
            "grid_ref": "latitude_longitude",
            "grid_dim": "3D" if is_volume else "2D",
            "data_layout": "vertex",
        }
        | {name: text for name, text in credits.items() if text}
        | _extent(dataset)
    )


def _as_doi(text: str | None) -> str:
    """The EMC wants doi:10.…, where people paste a link or the bare number."""
    return re.sub(
        r"(?i)^(https?://(dx\.)?doi\.org/|doi:\s*)?(?=10\.)", "doi:", (text or "").strip()
    )


def _extent(dataset: xr.Dataset) -> dict[str, Any]:
    extent: dict[str, Any] = {}
    for word, name in (("lat", "latitude"), ("lon", "longitude"), ("vertical", "depth")):
        if name in dataset.dims:
            axis = dataset[name].to_numpy()
            facts = {"min": axis[0], "max": axis[-1], "units": dataset[name].attrs["units"]}
            if name == "depth":
                facts["positive"] = "down"
            else:
                facts["resolution"] = round(axis[1] - axis[0], 10)
            extent |= {f"geospatial_{word}_{fact}": value for fact, value in facts.items()}
    return extent
