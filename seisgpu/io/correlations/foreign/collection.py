"""Many files as one set of stacks: each pair once, on one axis of lags, in our conventions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from seisgpu.data.correlations import COMPONENTS
from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign.formats import End, StackFile, describe_file
from seisgpu.io.correlations.foreign.lags import (
    centre_lags,
    is_two_sided,
    on_axis,
    reach_of_s,
    sides_are_opposite,
)
from seisgpu.io.correlations.foreign.signs import Signs, radial_signs
from seisgpu.io.correlations.foreign.stations import is_placed, name_ends, pairs_of, with_places
from seisgpu.io.files import FoundFile
from seisgpu.io.metadata.places import Places
from seisgpu.progress import log, progress_bar

_MAX_LAG_SAMPLES = 2_000_000
_LISTED_FILES = 3
_OTHER_COMPONENT = "holds another component"

# A component of a pair as a weighted sum of those in its files.
Terms = dict[str, float]


class Collection:
    """Only headers are kept in memory. Files that are no stacks are reported and skipped.

    `component` keeps to one, between two stations, and is what a file holds that states none.
    Without it every component is kept, self-pairs too, and such a file holds `unlabelled`.
    """

    def __init__(
        self,
        found: Sequence[FoundFile],
        *,
        component: str = "",
        unlabelled: str = "ZZ",
        places: Places | None = None,
        reverse_lags: bool = False,
    ) -> None:
        files = _describe_all(found, component, component or unlabelled, places or Places())
        self.files = files = _with_dates(name_ends(centre_lags(_one_series(files))))
        by_pair: dict[tuple[str, ...], list[StackFile]] = defaultdict(list)
        for file in files:
            by_pair[tuple(sorted(end.name for end in file.ends))].append(file)
        groups = [by_pair[pair] for pair in sorted(by_pair)]
        self._files = [_by_component(group) for group in groups]
        self.delta_s = Counter(file.delta_s for file in files).most_common(1)[0][0]
        reach_s = np.array([min(map(reach_of_s, group)) for group in groups])
        half = int(min(reach_s.max(), 10 * np.median(reach_s)) / self.delta_s + 1e-6)
        self.half = min(half, _MAX_LAG_SAMPLES)
        self.lags_s = np.arange(-self.half, self.half + 1) * self.delta_s
        two_sided = [all(map(is_two_sided, group)) for group in groups]
        self.pairs = pairs_of([group[0] for group in groups])
        self.pairs = self.pairs.assign(max_lag_s=reach_s, two_sided=two_sided)
        unknown = [file for file in files if not file.program]
        self.signs = Signs(sides_are_opposite(unknown, self.half, self.delta_s), {}, reverse_lags)
        self.types: tuple[str, ...] = ("correlation",)  # what they may be, the likeliest first
        if unknown:
            self.types = ("correlation", "green", "derivative")[self.signs.is_odd :]
        distinct = sum(len({(x.component, str(x.time_s)) for x in group}) for group in groups)
        if repeated := len(files) - distinct:
            log.info("%d files repeat a pair; each pair's files are averaged.", repeated)

    def find_radial_signs(self) -> None:
        names = zip(self.pairs["station1"], self.pairs["station2"], strict=True)
        distance_km = dict(zip(names, self.pairs["distance_km"], strict=True))
        self.signs, is_swapped = radial_signs(
            self.files, self.signs, self.half, self.delta_s, distance_km
        )
        if is_swapped:
            self._files = [
                _by_component(
                    [
                        x if x.program else replace(x, component=x.component[::-1])
                        for files in held.values()
                        for x in files
                    ]
                )
                for held in self._files
            ]

    def components(self, row: int) -> dict[str, Terms]:
        """What a pair has, or can be rotated to, as sums of the components of its files."""
        held, pair = self._files[row], self.pairs.iloc[row]
        first, second = _axes(pair["azimuth_deg"]), _axes(pair["back_azimuth_deg"] + 180)
        found = {}
        for name in COMPONENTS:
            parts = product(first[name[0]].items(), second[name[1]].items())
            terms = {a + b: x * y for (a, x), (b, y) in parts if not abs(x * y) < 1e-12}
            if name in held:
                found[name] = {name: 1.0}
            elif all(part in held and math.isfinite(weight) for part, weight in terms.items()):
                found[name] = terms
        return found

    def files_of(self, row: int, name: str) -> list[StackFile]:
        return self._files[row][name]

    def total_files(self, row: int, name: str) -> list[StackFile]:
        """The program's own total where there is one, or else its sub-stacks."""
        files = self._files[row][name]
        return [file for file in files if math.isnan(file.time_s)] or files

    def mean(self, files: Iterable[StackFile], *, scaled: bool = False) -> tuple[np.ndarray, int]:
        """The mean over windows of some files of one component, and how many windows it has."""
        total, windows = np.zeros(len(self.lags_s)), 0
        for file in files:
            trace = self.signs.corrected(file, on_axis(file, self.half, self.delta_s))
            if peak := np.abs(trace).max():
                trace = _reversed(file.component, trace) if _is_reversed(file) else trace
                total += trace * (file.windows / (peak if scaled else 1))
                windows += file.windows
        return total / max(windows, 1), windows


def _axes(heading_deg: float) -> dict[str, Terms]:
    """Z, R and T from Z, N and E, where the path heads this way."""
    cosine, sine = math.cos(math.radians(heading_deg)), math.sin(math.radians(heading_deg))
    return {"Z": {"Z": 1.0}, "R": {"N": cosine, "E": sine}, "T": {"N": -sine, "E": cosine}}


def _is_reversed(file: StackFile) -> bool:
    return file.ends[0].name > file.ends[1].name


def _reversed(component: str, trace: np.ndarray) -> np.ndarray:
    """From the other station, R and T point the opposite way."""
    return trace[::-1] * (-1) ** sum(letter in "RT" for letter in component)


def _by_component(files: list[StackFile]) -> dict[str, list[StackFile]]:
    held = defaultdict(list)
    for file in files:
        held[file.component[:: -1 if _is_reversed(file) else 1]].append(file)
    return dict(held)


def _describe_all(
    found: Sequence[FoundFile], component: str, unlabelled: str, places: Places
) -> list[StackFile]:
    files, skipped = [], defaultdict(list)
    with progress_bar("Reading headers", len(found)) as advance:
        for path, _ in found:
            try:
                held = describe_file(path)
            except (InputError, OSError) as error:
                held = []
                skipped[str(error).removeprefix(f"{path} ")].append(path)
            held = [with_places(file, places) for file in held] if len(places) else held
            faults = [_fault(file, component) for file in held]
            files += [file for file, fault in zip(held, faults, strict=True) if not fault]
            for fault in set(faults) - {""} - ({_OTHER_COMPONENT} if "" in faults else set()):
                skipped[fault].append(path)
            advance(1)
    reasons = [
        f"{paths[0]} {reason}" + f" (as for {len(paths) - 1} more)" * (len(paths) > 1)
        for reason, paths in sorted(skipped.items(), key=lambda item: -len(item[1]))
    ]
    if not files:
        why = "; ".join(reasons[:_LISTED_FILES]) or "there are no files"
        if not component:
            raise InputError(f"No stack was found: {why}.")
        raise InputError(
            f"No {component} stack was found: {why}. Give a store from correlate or collect, or "
            "files of stacks; --wave rayleigh takes ZZ and --wave love takes TT."
        )
    for reason in reasons:
        log.warning("Skipped: %s.", reason)
    if not component and (bare := sum(not file.component for file in files)):
        log.info(
            "%d files name no component, and are taken for %s (--component).", bare, unlabelled
        )
    return [_completed(file, unlabelled) for file in files]


def _fault(file: StackFile, component: str) -> str:
    first, second = file.ends
    if not set(file.component) <= set("ZRTNE"):
        return "holds a component that is not of Z, R, T, N and E"
    sources = {"Z": "Z", "R": "RNE", "T": "TNE"}
    if not all(x in sources[y] for x, y in zip(file.component, component, strict=False)):
        return _OTHER_COMPONENT
    if _is_self_pair(file):
        return "correlates a station with itself" if component else ""
    are_placed = is_placed(first) and is_placed(second)
    if (are_placed and first[1:] != second[1:]) or 0 < file.stated_km < 20_040:
        return ""
    if are_placed:
        return "has both stations in one place (evla, evlo, stla, stlo)"
    return "lacks coordinates and dist (evla, evlo, stla, stlo): give them to collect as --stations"


def _is_self_pair(file: StackFile) -> bool:
    first, second = file.ends
    is_together = first[1:] == second[1:] or not (is_placed(first) and is_placed(second))
    return bool(first.name) and first.name == second.name and is_together and not file.stated_km > 0


def _completed(file: StackFile, unlabelled: str) -> StackFile:
    first, second = file.ends
    is_apart = is_placed(first) and is_placed(second) and first[1:] != second[1:]
    if not (is_apart or _is_self_pair(file)):
        file = replace(file, ends=(End(first.name), End(second.name)))
    return file if file.component else replace(file, component=unlabelled)


def _one_series(files: list[StackFile]) -> list[StackFile]:
    """One kind of total and one of sub-stack: linear, daily, and of the first filter."""
    series = {(file.series, math.isnan(file.time_s)) for file in files if file.series}

    def rank(name: str) -> tuple[bool, bool, str]:
        return name != "linear", not name.startswith("stack"), name

    kept = {min((x for x, y in series if y == is_total), key=rank) for _, is_total in series}
    if filters := {name.partition("/")[0] for name in kept if "/" in name}:
        kept = {x for x in kept if "/" not in x or x.startswith(min(filters))}
    if left := sorted({name for name, _ in series} - kept):
        log.info(
            "Of the program's kinds of stack, %s is used, and not %s.",
            " with ".join(sorted(kept)),
            ", ".join(left),
        )
    return [file for file in files if not file.series or file.series in kept]


def _with_dates(files: list[StackFile]) -> list[StackFile]:
    """Times count only where some pair has several. Paths are asked first, then SAC headers."""
    for field in ("time_s", "header_time_s"):
        times: dict[object, set[float]] = defaultdict(set)
        for file in files:
            if (time_s := getattr(file, field)) > 86400:
                times[file.ends[0].name, file.ends[1].name, file.component].add(time_s)
        if any(len(own) > 1 for own in times.values()):
            return (
                files if field == "time_s" else [replace(x, time_s=x.header_time_s) for x in files]
            )
    return [x if math.isnan(x.time_s) else replace(x, time_s=math.nan) for x in files]
