"""`invert`: from curves, paths or maps to shear-velocity profiles."""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import xarray as xr

import seisgpu.io.posterior  # noqa: F401
from seisgpu.compute import choose_backend
from seisgpu.compute.cluster import LocalRunner, Runner, task_runner
from seisgpu.compute.threads import blas_threads
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.inversion.layout import PROFILES_KIND, PROFILES_VERSION
from seisgpu.inversion.observations.receiver_stations import (
    sites_at,
    stacked_stations,
    station_places,
    with_stations,
)
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.profiles import core_seconds, invert_sites
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import NOT_CONVERGED
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.checkpoints import CheckpointFolder
from seisgpu.io.safe.netcdf import is_netcdf, write_dataset
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_a, is_path
from seisgpu.io.tables import TableSource
from seisgpu.progress import log, report_counts
from seisgpu.workflow.invert.sites import Source, centre_sites, read_sites, selected


@takes_overwrite
def invert(
    curves: Source | Sequence[Source] | None = None,
    out: PathLike | None = None,
    *,
    zh: TableSource | None = None,
    rf: PathLike | Sequence[PathLike] | None = None,
    hk: TableSource | None = None,
    crust1: PathLike | None = None,
    centres: Source | None = None,
    reference: Source | None = None,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Sample a shear-velocity profile for each site, and return the profiles.

    `curves` is one or more of: a table of curves or paths, a SURF96 file, maps. `rf` is receiver
    functions, to fit as well or alone. The result's `posterior` holds the thinned samples. With
    `out`, so does the file, and an interrupted run resumes.
    """
    chosen = InvertSettings.parse(settings)
    given = list(curves) if isinstance(curves, list | tuple) else [curves] * (curves is not None)
    sources = [source for source in given if not _holds_receiver_functions(source)]
    traces = [source for source in given if _holds_receiver_functions(source)]
    traces += list(rf) if isinstance(rf, list | tuple) else [rf] * (rf is not None)
    if not (sources or traces):
        raise InputError("There is nothing to invert. Give curves, paths, maps or --rf.")
    if chosen.sampler == "linear" and not traces:
        raise InputError("--sampler linear fits receiver functions. Give --rf, or another sampler.")
    receivers = None
    if traces:
        from seisgpu.io.receivers.source import ReceiverSource

        receivers = ReceiverSource(traces, chosen.slowness_header, chosen.sac_gauss, phases="PS")
    inputs = [*sources, zh, hk, centres, reference, *(receivers.files if receivers else ())]
    path = None if out is None else check_output(out, [*inputs, crust1], PROFILES_KIND)
    stations = stacked_stations(receivers or (), chosen)
    if sources:
        sites = read_sites(sources, zh, chosen, station_places(stations) if stations else None)
    elif zh is not None:
        sites = read_sites([zh], None, chosen)
    else:
        names = selected([station.name for station in stations], chosen.select)
        sites = sites_at([station for station in stations if station.name in names])
    sites = centre_sites(
        sites,
        crust1=crust1,
        reference=reference,
        centres=centres,
        hk=hk,
        radius_km=chosen.match_radius_km,
    )
    if stations:
        sites = with_stations(sites, stations, chosen)
    checkpoints = None if path is None else CheckpointFolder(path)
    if checkpoints and checkpoints.count():
        log.info("Resuming from %s, where the data and settings are unchanged.", checkpoints.folder)
    # The matrices are tiny, and idle BLAS threads would spin on the sampler's cores.
    with _runner(sites, chosen, scheduler, backend, threads) as runner, blas_threads(1):
        chosen = chosen.for_device(runner.device)
        profiles, posterior = invert_sites(sites, chosen, runner, checkpoints)
    if path and checkpoints:
        stamp = (
            PROFILES_KIND,
            PROFILES_VERSION,
            chosen.keywords() | {"flexible": chosen.is_flexible},
        )
        write_dataset(profiles, path, *stamp, groups={"posterior": posterior} if posterior else {})
        checkpoints.remove()
    # A site that has not converged is not dropped: it keeps its profile, and a warning names it.
    statuses = profiles["status"].to_numpy().tolist()
    report_counts("sites", Counter("ok" if x == NOT_CONVERGED else x for x in statuses))
    if path:
        log.info("Wrote %s.", out)
    return remember(profiles, kind=PROFILES_KIND, posterior=posterior)


def _holds_receiver_functions(source: Any) -> bool:
    if is_path(source):
        return is_netcdf(source) and stored_kind(source) == "receiver_functions"
    return is_a(source, "ReceiverFunctionSet")


def _runner(
    sites: Sequence[Site],
    settings: InvertSettings,
    scheduler: str | None,
    backend: str,
    threads: int | None,
) -> AbstractContextManager[Runner]:
    if scheduler is not None:
        return task_runner(scheduler, backend, threads)
    stage = None if settings.sampler == "linear" else "invert"
    chosen = choose_backend(
        backend, threads, stage=stage, core_seconds=core_seconds(sites, settings)
    )
    return nullcontext(LocalRunner(chosen))
