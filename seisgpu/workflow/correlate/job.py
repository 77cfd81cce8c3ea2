"""What a run is to do, worked out from the archive's index before any record is read."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from seisgpu.data.records import DAY_S, Station
from seisgpu.errors import InputError
from seisgpu.io.archive import Archive
from seisgpu.io.correlations.rows import Blank, blank_datasets
from seisgpu.noise.account import Account
from seisgpu.noise.defaults import complete_settings
from seisgpu.noise.pairs import Pairs, select_pairs
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.version import __version__

NO_VERTICAL = "no vertical channel"
UNPAIRED = "in no selected pair"
_LEAST_WINDOW_SHARE = 0.25  # safely under what any --max-gap lets pass


def digest(*parts: str | np.ndarray) -> str:
    summary = hashlib.blake2b(digest_size=8)
    for part in parts:
        summary.update(part.encode() if isinstance(part, str) else np.ascontiguousarray(part).data)
        summary.update(b"\0")
    return summary.hexdigest()


@dataclass(frozen=True)
class Job:
    archive: Archive
    settings: CorrelateSettings  # with every default worked out
    recipe: Recipe
    stations: tuple[Station, ...]  # what `pairs` counts
    pairs: Pairs
    left_out: dict[str, str]  # the reason, by station
    first_day: int  # of the first sub-stack

    @property
    def recipe_text(self) -> str:
        return json.dumps(asdict(self.recipe), sort_keys=True)

    @property
    def weighted(self) -> tuple[str, ...]:
        """The components that get a phase-weighted stack."""
        return self.recipe.substacked if self.settings.stack != "linear" else ()

    def stored_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.keywords().items() if key != "memory"}

    def substack_starts(self, days: np.ndarray) -> np.ndarray:
        """The first day of the sub-stack that each of `days` falls in."""
        if not self.recipe.substacks:
            return np.full(len(days), self.first_day)
        return days - (days - self.first_day) % self.recipe.substack_days

    def planned_substacks(self) -> np.ndarray:
        """The first days of the sub-stacks that may get a window, going by the archive's index."""
        days = _days_with_a_pair(self.archive, self.recipe, _LEAST_WINDOW_SHARE)
        return np.unique(self.substack_starts(np.array([self.first_day, *days])))

    def blanks(self, substacks: int) -> dict[str, Blank]:
        recipe = self.recipe
        names = recipe.products, self.weighted, recipe.substacked
        return blank_datasets(len(self.pairs), recipe.lags, *names, substacks)

    def open_account(self) -> Account:
        """The account with the key of every station-day that is to be read."""
        names = [station.name for station in self.stations]
        names += sorted(self.left_out.keys() - set(names))
        account = Account.empty(names, self.archive.days)
        for row, name in enumerate(names):
            recorded = self.archive.coverage[name]
            for column, day in enumerate(self.archive.days):
                if day in recorded and name in self.left_out:
                    account.faults[row, column] = self.left_out[name]
                elif day in recorded:
                    inputs = self.archive.reader(name).fingerprint(day * DAY_S, (day + 1) * DAY_S)
                    account.keys[row, column] = int(digest(name, inputs), 16) if inputs else 0
        return account

    def run_key(self, account: Account) -> str:
        """Changes with anything that the store would hold."""
        texts = __version__, json.dumps([self.stored_settings(), account.stations, self.left_out])
        return digest(*texts, account.days, account.keys, *self.pairs.columns().values())


def plan_job(archive: Archive, given: CorrelateSettings) -> Job:
    stations = tuple(station for station in archive.stations if "Z" in station.components)
    left_out = archive.left_out | {
        station.name: NO_VERTICAL for station in archive.stations if "Z" not in station.components
    }
    if len(stations) < 2:
        found = f"only {stations[0].name}" if stations else "none"
        causes = "".join(f" {name}: {why}." for name, why in list(left_out.items())[:5])
        raise InputError(
            f"Correlation needs two stations with a vertical channel, and there is {found}."
            f"{causes} Give more records, or widen --select and --channels."
        )
    pairs = select_pairs(stations, given, _listed_pairs(given.pairs))
    is_paired = np.zeros(len(stations), bool)
    is_paired[pairs.station1] = is_paired[pairs.station2] = True
    paired = [station for station, flag in zip(stations, is_paired, strict=True) if flag]
    left_out |= {stations[index].name: UNPAIRED for index in np.flatnonzero(~is_paired)}
    has_horizontals = any(len(station.components) == 3 for station in paired)
    recorded_hz = float(np.quantile([x.rate_hz for x in paired], 0.25, method="lower"))
    aperture_km = float(pairs.distance_km.max())
    settings = complete_settings(given, aperture_km, len(pairs), has_horizontals, recorded_hz)
    recipe = Recipe.of(settings)
    return Job(archive, settings, recipe, stations, pairs, left_out, _first_day(archive, recipe))


def _listed_pairs(path: str | None) -> list[tuple[str, str]] | None:
    if path is None:
        return None
    from seisgpu.io.tables import accepted, read_table

    ends = ["station1", "station2"]
    table = accepted(read_table(path, required=ends))[ends].dropna()
    return [(str(first).strip(), str(second).strip()) for first, second in table.to_numpy()]


def _first_day(archive: Archive, recipe: Recipe) -> int:
    """The first on which two stations could fill a window, past any scraps before midnight."""
    return next(_days_with_a_pair(archive, recipe, 0.9), archive.days[0])


def _days_with_a_pair(archive: Archive, recipe: Recipe, window_share: float) -> Iterator[int]:
    least = window_share * recipe.window_s / DAY_S
    for day in archive.days:
        if sum(archive.coverage[one.name].get(day, 0) >= least for one in archive.stations) >= 2:
            yield day
