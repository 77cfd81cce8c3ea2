"""What guides `dispersion`: a reference curve, a diagnosis of the stations, and maps."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import TableSource, accepted, name_of, read_table
from seisgpu.measure.ftan.quality import STATUSES
from seisgpu.measure.ftan.reference import Curve
from seisgpu.measure.ftan.second_pass import MapTimes
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.progress import log

if TYPE_CHECKING:
    import xarray as xr

_PHASE_LIMITS_KM_S = (0.02, 10)
_MIN_MAPPED_PATHS = 50
_MIN_AMBIGUOUS_SHARE = 0.01
_MAP_NODES = 900  # a count of cycles needs only the broad anomalies
_PATHS_AT_ONCE = 8000


def read_reference(source: TableSource, wave: str) -> Curve:
    """The median at each period, so that a table of many sites or paths serves too."""
    table = accepted(read_table(source, required=["period_s", "phase_km_s"]))
    if "wave" in table:
        table = table[table["wave"].fillna(wave) == wave]
    curve = table[(table["period_s"] > 0) & (table["phase_km_s"] > 0)]
    curve = curve.groupby("period_s")["phase_km_s"].median()
    if curve.empty:
        raise InputError(f"{name_of(source)} has no {wave} phase velocity. Change --reference.")
    if not curve.between(*_PHASE_LIMITS_KM_S).all():
        raise InputError(
            f"{name_of(source)} has phase velocities of {curve.min():g} to {curve.max():g}. "
            "Give --reference in km/s."
        )
    return Curve(curve.index.to_numpy(float), curve.to_numpy(float))


def read_given_maps(source: "PathLike | xr.Dataset", wave: str) -> "xr.Dataset":
    from seisgpu.data.maps import split_waves
    from seisgpu.io.models.grids import read_maps

    maps = read_maps(source)
    if "phase" not in split_waves(maps).get(wave, ()):
        raise InputError(f"--maps holds no {wave} phase velocity. Give maps of that wave.")
    return maps


def wants_own_maps(status: np.ndarray, settings: DispersionSettings) -> bool:
    if settings.max_phase_residual_s or settings.max_group_residual_s:
        return True
    if settings.second_pass is not None:
        return settings.second_pass
    kept, ambiguous = status == 0, status == STATUSES.index("ambiguous cycle")
    is_mappable = kept.sum(axis=0).max() >= _MIN_MAPPED_PATHS
    return bool(is_mappable and ambiguous.sum() > _MIN_AMBIGUOUS_SHARE * kept.sum())


def own_maps(
    table: pd.DataFrame, settings: DispersionSettings, threads: int
) -> "xr.Dataset | None":
    """Coarse maps from the first picks, or None where those are too few."""
    from seisgpu.maps.settings import TomographySettings
    from seisgpu.maps.tomography import make_maps

    columns = ["lat1", "lon1", "lat2", "lon2", "distance_km", "wave", "period_s", "phase_km_s"]
    columns += ["group_km_s"] if settings.max_group_residual_s else []
    coarse = TomographySettings(resolution=False, max_nodes=_MAP_NODES)
    try:
        return make_maps(accepted(table)[columns].reset_index(drop=True), coarse, threads).maps
    except InputError as error:
        log.warning("There is no second pass, because no map could be made: %s", error)
        return None


def map_times(
    maps: "xr.Dataset", pairs: pd.DataFrame, period_s: np.ndarray, settings: DispersionSettings
) -> MapTimes:
    from seisgpu.maps.sampling import predict_times

    ends = pairs[["lat1", "lon1", "lat2", "lon2"]].to_numpy(float)
    placed = np.flatnonzero(np.isfinite(ends).all(axis=1))
    times = MapTimes(*np.full((2, len(ends), len(period_s)), np.nan, np.float32))
    for first in range(0, len(placed), _PATHS_AT_ONCE):
        rows = placed[first : first + _PATHS_AT_ONCE]
        times.phase_s[rows] = predict_times(maps, ends[rows], period_s, settings.wave, "phase")
        if settings.max_group_residual_s:
            times.group_s[rows] = predict_times(maps, ends[rows], period_s, settings.wave, "group")
    if np.isnan(times.phase_s).all():
        log.warning("The maps cover none of the paths at these periods.")
    return times
