"""One name and one place for each station of a set of stacks, and the table of their pairs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.correlations import pair_table
from seisgpu.geometry import wrap_longitude
from seisgpu.io.correlations.foreign.formats import End, StackFile
from seisgpu.io.metadata.places import Places, name_of_place
from seisgpu.progress import log

_KM_PER_DEGREE = 111.195
_ONE_PLACE_DEG = 0.011  # files that round a station's coordinates differently stay within this

Place = tuple[float, float]


def is_placed(end: End) -> bool:
    return abs(end.lat) <= 90 and abs(end.lon) <= 360


def with_places(file: StackFile, places: Places) -> StackFile:
    """The user's metadata overrules the file's headers."""
    first, second = (End(*(places.find(end.name) or end)) for end in file.ends)
    if (first, second) == file.ends:
        return file
    is_whole = all(places.find(end.name) for end in file.ends)
    return replace(file, ends=(first, second), stated_km=math.nan if is_whole else file.stated_km)


def name_ends(files: list[StackFile]) -> list[StackFile]:
    """One name for each place. A name that is missing, or is in two places, gives way."""
    files = list(_follow_coordinates(files))
    ends = dict.fromkeys(end for file in files for end in file.ends if is_placed(end))
    spread: dict[str, set[Place]] = defaultdict(set)
    for end in ends:
        spread[end.name].add(_place(end))
    sound = {
        x for x, at in spread.items() if x and np.ptp(list(at), axis=0).max() <= _ONE_PLACE_DEG
    }
    by_name: dict[str, End] = {}
    by_code: dict[tuple[object, ...], End] = {}
    by_place: dict[Place, End] = {}
    renamed: dict[End, End] = {}
    for end in (end for end in ends if end.name in sound):
        home = by_name.setdefault(end.name, End(end.name, end.lat, float(wrap_longitude(end.lon))))
        # Programs disagree on whose network a header holds, so one code at one place is enough.
        renamed[end] = by_code.setdefault((end.name.rpartition(".")[2], *_place(home, 4)), home)
        by_place.setdefault(_place(end), renamed[end])
    for end in (end for end in ends if end.name not in sound):
        renamed[end] = by_place.get(_place(end)) or End(name_of_place(*_place(end)), *_place(end))

    def named(end: End, fallback: str) -> End:
        return renamed[end] if is_placed(end) else by_name.get(end.name, End(end.name or fallback))

    return [
        replace(x, ends=(named(x.ends[0], f"path{number}a"), named(x.ends[1], f"path{number}b")))
        for number, x in enumerate(files)
    ]


def _follow_coordinates(files: list[StackFile]) -> Iterator[StackFile]:
    """A reversed copy of a stack often has its coordinates swapped and its names left alone."""
    votes = Counter(end for file in files for end in file.ends if end.name and is_placed(end))
    homes: dict[str, Place] = {}
    taken: set[Place] = set()
    for end, _ in votes.most_common():
        if end.name not in homes and _place(end) not in taken:
            homes[end.name] = _place(end)
            taken.add(_place(end))
    swapped = []
    for file in files:
        one, two = file.ends
        crossed = homes.get(one.name), homes.get(two.name)
        if one[1:] != two[1:] and crossed == (_place(two), _place(one)):
            swapped.append(file.path)
            file = replace(file, ends=(one._replace(name=two.name), two._replace(name=one.name)))
        yield file
    if swapped:
        log.warning(
            "In %d files, such as %s, each name has the other station's coordinates. "
            "The coordinates are believed.",
            len(swapped),
            swapped[0],
        )


def _place(end: End, digits: int = 6) -> Place:
    lon = end.lon if -180 <= end.lon < 180 else (end.lon + 180) % 360 - 180
    return round(end.lat, digits), round(lon, digits)


def pairs_of(files: list[StackFile]) -> pd.DataFrame:
    """A row for each file, with the name that sorts first as station 1."""
    first, second = zip(*(sorted(file.ends) for file in files), strict=True)
    pairs = pair_table(*zip(*first, strict=True), *zip(*second, strict=True))
    stated_km, computed_km = pd.Series([file.stated_km for file in files]), pairs["distance_km"]
    # SAC keeps coordinates to about a metre, so over a short path `dist` is the better figure.
    steps_deg = np.spacing(np.abs(pairs[["lat1", "lon1", "lat2", "lon2"]].to_numpy(np.float32)))
    is_finer = (stated_km - computed_km).abs() <= steps_deg.sum(axis=1) * _KM_PER_DEGREE
    is_finer &= np.array([file.program != "seisgpu" for file in files]) & (stated_km > 0)
    ratio = stated_km / computed_km
    # Some programs state metres, or degrees.
    agrees = [(ratio / unit - 1).abs() < 0.02 for unit in (1, 1000, 1 / _KM_PER_DEGREE)]
    if wrong := np.flatnonzero((ratio > 0) & ~np.any([*agrees, is_finer], axis=0)).tolist():
        example = files[wrong[0]].path
        log.warning("In %d files, such as %s, dist is not the coordinates'.", len(wrong), example)
    distance_km = computed_km.mask(is_finer | computed_km.isna(), stated_km)
    pairs = pairs.assign(distance_km=distance_km, source=[file.path for file in files])
    is_self = pairs["station1"] == pairs["station2"]  # whose R is north and T east
    pairs.loc[is_self, ["distance_km", "azimuth_deg", "back_azimuth_deg"]] = 0.0, 0.0, 180.0
    return pairs
