"""What a run can keep of the store that an earlier one left at its output."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisgpu.data.records import day_label
from seisgpu.io.correlations.ledger import EDGE_SPECTRA, Ledger
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.io.correlations.spectra import SpectraFiles
from seisgpu.noise.account import Account
from seisgpu.progress import log
from seisgpu.settings import flag_of
from seisgpu.workflow.correlate.job import Job
from seisgpu.workflow.correlate.reporting import counted


@dataclass(frozen=True)
class Previous:
    ledger: Ledger
    store: StoreRows
    account: Account  # the old entries, under the new run's stations and days
    rows: np.ndarray  # of each new pair in the old store, or -1
    is_day_changed: np.ndarray  # such a day is taken out of the sums, and added again

    def restore(self, account: Account, files: SpectraFiles) -> None:
        """Enter the days that stay in the new account, and unpack the spectra that were kept."""
        kept = ~self.is_day_changed & (account.keys > 0)
        account.windows[kept] = self.account.windows[kept]
        account.faults[kept] = self.account.faults[kept]
        start = 0
        for key, size in self.ledger.edge_sizes.items():
            files.write_bytes(key, [self.store.read_bytes(EDGE_SPECTRA, start, size)])
            start += size


def find_previous(out: Path, ledger: Ledger | None, job: Job, account: Account) -> Previous | None:
    """None, with the reason logged, unless building on the store gives a fresh run's result."""
    if ledger is None:
        if out.exists():
            log.warning("%s is not a store that can be extended, and will be replaced.", out)
        return None
    old = ledger.account.aligned(account.stations, account.days)
    is_day_changed = (old.keys != account.keys).any(axis=0)
    previous = Previous(ledger, StoreRows.of(out), old, _old_rows(ledger, job), is_day_changed)
    obstacle = (
        _changed_settings(ledger, job)
        or _changed_records(ledger, old, account)
        or _changed_layout(previous, job)
    )
    if obstacle:
        log.warning("%s will be made anew: %s.", out, obstacle)
        return None
    kept = np.count_nonzero(old.is_day_used & ~is_day_changed)
    if not kept:
        log.warning("%s will be made anew: the records of all its days have changed.", out)
        return None
    log.info(
        "Keeping %s of %s; new or changed: %d.",
        counted(int(kept), "day"),
        out,
        is_day_changed.sum(),
    )
    return previous


def _changed_settings(ledger: Ledger, job: Job) -> str:
    old, new = json.loads(ledger.recipe), json.loads(job.recipe_text)
    changes = [
        f"{flag_of(name)} was {_shown(old.get(name))} and is now {_shown(value)}"
        for name, value in new.items()
        if old.get(name) != value
    ]
    return "; ".join(changes)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _changed_records(ledger: Ledger, old: Account, account: Account) -> str:
    """Windows can be taken out of a sum only while their spectra can be had again."""
    whole = ledger.account.aligned(account.stations, ledger.account.days)
    if len(gone := np.setdiff1d(whole.days[whole.is_day_used], account.days)):
        return f"{len(gone)} of its days are no longer in the input, from {day_label(gone[0])}"
    is_lost = (old.keys != account.keys) & old.has_windows & old.is_day_used
    is_lost &= ~np.isin(old.keys, np.array(list(ledger.edge_sizes), np.uint64))
    if not is_lost.any():
        return ""
    row, column = np.argwhere(is_lost)[0]
    return (
        f"the records, metadata or selection changed at {account.stations[row]} on "
        f"{day_label(account.days[column])} (station-days affected: {np.count_nonzero(is_lost)})"
    )


def _changed_layout(previous: Previous, job: Job) -> str:
    starts = previous.ledger.substack_starts
    if job.recipe.substacks and (job.substack_starts(starts) != starts).any():
        return "its sub-stacks start on other days"
    took_part, is_new = previous.account.has_windows.sum(axis=1) > 0, previous.rows < 0
    if (took_part[job.pairs.station1[is_new]] & took_part[job.pairs.station2[is_new]]).any():
        return "it lacks some of the selected pairs"
    if not {f"linear/{name}" for name in job.recipe.products} <= previous.store.places.keys():
        return "another program has repacked it"
    return ""


def _old_rows(ledger: Ledger, job: Job) -> np.ndarray:
    position = {name: index for index, name in enumerate(ledger.account.stations)}
    count = len(position) + 1  # the last stands for every new station
    index = np.array([position.get(station.name, count - 1) for station in job.stations])
    held = ledger.station1.astype(np.int64) * count + ledger.station2
    wanted = index[job.pairs.station1] * count + index[job.pairs.station2]
    rows = np.minimum(np.searchsorted(held, wanted), len(held) - 1)
    return np.where(held[rows] == wanted, rows, -1)
