"""What a run is to do, worked out from the archive's index before any record is read."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seisgpu.data.records import DAY_S, Station
from seisgpu.errors import InputError
from seisgpu.io.archive import Archive
from seisgpu.io.archive.reader import is_fast_enough
from seisgpu.io.correlations.rows import NEWEST_VERSION, VERSION, Blank, blank_datasets
from seisgpu.noise.defaults import complete_settings
from seisgpu.noise.pairs import Pairs, select_pairs
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.schedule import substack_start_s
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.station_days import NO_VERTICAL, StationDays
from seisgpu.version import __version__

UNPAIRED = "in no selected pair"
_LEAST_WINDOW_SHARE = 0.25  # safely under what any --max-gap lets pass
_MOST_UPSAMPLING = 20  # some is of use, for a finer axis of lags
_NOT_STORED = ("memory", "append")  # they say how to run, and not what comes of it


def digest(*parts: str | np.ndarray) -> str:
    summary = hashlib.blake2b(digest_size=8)
    for part in parts:
        summary.update(part.encode() if isinstance(part, str) else np.ascontiguousarray(part).data)
        summary.update(b"\0")
    return summary.hexdigest()


def has_horizontals(station: Station) -> bool:
    return "NE" in station.components


@dataclass(frozen=True)
class Job:
    archive: Archive
    settings: CorrelateSettings  # with every default worked out
    recipe: Recipe
    stations: tuple[Station, ...]  # what `pairs` counts
    pairs: Pairs
    left_out: dict[str, str]  # the reason, by station
    days: np.ndarray  # the archive's and, when appending, the store's
    first_day: int  # of the first sub-stack

    @property
    def weighted(self) -> tuple[str, ...]:
        """The components that get the stack that `--stack` names, beside the linear one."""
        return self.recipe.substacked if self.settings.stack != "linear" else ()

    @property
    def format_version(self) -> int:
        """The oldest that can hold the store, so that an older seisgpu reads what it can."""
        lacks_vertical = any("Z" not in station.components for station in self.stations)
        is_new = self.recipe.self or self.recipe.substack_hours or lacks_vertical
        return NEWEST_VERSION if is_new or self.settings.stack == "robust" else VERSION

    def stored_settings(self) -> dict[str, Any]:
        return {key: x for key, x in self.settings.keywords().items() if key not in _NOT_STORED}

    def components_of(self, station: Station) -> str:
        """Those that it is read as."""
        return self.recipe.components if has_horizontals(station) else "Z"

    @cached_property
    def recorded_s(self) -> np.ndarray:
        """(station, day, 2): the seconds of the day at which its records start and end."""
        spans = np.zeros((len(self.stations), len(self.days), 2))
        columns = {day: column for column, day in enumerate(self.days.tolist())}
        for row, station in enumerate(self.stations):
            if station.name not in self.left_out:
                for day in self.archive.coverage.get(station.name, ()):
                    reader, start_s = self.archive.reader(station.name), day * DAY_S
                    first_s, last_s = reader.recorded_span_s(start_s, start_s + DAY_S)
                    spans[row, columns[day]] = first_s - start_s, last_s - start_s
        return spans

    def slabs_of(self, column: int) -> range:
        """Those of a day in which any station recorded."""
        first_s, last_s = self.recorded_s[:, column].T
        first_s = first_s.min(initial=DAY_S, where=last_s > first_s)
        return self.recipe.slabs_within(first_s, last_s.max())

    @cached_property
    def planned_substacks_s(self) -> np.ndarray:
        """The starts of the sub-stacks that may get a window, going by the archive's index."""
        recipe, starts_s = self.recipe, set()
        edges_s = np.arange(0, DAY_S + 1, recipe.part_s)
        for day in _days_with_a_pair(self.archive, recipe, _LEAST_WINDOW_SHARE):
            parts = [0]
            if recipe.substack_hours:
                first_s, last_s = self.recorded_s[:, self.days.searchsorted(day), :, None].swapaxes(
                    0, 1
                )
                held_s = np.minimum(last_s, edges_s[1:]) - np.maximum(first_s, edges_s[:-1])
                stations = (held_s >= _LEAST_WINDOW_SHARE * recipe.window_s).sum(axis=0)
                parts = np.flatnonzero(stations >= recipe.least_stations).tolist()
            slabs = (part * recipe.part_slabs for part in parts)
            starts_s |= {substack_start_s(recipe, self.first_day, day, slab) for slab in slabs}
        return np.array(sorted(starts_s or {self.first_day * DAY_S}), np.int64)

    def blanks(self, substacks: int) -> dict[str, Blank]:
        recipe = self.recipe
        names = recipe.products, self.weighted, recipe.substacked
        return blank_datasets(len(self.pairs), recipe.lags, *names, substacks)

    def list_station_days(self) -> StationDays:
        """The table, with the key of every station-day that is to be read."""
        names = [station.name for station in self.stations]
        names += sorted(self.left_out.keys() - set(names))
        table = StationDays.empty(names, self.days)
        for row, name in enumerate(names):
            recorded = self.archive.coverage.get(name, {})
            for column, day in enumerate(self.days.tolist()):
                if day in recorded and name in self.left_out:
                    table.faults[row, column] = self.left_out[name]
                elif day in recorded:
                    inputs = self.archive.reader(name).fingerprint(day * DAY_S, (day + 1) * DAY_S)
                    table.keys[row, column] = int(digest(name, inputs), 16) if inputs else 0
        return table

    def run_key(self, table: StationDays) -> str:
        """Changes with anything that the store would hold. An unfinished run goes by it."""
        texts = __version__, json.dumps([self.stored_settings(), table.stations, self.left_out])
        return digest(*texts, table.days, table.keys, *self.pairs.columns().values())


@dataclass(frozen=True)
class Inherited:
    """What a job takes over from the store at its output."""

    passed_over: Collection[str] = ()  # stations with horizontals only, that it was made without
    stations: Sequence[Station] = ()  # these three when appending
    days: Sequence[int] = ()
    first_day: int | None = None


def plan_job(archive: Archive, given: CorrelateSettings, inherited: Inherited | None = None) -> Job:
    inherited = inherited or Inherited()

    def is_of_use(station: Station) -> bool:
        is_wanted = given.components != "Z" and station.name not in inherited.passed_over
        return "Z" in station.components or (has_horizontals(station) and is_wanted)

    present = {station.name: station for station in archive.stations if is_of_use(station)}
    by_name = {station.name: station for station in inherited.stations} | present
    stations = tuple(by_name[name] for name in sorted(by_name))
    left_out = archive.left_out | {
        station.name: NO_VERTICAL for station in archive.stations if station.name not in present
    }
    if len(stations) < 2 - given.self or not present:
        raise _too_few_stations(list(present), left_out)
    pairs = select_pairs(stations, given, _listed_pairs(given.pairs))
    is_paired = np.zeros(len(stations), bool)
    is_paired[pairs.station1] = is_paired[pairs.station2] = True
    paired = [station for station, flag in zip(stations, is_paired, strict=True) if flag]
    left_out |= {stations[index].name: UNPAIRED for index in np.flatnonzero(~is_paired)}
    settings = complete_settings(
        given,
        aperture_km=float(pairs.distance_km.max()),
        pairs=len(pairs),
        has_horizontals=any(map(has_horizontals, paired)),
        recorded_hz=float(np.quantile([x.rate_hz for x in paired], 0.25, method="lower")),
    )
    recipe = Recipe.of(settings)
    _check_rate(paired, recipe)
    first_day = inherited.first_day
    if first_day is None:  # past any scraps before midnight
        first_day = next(_days_with_a_pair(archive, recipe, 0.9), archive.days[0])
    days = np.array(sorted({*archive.days, *inherited.days}), np.int64)
    return Job(archive, settings, recipe, stations, pairs, left_out, days, first_day)


def _too_few_stations(names: list[str], left_out: dict[str, str]) -> InputError:
    causes = "".join(f" {name}: {why}." for name, why in list(left_out.items())[:5])
    alone = " For one station's own correlations, add --self." * bool(names)
    return InputError(
        "Correlation needs two stations with a vertical channel or both horizontals, and there is "
        f"{f'only {names[0]}' if names else 'none'}.{causes} Give more records, or widen --select "
        f"and --channels.{alone}"
    )


def _check_rate(stations: Sequence[Station], recipe: Recipe) -> None:
    rates_hz = sorted(station.rate_hz for station in stations)
    rate_hz = rates_hz[-min(recipe.least_stations, len(rates_hz))]
    if not is_fast_enough(rate_hz, recipe.band_s):
        raise InputError(
            f"The records are sampled at {rate_hz:g} Hz, too slowly for periods down to "
            f"{recipe.band_s[0]:g} s. Give --rate {rate_hz:g} or less, and a --band to suit."
        )
    if recipe.rate_hz > _MOST_UPSAMPLING * rates_hz[-1]:
        raise InputError(
            f"--rate {recipe.rate_hz:g} would add nothing but work to records sampled at "
            f"{rates_hz[-1]:g} Hz. Give at most {_MOST_UPSAMPLING * rates_hz[-1]:g}."
        )


def _listed_pairs(path: str | None) -> list[tuple[str, str]] | None:
    if path is None:
        return None
    from seisgpu.io.tables import accepted, read_table

    ends = ["station1", "station2"]
    table = accepted(read_table(path, required=ends))[ends].dropna()
    return [(str(first).strip(), str(second).strip()) for first, second in table.to_numpy()]


def _days_with_a_pair(archive: Archive, recipe: Recipe, window_share: float) -> Iterator[int]:
    least = window_share * recipe.window_s / DAY_S
    for day in archive.days:
        recording = sum(archive.coverage[one.name].get(day, 0) >= least for one in archive.stations)
        if recording >= recipe.least_stations:
            yield day
