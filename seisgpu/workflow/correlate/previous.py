"""What a run can keep of the store that an earlier one left at its output."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.data.records import DAY_S, Selection, Station, day_label
from seisgpu.errors import InputError
from seisgpu.io.archive.notices import some_of
from seisgpu.io.correlations.history import EDGE_SPECTRA, History
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.io.correlations.spectra import SpectraFiles, header_size, parse_header
from seisgpu.noise.recipe import IMPLIED_BY_OLDER_STORES
from seisgpu.noise.schedule import substack_start_s
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.station_days import NO_VERTICAL, StationDays
from seisgpu.progress import log
from seisgpu.settings import flag_of, keyword_of
from seisgpu.workflow.correlate.job import Inherited, Job
from seisgpu.workflow.correlate.reporting import counted

_SAME_PLACE_DEG = 1e-5


@dataclass(frozen=True)
class Previous:
    history: History
    store: StoreRows
    table: StationDays  # the old entries, under the new run's stations and days
    rows: np.ndarray  # of each new pair in the old store, or -1
    is_day_changed: np.ndarray  # such a day is taken out of the sums, and added again

    def restore(self, table: StationDays, files: SpectraFiles) -> None:
        """Enter the days that stay in the new table, and unpack the spectra that were kept."""
        table.take_from(self.table, ~self.is_day_changed & (table.keys > 0))
        for key, start, size in _edge_places(self.history):
            files.write_bytes(key, [self.store.read_bytes(EDGE_SPECTRA, start, size)])


def settings_to_append(given: CorrelateSettings, history: History) -> CorrelateSettings:
    """The store's own where none is given: defaults would follow today's array, and not its."""
    own = CorrelateSettings.model_fields.keys() - Selection.model_fields.keys()
    inherited = {
        key: history.settings[key] for key in map(keyword_of, own) if key in history.settings
    }
    stated = {keyword_of(name): getattr(given, name) for name in given.model_fields_set}
    return CorrelateSettings.parse(inherited | stated)


def inherit(history: History | None, given: CorrelateSettings) -> Inherited:
    if history is None:
        return Inherited()
    table, settings = history.station_days, history.settings
    # A store from before such stations were of use goes on without them, and is not made anew.
    was_passed_over = (history.status == NO_VERTICAL).any(axis=1) & (settings["components"] != "Z")
    passed_over = [x for x, flag in zip(table.stations, was_passed_over, strict=True) if flag]
    if not given.append:
        return Inherited(passed_over)
    stations = [
        Station(name, lat, lon, np.nan, settings["components"], settings["rate"])
        for name, (lat, lon) in zip(table.stations, history.places.tolist(), strict=False)
    ]
    first_day = int(history.substack_starts_s[0] // DAY_S)
    return Inherited(passed_over, stations, table.days.tolist(), first_day)


def keep_absent_days(out: Path, history: History, job: Job, table: StationDays) -> None:
    """For `--append`: a day stays as the store has it, unless the input can replace all of it."""
    _check_places(out, history, job)
    old = history.station_days.aligned(table.stations, table.days)
    differs = old.keys != table.keys
    is_lost = differs & old.has_windows & old.is_day_used(job.recipe.least_stations)
    if not _changed_settings(history, job):
        is_lost[: len(job.stations)] &= ~_has_grown(StoreRows.of(out), history, job, old)
    stays = is_lost.any(axis=0) | (old.keys.any(axis=0) & ~table.keys.any(axis=0))
    has_a_window = np.diff(job.recorded_s)[..., 0] >= job.recipe.window_s
    if (unused := stays & (differs[: len(job.stations)] & has_a_window).any(axis=0)).any():
        log.warning(
            "%s already holds %s from other records, so the input's are not used for %s.",
            out,
            some_of([day_label(day) for day in table.days[unused]]),
            "it" if unused.sum() == 1 else "them",
        )
    table.take_from(old, np.broadcast_to(stays, differs.shape))


def _check_places(out: Path, history: History, job: Job) -> None:
    places = dict(zip(history.station_days.stations, history.places, strict=False))
    for station in job.stations:
        here = station.lat, station.lon
        if np.abs(places.get(station.name, here) - np.array(here)).max() > _SAME_PLACE_DEG:
            raise InputError(
                f"--append cannot add to {out}: {station.name} stands elsewhere in it. "
                "Give its old coordinates, --exclude it, or change --out."
            )


def _has_grown(store: StoreRows, history: History, job: Job, old: StationDays) -> np.ndarray:
    """(station, day): whether its old spectra are at hand, and the new records span them."""
    recipe, keys = job.recipe, old.keys[: len(job.stations)]
    grown, shape = np.zeros(keys.shape, bool), recipe.window_starts.shape
    for key, start, _ in _edge_places(history):
        header = parse_header(store.read_bytes(EDGE_SPECTRA, start, header_size(shape)), shape)
        middles_s = recipe.window_starts[header.usable.any(axis=0)] / recipe.rate_hz
        middles_s += recipe.window_s / 2
        first_s, last_s = job.recorded_s[keys == key].T
        grown[keys == key] = (first_s < middles_s.min()) & (last_s > middles_s.max())
    return grown


def _edge_places(history: History) -> Iterator[tuple[int, int, int]]:
    start = 0
    for key, size in history.edge_sizes.items():
        yield key, start, size
        start += size


def is_up_to_date(history: History, job: Job, table: StationDays) -> bool:
    """By what the store holds, so that neither a new version nor a new setting rewrites it."""
    old, unread = history.station_days, table.keys == 0
    defaults = CorrelateSettings().keywords()
    return (
        all(
            history.settings.get(key, defaults[key]) == x
            for key, x in job.stored_settings().items()
        )
        and old.stations == table.stations
        and np.array_equal(old.days, table.days)
        and np.array_equal(old.keys, table.keys)
        and np.array_equal(old.faults[unread], table.faults[unread])
        and np.array_equal(
            [history.station1, history.station2], [job.pairs.station1, job.pairs.station2]
        )
    )


def find_previous(out: Path, history: History, job: Job, table: StationDays) -> Previous | None:
    """None, with the reason logged, unless building on the store gives a fresh run's result."""
    least = job.recipe.least_stations
    old = history.station_days.aligned(table.stations, table.days)
    is_day_changed = (old.keys != table.keys).any(axis=0)
    previous = Previous(history, StoreRows.of(out), old, _old_rows(history, job), is_day_changed)
    obstacle = (
        _changed_settings(history, job)
        or _changed_records(history, old, table, least)
        or _changed_layout(previous, job)
    )
    if obstacle and job.settings.append:
        raise InputError(f"--append cannot add to {out}: {obstacle}. Undo that, or change --out.")
    kept = np.count_nonzero(old.is_day_used(least) & ~is_day_changed)
    if obstacle or not kept:
        obstacle = obstacle or "the records of all its days have changed"
        log.warning("%s will be made anew: %s.", out, obstacle)
        return None
    days, changed = counted(int(kept), "day"), is_day_changed.sum()
    log.info("Keeping %s of %s; new or changed: %d.", days, out, changed)
    return previous


def holds_other_records(history: History, table: StationDays) -> bool:
    """Whether the store has stacked a station-day that the input can no longer give."""
    old = history.station_days
    is_gone = old.has_windows & ~np.isin(old.keys, table.keys)
    # A day that has only grown loses nothing.
    new = table.aligned(old.stations, old.days)
    has_grown = np.isin(old.keys, np.array(list(history.edge_sizes), np.uint64))
    has_grown &= (new.windows >= old.windows).all(axis=-1) & (new.windows > old.windows).any(
        axis=-1
    )
    return bool((is_gone & ~has_grown & (history.status == "ok")).any())


def _changed_settings(history: History, job: Job) -> str:
    old, new = (IMPLIED_BY_OLDER_STORES | json.loads(x) for x in (history.recipe, job.recipe.text))
    return "; ".join(
        f"{flag_of(name)} was {_shown(old.get(name))} and is now {_shown(value)}"
        for name, value in new.items()
        if old.get(name) != value
    )


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else "unset" if value is None else str(value)


def _changed_records(history: History, old: StationDays, table: StationDays, least: int) -> str:
    """Windows can be taken out of a sum only while their spectra can be had again."""
    whole = history.station_days.aligned(table.stations, history.station_days.days)
    if len(gone := np.setdiff1d(whole.days[whole.is_day_used(least)], table.days)):
        return (
            f"{len(gone)} of its days are no longer in the input, from {day_label(gone[0])} "
            "(--append would keep them)"
        )
    is_lost = (old.keys != table.keys) & old.has_windows & old.is_day_used(least)
    is_lost &= ~np.isin(old.keys, np.array(list(history.edge_sizes), np.uint64))
    if not is_lost.any():
        return ""
    row, column = np.argwhere(is_lost)[0]
    return (
        f"the records, metadata or selection changed at {table.stations[row]} on "
        f"{day_label(table.days[column])} (station-days affected: {np.count_nonzero(is_lost)})"
    )


def _changed_layout(previous: Previous, job: Job) -> str:
    first_day = int(previous.history.substack_starts_s[0] // DAY_S)
    is_in_step = substack_start_s(job.recipe, job.first_day, first_day) == first_day * DAY_S
    if job.recipe.substacks and not is_in_step:
        return "its sub-stacks start on other days"
    took_part, is_new = previous.table.has_windows.sum(axis=1) > 0, previous.rows < 0
    if (took_part[job.pairs.station1[is_new]] & took_part[job.pairs.station2[is_new]]).any():
        return "it lacks some of the selected pairs"
    if job.settings.append and np.count_nonzero(~is_new) < len(previous.history.station1):
        return "some of its pairs are no longer selected"
    if not {f"linear/{name}" for name in job.recipe.products} <= previous.store.places.keys():
        return "another program has repacked it"
    return ""


def _old_rows(history: History, job: Job) -> np.ndarray:
    position = {name: index for index, name in enumerate(history.station_days.stations)}
    count = len(position) + 1  # the last stands for every new station
    index = np.array([position.get(station.name, count - 1) for station in job.stations])
    held = history.station1.astype(np.int64) * count + history.station2
    wanted = index[job.pairs.station1] * count + index[job.pairs.station2]
    rows = np.minimum(np.searchsorted(held, wanted), len(held) - 1)
    return np.where(held[rows] == wanted, rows, -1)
