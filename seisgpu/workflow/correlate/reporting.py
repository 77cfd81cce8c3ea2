"""What `correlate` says before it starts and when it ends."""

from collections import Counter

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.archive.notices import some_of
from seisgpu.io.correlations.ledger import Ledger
from seisgpu.noise.account import NO_DATA, OK
from seisgpu.progress import log, report_counts
from seisgpu.workflow.correlate.job import Job


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def report_plan(job: Job) -> None:
    recipe = job.recipe
    log.info(
        "Correlating %s of %d stations over %s: %s at %g Hz, %g to %g s, "
        "windows of %g s, lags to %g s, %s.",
        counted(len(job.pairs), "pair"),
        sum(station.name not in job.left_out for station in job.stations),
        counted(len(job.archive.days), "day"),
        "nine components" if recipe.components == "ZNE" else "ZZ",
        recipe.rate_hz,
        *recipe.band_s,
        recipe.window_s,
        recipe.max_lag_s,
        f"{recipe.substack_days}-day sub-stacks" if recipe.substacks else "no sub-stacks",
    )


def report_account(job: Job, ledger: Ledger, pairs_kept: int) -> None:
    account, used = ledger.account, ledger.status == OK
    if idle := [name for name, days in zip(account.stations, used, strict=True) if not days.any()]:
        log.warning("No day of %s is used.", some_of(idle))
    report_counts("station-days", Counter(ledger.status.flat))
    for reason in sorted(set(ledger.status.flat) - {OK, NO_DATA}):
        rows = np.flatnonzero((ledger.status == reason).any(axis=1))
        log.info("  %s: at %s", reason, some_of([account.stations[row] for row in rows]))
    day_windows = job.recipe.day_windows
    report_counts("windows of those days", account.window_counts(used, day_windows, 0))
    if job.recipe.components == "ZNE":
        has_three = [len(station.components) == 3 for station in job.stations]
        used &= np.pad(has_three, (0, len(used) - len(has_three)))[:, None]
        counts = account.window_counts(used, day_windows, 1)
        if counts.keys() - {OK}:
            report_counts("windows on the horizontals", counts)
    report_counts("pairs", {OK: pairs_kept, "no common window": len(job.pairs) - pairs_kept})


def nothing_in_common(job: Job, status: np.ndarray) -> InputError:
    counts = ", ".join(f"{count} {reason}" for reason, count in Counter(status.flat).most_common())
    return InputError(
        f"No two stations share a whole window of {job.recipe.window_s:g} s. Station-days: "
        f"{counts}. Check that the records overlap in time (seisgpu scan shows it); for short or "
        "broken ones, lower --window or raise --max-gap."
    )
