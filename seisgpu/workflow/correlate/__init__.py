"""`correlate`: from an archive of continuous records to a store of stacked correlations."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisgpu.compute.cluster import task_runner
from seisgpu.io.archive import open_archive
from seisgpu.io.correlations.ledger import count_stacked_pairs, read_ledger
from seisgpu.io.safe.atomic import PathLike, check_output
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.progress import log
from seisgpu.workflow.correlate.job import plan_job
from seisgpu.workflow.correlate.previous import find_previous
from seisgpu.workflow.correlate.reporting import report_account, report_plan
from seisgpu.workflow.correlate.run import Run

if TYPE_CHECKING:
    import pandas as pd


def correlate(
    data: Any,
    out: PathLike,
    *,
    stations: Any = None,
    scheduler: str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Correlate every pair of stations into the store `out`, and return its table of pairs.

    `data` and `stations` are files, folders or patterns, or lists of them; `stations` may also be
    a table or an ObsPy inventory. The same call resumes an interrupted run, and adds new days to a
    finished store. Either way the result is that of one run on the present inputs.
    """
    from seisgpu.io.correlations.store import open_store

    given = CorrelateSettings.parse(settings)
    with open_store(make_store(data, out, stations, given, scheduler, backend, threads)) as store:
        return store.pairs


def make_store(
    data: Any,
    out: PathLike,
    stations: Any,
    given: CorrelateSettings,
    scheduler: str | None,
    backend: str,
    threads: int | None,
) -> Path:
    """All of `correlate` but its table: importing pandas is a large part of a short run."""
    target = check_output(out, [given.pairs]).resolve()
    with task_runner(scheduler, backend, threads) as runner:
        archive = open_archive(data, stations, given, response=given.response, threads=threads)
        if target.exists() and read_ledger(target) is None:  # a store may lie among its records
            check_output(out, archive.files)
        job = plan_job(archive, given)
        report_plan(job)
        account = job.open_account()
        with work_folder(target) as folder:
            ledger = read_ledger(target)
            is_same_run = ledger is not None and ledger.run_key == job.run_key(account)
            if ledger and is_same_run and (ledger.account.keys == account.keys).all():
                log.info("%s is up to date.", out)
            else:
                previous = find_previous(target, ledger, job, account)
                ledger = Run(job, account, previous, folder, runner).complete(target)
                log.info("Wrote %s.", out)
            pairs_kept = count_stacked_pairs(target)
    report_account(job, ledger, pairs_kept)
    return target
