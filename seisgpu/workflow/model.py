"""`model`: profiles to a 3-D model."""

from typing import Any

import numpy as np
import xarray as xr

from seisgpu.earth.layers import MAX_VELOCITY_KM_S
from seisgpu.errors import InputError
from seisgpu.imaging.model import assemble
from seisgpu.io.models.emc import surfaces_path, write_model
from seisgpu.io.models.grids import GridSource, name_of, read_netcdf
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.maps.settings import ModelSettings
from seisgpu.progress import log, report_counts
from seisgpu.workflow.host import host_threads

_NEWEST_PROFILES = 1
_NEEDED_AXES = {"vs_mean": {"site", "depth"}, "depth": {"depth"}, "lat": {"site"}, "lon": {"site"}}


@takes_overwrite
def model(
    profiles: GridSource,
    out: PathLike | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Grid profiles into a 3-D model of Vs, with sediment thickness, Moho depth and its Vs jump.

    The result holds both. `out` takes the 3-D variables, and `NAME-surfaces.nc` the others.
    """
    chosen = ModelSettings.parse(settings)
    if out is not None:
        check_output(surfaces_path(check_output(out, [profiles], "model")), [profiles], "surfaces")
    host_threads(backend, threads)
    result, counts = assemble(_read_profiles(profiles), chosen)
    written = [] if out is None else write_model(result, out, chosen.keywords())
    mapped = result["vs"].notnull().any("depth")
    log.info("Gridded %d depths on %d by %d nodes.", result.sizes["depth"], *mapped.shape)
    report_counts("sites", counts)
    report_counts(
        "nodes",
        {"ok": int(mapped.sum()), "far from every site (--max-distance)": int((~mapped).sum())},
    )
    for path in written:
        log.info("Wrote %s.", path)
    return result


def _read_profiles(source: GridSource) -> xr.Dataset:
    profiles = read_netcdf(source, "profiles", _NEWEST_PROFILES)
    for name, axes in _NEEDED_AXES.items():
        found = profiles.variables.get(name)
        if found is None or set(found.dims) != axes or found.dtype.kind not in "fiu":
            raise InputError(
                f"{name_of(source)} has no numbers {name} on ({', '.join(sorted(axes)[::-1])}). "
                "Give the profiles that invert makes of sites with lat and lon."
            )
    # A file from before checksums shows damage only so. Water may lie above the rock, not in it.
    vs = profiles["vs_mean"].sortby("depth").transpose("site", "depth").to_numpy()
    is_rock = np.maximum.accumulate(vs > 0, axis=1)
    is_rock[:, -1] = True
    if (is_wrong := (is_rock & (vs <= 0)) | (vs > MAX_VELOCITY_KM_S)).any():
        raise InputError(
            f"{name_of(source)} has a Vs of {vs[is_wrong][0]:g} at {is_wrong.any(axis=1).sum()} "
            "site(s), so it is damaged or not in km/s. Copy it again, or make it again."
        )
    return profiles
