"""What `correlate` says before it starts and when it ends."""

from collections import Counter

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.archive.notices import some_of
from seisgpu.io.correlations.history import History
from seisgpu.noise.station_days import NO_DATA, NO_VERTICAL, OK
from seisgpu.progress import log, report_counts
from seisgpu.workflow.correlate.job import Job, has_horizontals


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def report_plan(job: Job) -> None:
    recipe, hours = job.recipe, job.recipe.substack_hours
    length = f"{hours:g}-hour" if hours else f"{recipe.substack_days}-day"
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
        f"{length} sub-stacks" if recipe.substacks else "no sub-stacks",
    )
    horizontal = [station.name for station in job.archive.stations if has_horizontals(station)]
    passed_over = [name for name in horizontal if job.left_out.get(name) == NO_VERTICAL]
    if passed_over and job.settings.components != "Z":
        log.warning(
            "The store was begun without %s, of horizontals only. For them, change --out.",
            some_of(passed_over),
        )


def report_outcome(job: Job, history: History) -> None:
    table, used = history.station_days, history.status == OK
    if idle := [name for name, days in zip(table.stations, used, strict=True) if not days.any()]:
        log.warning("No day of %s is used.", some_of(idle))
    report_counts("station-days", Counter(history.status.flat))
    for reason in sorted(set(history.status.flat) - {OK, NO_DATA}):
        rows = np.flatnonzero((history.status == reason).any(axis=1))
        log.info("  %s: at %s", reason, some_of([table.stations[row] for row in rows]))

    def of_stations(flags: list[bool]) -> np.ndarray:
        return np.pad(flags, (0, len(used) - len(flags)))[:, None]

    recorded = np.maximum(table.windows.max(axis=-1), _recorded_windows(job, len(used)))
    has_vertical = of_stations(["Z" in station.components for station in job.stations])
    if (used & has_vertical).any():
        report_counts(
            "windows of those days", table.window_counts(used & has_vertical, recorded, 0)
        )
    if job.recipe.components == "ZNE":
        used &= of_stations([has_horizontals(station) for station in job.stations])
        used &= of_stations([station.name in job.archive.coverage for station in job.stations])
        counts = table.window_counts(
            used, np.where(has_vertical, table.windows[..., 0], recorded), 1
        )
        if counts.keys() - {OK} or (used & ~has_vertical).any():
            report_counts("windows on the horizontals", counts)
    lacking = len(job.pairs) - history.pairs_stacked
    report_counts("pairs", {OK: history.pairs_stacked, "no common window": lacking})


def _recorded_windows(job: Job, stations: int) -> np.ndarray:
    """(station, day): those between its first record and its last. A short survey has no gaps."""
    recipe, (first_s, last_s) = job.recipe, job.recorded_s.transpose(2, 0, 1)
    step_s, slack_s = recipe.step_samples / recipe.rate_hz, 0.01 * recipe.window_s
    first = np.ceil((first_s - slack_s) / step_s).clip(0)
    last = np.floor((last_s + slack_s - recipe.window_s) / step_s).clip(max=recipe.day_windows - 1)
    return np.pad((last - first + 1).clip(0).astype(int), [(0, stations - len(first)), (0, 0)])


def nothing_in_common(job: Job, status: np.ndarray) -> InputError:
    counts = ", ".join(f"{count} {reason}" for reason, count in Counter(status.flat).most_common())
    return InputError(
        f"No {'station has' if job.recipe.self else 'two stations share'} a whole window of "
        f"{job.recipe.window_s:g} s. Station-days: "
        f"{counts}. Check that the records overlap in time (seisgpu scan shows it); for short or "
        "broken ones, lower --window or raise --max-gap."
    )
