"""Many files as one set of stacks: each pair once, on one axis of lags."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.correlations import pair_table
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude
from seisgpu.io.correlations.foreign.formats import End, StackFile, describe_file
from seisgpu.io.correlations.foreign.lags import (
    centre_lags,
    is_two_sided,
    on_axis,
    reach_of_s,
    sides_are_opposite,
)
from seisgpu.io.files import FoundFile
from seisgpu.progress import log, progress_bar

_MAX_LAG_SAMPLES = 2_000_000
_LISTED_FILES = 3


def open_stack_files(found: Sequence[FoundFile], component: str) -> Stacks:
    """The stacks of one component. Only headers are kept; other files are reported and skipped."""
    files = _name_ends(centre_lags(_describe_all(found, component)))
    by_pair: dict[tuple[str, ...], list[StackFile]] = defaultdict(list)
    for file in files:
        by_pair[tuple(sorted(end.name for end in file.ends))].append(file)
    groups = [by_pair[pair] for pair in sorted(by_pair)]
    if repeated := len(files) - len(groups):
        log.info("%d files repeat a pair; each pair's files are averaged.", repeated)
    delta_s = Counter(file.delta_s for file in files).most_common(1)[0][0]
    reach_s = np.array([min(map(reach_of_s, group)) for group in groups])
    half = int(min(reach_s.max(), 10 * np.median(reach_s)) / delta_s + 1e-6)
    half = min(half, _MAX_LAG_SAMPLES)
    is_odd = sides_are_opposite(files, half, delta_s)

    def read(rows: np.ndarray) -> np.ndarray:
        traces = np.zeros((len(rows), 2 * half + 1), np.float32)
        for trace, row in zip(traces, rows, strict=True):
            for file in groups[row]:
                one = on_axis(file, half, delta_s)
                one[:half] *= -1 if is_odd and is_two_sided(file) else 1
                trace += one if file.ends[0].name <= file.ends[1].name else one[::-1]
        return traces

    two_sided = [all(map(is_two_sided, group)) for group in groups]
    pairs = _pairs([group[0] for group in groups]).assign(max_lag_s=reach_s, two_sided=two_sided)
    types = ("green", "derivative") if is_odd else ("correlation", "green", "derivative")
    return Stacks(pairs, np.arange(-half, half + 1) * delta_s, read, None, types)


def _describe_all(found: Sequence[FoundFile], component: str) -> list[StackFile]:
    files, skipped = [], defaultdict(list)
    with progress_bar("Reading headers", len(found)) as advance:
        for path, _ in found:
            try:
                files.append(_usable(describe_file(path), component))
            except (InputError, OSError) as error:
                skipped[str(error).removeprefix(f"{path} ")].append(path)
            advance(1)
    accounts = [
        f"{paths[0]} {reason}" + f" (as for {len(paths) - 1} more)" * (len(paths) > 1)
        for reason, paths in sorted(skipped.items(), key=lambda item: -len(item[1]))
    ]
    if not files:
        why = "; ".join(accounts[:_LISTED_FILES]) or "there are no files"
        raise InputError(
            f"No {component} stack was found: {why}. Give a store from correlate, or SAC or text "
            "stacks; --wave rayleigh takes ZZ and --wave love takes TT."
        )
    for account in accounts:
        log.warning("Skipped: %s.", account)
    return files


def _usable(file: StackFile, component: str) -> StackFile:
    if file.component not in ("", component):
        raise InputError("holds another component")
    first, second = file.ends
    is_placed = all(abs(end.lat) <= 90 and abs(end.lon) <= 360 for end in file.ends)
    if is_placed and first[1:] != second[1:]:
        return file
    if not 0 < file.stated_km < 20_040:
        what = "has both stations in one place" if is_placed else "lacks coordinates and dist"
        raise InputError(f"{what} (evla, evlo, stla, stlo)")
    unplaced = End(first.name, math.nan, math.nan), End(second.name, math.nan, math.nan)
    return replace(file, ends=unplaced)


def _name_ends(files: list[StackFile]) -> list[StackFile]:
    """One name for each place. A name that is missing, or is in two places, gives way."""
    places: dict[str, set[tuple[float, float]]] = defaultdict(set)
    for end in (end for file in files for end in file.ends if not math.isnan(end.lat)):
        places[end.name].add(_place(end, 2))
    known: dict[tuple[object, ...], End] = {}

    def named(end: End, unplaced: str) -> End:
        if math.isnan(end.lat):
            return end._replace(name=end.name or unplaced)
        lat, lon = _place(end, 5)
        if not end.name or np.ptp(list(places[end.name]), axis=0).max() > 0.011:
            end = end._replace(name=f"{lat:.8g}N_{lon:.8g}E")
        key = end.name.rpartition(".")[2], *_place(end, 3)
        return known.setdefault(key, End(end.name, lat, lon))

    renamed: dict[End, End] = {}
    result = []
    for number, file in enumerate(files):
        first, second = (
            renamed.get(end) or named(end, f"path{number}{side}")
            for side, end in zip("ab", file.ends, strict=True)
        )
        if not math.isnan(first.lat):
            renamed |= dict(zip(file.ends, (first, second), strict=True))
        result.append(replace(file, ends=(first, second)))
    return result


def _place(end: End, digits: int) -> tuple[float, float]:
    return round(end.lat, digits + 1), round(float(wrap_longitude(end.lon)), digits + 1)


def _pairs(files: list[StackFile]) -> pd.DataFrame:
    first, second = zip(*(sorted(file.ends) for file in files), strict=True)
    pairs = pair_table(*zip(*first, strict=True), *zip(*second, strict=True))
    stated_km = pd.Series([file.stated_km for file in files])
    ratio = stated_km / pairs["distance_km"]
    # Some programs state metres, or degrees.
    agrees = [(ratio / unit - 1).abs() < 0.02 for unit in (1, 1000, 1 / 111.195)]
    if wrong := np.flatnonzero((ratio > 0) & ~np.any(agrees, axis=0)).tolist():
        example = files[wrong[0]].path
        log.warning("In %d files, such as %s, dist is not the coordinates'.", len(wrong), example)
    distance_km = pairs["distance_km"].fillna(stated_km)
    return pairs.assign(distance_km=distance_km, source=[file.path for file in files])
