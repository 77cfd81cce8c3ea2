"""The receiver-function variables of profiles.nc."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from seisgpu.inversion.joint_settings import ReceiverFitSettings
from seisgpu.inversion.observations.receiver_stacks import window_times
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.summary import Summary


def receiver_dataset(
    sites: Sequence[Site], summaries: Sequence[Summary], settings: ReceiverFitSettings
) -> xr.Dataset:
    """Whatever a site lacks is NaN, and `rf_status` says why it has no stacks."""
    time_s, results = window_times(settings), [summary.receivers for summary in summaries]
    most = max((sum(len(x.predicted) for x in one.phases) for one in results if one), default=0)
    traces = np.full((2, len(sites), most, len(time_s)), np.nan, np.float32)
    slowness, count = np.full((len(sites), most), np.nan), np.zeros((len(sites), most), int)
    is_s = np.zeros((len(sites), most), np.int8)
    numbers = np.full((2, 4, len(sites)), np.nan)  # of the first phase, and of S
    for row, whole in enumerate(results):
        used = slice(0)
        for result in whole.phases if whole else ():
            stacks = result.stacks
            used = slice(used.stop, used.stop + len(result.predicted))
            first = np.abs(time_s - stacks.time_s[0]).argmin()
            traces[:, row, used, first : first + len(stacks.time_s)] = stacks.data, result.predicted
            slowness[row, used], count[row, used] = stacks.slowness_s_km, stacks.count
            is_s[row, used] = stacks.phase == "S"
            own = np.array([result is whole, stacks.phase == "S"])
            numbers[own, :, row] = stacks.gauss, result.chi2, 1 - result.unexplained, result.scale
    stations = [site.station for site in sites if site.station]
    variables: dict[str, tuple] = {
        "rf_observed": (("site", "stack", "time"), traces[0]),
        "rf_predicted": (("site", "stack", "time"), traces[1]),
        "rf_slowness": (("site", "stack"), slowness, {"units": "s km-1"}),
        "rf_count": (("site", "stack"), count),
        "rf_station": ("site", [station.name for station in stations]),
        "rf_status": ("site", [station.fault or "ok" for station in stations]),
        "rf_back_azimuths": ("site", [result.group if result else "" for result in results]),
    }
    if is_s.any():
        variables["rf_is_s"] = (("site", "stack"), is_s)
    for prefix, rows in zip(("rf", "rf_s")[: 1 + is_s.any()], numbers, strict=False):
        for name, values in zip(("gauss", "chi2", "fit", "scale"), rows, strict=True):
            variables[f"{prefix}_{name}"] = ("site", values)
    return xr.Dataset(
        variables, {"time": ("time", time_s, {"long_name": "seconds after P, or before S"})}
    )
