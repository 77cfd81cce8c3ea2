"""`invert`: from curves, paths or maps to shear-velocity profiles."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from seisgpu.compute.cluster import task_runner
from seisgpu.errors import InputError
from seisgpu.inversion.layout import PROFILES_KIND, PROFILES_VERSION
from seisgpu.inversion.mcmc.summary import NOT_CONVERGED
from seisgpu.inversion.observations.receiver_stations import (
    stacked_station,
    station_places,
    with_stations,
)
from seisgpu.inversion.profiles import invert_sites
from seisgpu.inversion.settings import InvertSettings
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.checkpoints import CheckpointFolder
from seisgpu.io.safe.netcdf import write_dataset
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import TableSource
from seisgpu.progress import log, report_counts
from seisgpu.workflow.invert.sites import Source, centre_sites, read_sites


@takes_overwrite
def invert(
    curves: Source | Sequence[Source],
    out: PathLike | None = None,
    *,
    zh: TableSource | None = None,
    rf: PathLike | Sequence[PathLike] | None = None,
    hk: TableSource | None = None,
    crust1: PathLike | None = None,
    centres: Source | None = None,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Sample a shear-velocity profile for each site, and return the profiles.

    `curves` is one or more of: a table of curves or paths, a SURF96 file, maps. With `out`, the
    file also holds the thinned samples, and an interrupted run resumes. `rf` is a store or SAC
    files of receiver functions, to fit as well.
    """
    chosen = InvertSettings.parse(settings)
    sources = list(curves) if isinstance(curves, list | tuple) else [curves]
    if not sources:
        raise InputError("There is nothing to invert. Give curves, paths or maps.")
    if chosen.sampler == "linear" and not rf:
        raise InputError("--sampler linear fits receiver functions. Give --rf, or another sampler.")
    receivers = None
    if rf:
        from seisgpu.io.receivers.source import ReceiverSource

        receivers = ReceiverSource(rf, chosen.slowness_header, chosen.sac_gauss)
    inputs = [*sources, zh, hk, centres, *(receivers.files if receivers else ())]
    path = None if out is None else check_output(out, [*inputs, crust1], PROFILES_KIND)
    stations = [stacked_station(traces, chosen) for traces in receivers or ()]
    sites = read_sites(sources, zh, chosen, station_places(stations) if stations else None)
    sites = centre_sites(sites, crust1, centres, hk, chosen.match_radius_km)
    if stations:
        sites = with_stations(sites, stations, chosen)
    checkpoints = None if path is None else CheckpointFolder(path)
    if checkpoints and checkpoints.count():
        log.info("Resuming from %s, where the data and settings are unchanged.", checkpoints.folder)
    # The matrices are tiny, and idle BLAS threads would spin on the sampler's cores.
    with task_runner(scheduler, backend, threads) as runner, threadpool_limits(1):
        profiles, posterior = invert_sites(sites, chosen, runner, checkpoints)
    if path and checkpoints:
        stamp = (PROFILES_KIND, PROFILES_VERSION, chosen.keywords())
        write_dataset(profiles, path, *stamp, groups={"posterior": posterior} if posterior else {})
        checkpoints.remove()
    # A site that has not converged is not dropped: it keeps its profile, and a warning names it.
    statuses = profiles["status"].to_numpy().tolist()
    report_counts("sites", Counter("ok" if x == NOT_CONVERGED else x for x in statuses))
    if path:
        log.info("Wrote %s.", out)
    return profiles
