"""`correlate`: from continuous records to stacked correlations.

noise/correlate.py has the algorithm. Here, job.py plans a run, previous.py finds what an older
store gives it, and run.py has its tasks done: reading.py, summing.py and weighting.py.
"""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisgpu.compute.choice import check_choice
from seisgpu.compute.cluster import task_runner
from seisgpu.errors import InputError
from seisgpu.io.archive import open_archive
from seisgpu.io.correlations.history import History, read_history
from seisgpu.io.correlations.rows import KIND
from seisgpu.io.safe.outputs import PathLike, check_output, name_to_keep, takes_overwrite
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.station_days import StationDays
from seisgpu.progress import log
from seisgpu.workflow.correlate import previous
from seisgpu.workflow.correlate.job import plan_job
from seisgpu.workflow.correlate.needs import core_seconds
from seisgpu.workflow.correlate.reporting import report_outcome, report_plan
from seisgpu.workflow.correlate.run import CorrelationRun

if TYPE_CHECKING:
    import pandas as pd

    from seisgpu.data.correlations import Correlations


@takes_overwrite
def correlate(
    data: Any,
    out: PathLike | None = None,
    *,
    stations: Any = None,
    scheduler: str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> "pd.DataFrame | Correlations":
    """Correlate every pair of stations. Without `out` the result is a `Correlations`, and no file
    is left. With it, the stacks go to that store, and the result is its table of pairs.

    `data` is an ObsPy Stream, or files, folders or patterns, or a list of these. `stations` may be
    an ObsPy inventory, a table or files. The same call resumes an interrupted run, and adds new
    days to a finished store. Either way the result is that of one run on the present inputs.
    """
    from seisgpu.io.correlations.lazy import read_correlations
    from seisgpu.io.correlations.store import open_store

    given = CorrelateSettings.parse(settings)
    if out is not None:
        path = make_store(data, out, stations, given, scheduler, backend, threads)
        with open_store(path, self_pairs=True) as store:
            return store.pairs
    if scheduler is not None or given.append:
        flag = "--append" if given.append else "--scheduler"
        raise InputError(f"{flag} needs a store on disk. Give --out.")
    with tempfile.TemporaryDirectory(prefix="seisgpu-") as folder:
        path = Path(folder, "correlations.h5")
        make_store(data, path, stations, given, None, backend, threads, is_temporary=True)
        return read_correlations(path).load()


def make_store(
    data: Any,
    out: PathLike,
    stations: Any,
    given: CorrelateSettings,
    scheduler: str | None,
    backend: str,
    threads: int | None,
    is_temporary: bool = False,
) -> Path:
    """All of `correlate` but its table: importing pandas is a large part of a short run."""
    target = check_output(out, [data, stations, given.pairs], KIND).resolve()
    threads = check_choice(backend, threads)
    if given.append and target.exists():
        if (history := read_history(target)) is None:
            raise InputError(
                f"--append cannot add to {out}: it is no whole store from correlate. Change --out."
            )
        given = previous.settings_to_append(given, history)
    archive = open_archive(data, stations, given, response=given.response, threads=threads)
    with work_folder(target, is_temporary) as folder:
        old = read_history(target)
        job = plan_job(archive, given, previous.inherit(old, given))
        report_plan(job)
        table = job.list_station_days()
        if old and given.append:
            previous.keep_absent_days(target, old, job, table)
        if old and previous.is_up_to_date(old, job, table):
            log.info("%s is up to date.", out)
            history = old
        else:
            base = previous.find_previous(target, old, job, table) if old else None
            is_day_new = base.is_day_changed if base else np.ones(len(job.days), bool)
            size_s = sum(core_seconds(job, is_day_new))
            with task_runner(
                scheduler, backend, threads, stage="correlate", core_seconds=size_s
            ) as runner:
                finished, history = CorrelationRun(job, table, base, folder, runner).complete()
            why_kept = _why_to_keep(target, old, table)
            kept = name_to_keep(target) if why_kept else None
            finished.publish(target, kept)
            if kept:
                log.warning("The old %s %s, and is kept as %s.", out, why_kept, kept)
            if not is_temporary:
                log.info("Wrote %s.", out)
    report_outcome(job, history)
    return target


def _why_to_keep(path: Path, old: History | None, table: StationDays) -> str:
    """Why the file that a new store replaces may hold something that the new one lacks."""
    if old:
        return "held stacks of other records" * previous.holds_other_records(old, table)
    if not path.exists():
        return ""
    from seisgpu.io.safe.kinds import DAMAGED, kind_of  # which imports pandas

    return {DAMAGED: "is damaged", KIND: "was not made by correlate"}.get(kind_of(path), "")
