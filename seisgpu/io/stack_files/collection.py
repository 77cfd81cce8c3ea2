"""Many files as one set of stacks: each pair once, on one axis of lags."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from seisgpu.correlations import pair_table
from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude
from seisgpu.io.files import FoundFile
from seisgpu.io.stack_files.formats import End, StackFile, describe_file
from seisgpu.progress import log, progress_bar
from seisgpu.stacks import Stacks

_EXAMINED_FILES = 40
_MAX_LAG_SAMPLES = 2_000_000
_LISTED_FILES = 3


def open_stack_files(found: Sequence[FoundFile], component: str) -> Stacks:
    """The stacks of one component. Only headers are kept; other files are reported and skipped."""
    files = _name_ends(_centre(_describe_all(found, component)))
    by_pair: dict[tuple[str, ...], list[StackFile]] = defaultdict(list)
    for file in files:
        by_pair[tuple(sorted(end.name for end in file.ends))].append(file)
    groups = [by_pair[pair] for pair in sorted(by_pair)]
    if repeated := len(files) - len(groups):
        log.info("%d files repeat a pair; each pair's files are averaged.", repeated)
    delta_s = Counter(file.delta_s for file in files).most_common(1)[0][0]
    reach_s = np.array([min(map(_reach_s, group)) for group in groups])
    half = int(min(reach_s.max(), 10 * np.median(reach_s)) / delta_s + 1e-6)
    half = min(half, _MAX_LAG_SAMPLES)
    is_odd = _sides_are_opposite(files, half, delta_s)

    def read(rows: np.ndarray) -> np.ndarray:
        traces = np.zeros((len(rows), 2 * half + 1), np.float32)
        for trace, row in zip(traces, rows, strict=True):
            for file in groups[row]:
                one = _on_axis(file, half, delta_s)
                one[:half] *= -1 if is_odd and _is_two_sided(file) else 1
                trace += one if file.ends[0].name <= file.ends[1].name else one[::-1]
        return traces

    two_sided = [all(map(_is_two_sided, group)) for group in groups]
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


def _centre(files: list[StackFile]) -> list[StackFile]:
    """Some programs write b = 0 on two-sided stacks. Those mirror themselves about the middle."""
    from_zero = [file for file in files if file.start_s == 0]
    if not from_zero:
        return files
    traces = map(_samples, _examined(from_zero))
    if abs(np.median([_likeness(trace, trace[::-1]) for trace in traces])) < 0.3:
        return files
    log.info("Stacks with b = 0 mirror themselves: zero lag is taken to be their middle.")
    return [replace(x, start_s=-x.end_s / 2) if x.start_s == 0 else x for x in files]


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


def _is_two_sided(file: StackFile) -> bool:
    return min(-file.start_s, file.end_s) > 0.4 * max(-file.start_s, file.end_s)


def _reach_s(file: StackFile) -> float:
    return (min if _is_two_sided(file) else max)(-file.start_s, file.end_s)


def _sides_are_opposite(files: list[StackFile], half: int, delta_s: float) -> bool:
    """A correlation is even in lag, and its time derivative odd."""
    two_sided = _examined([file for file in files if _is_two_sided(file)])
    traces = (_on_axis(file, half, delta_s) for file in two_sided)
    likeness = [_likeness(trace[half + 1 :], trace[:half][::-1]) for trace in traces]
    return bool(likeness) and np.mean(likeness) < -0.25 / math.sqrt(len(likeness))


def _examined(files: list[StackFile]) -> list[StackFile]:
    return files[:: len(files) // _EXAMINED_FILES + 1]


def _likeness(first: np.ndarray, second: np.ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))


def _samples(file: StackFile) -> np.ndarray:
    """Scaled to a peak of one. A file that cannot be read is reported, and has no data."""
    try:
        samples = file.read()
        if len(samples) == file.samples and np.isfinite(samples).all():
            return samples / (np.abs(samples).max() or 1)
        fault = "has samples that are missing or not numbers"
    except (InputError, OSError) as error:
        fault = str(error)
    log.warning("Skipped: %s %s.", file.path, fault)
    return np.zeros(file.samples)


def _on_axis(file: StackFile, half: int, delta_s: float) -> np.ndarray:
    """The trace at lags of -half to half samples. One side alone is mirrored."""
    samples, first = _samples(file), round(file.start_s / delta_s)
    early_s = file.start_s - first * delta_s
    if file.delta_s != delta_s or abs(early_s) > 0.005 * delta_s:
        samples = _resample(samples, file.delta_s, delta_s, early_s)
    trace = np.zeros(2 * half + 1, np.float32)
    low, high = max(-half, first), min(half + 1, first + len(samples))
    if low < high:
        trace[low + half : high + half] = samples[low - first : high - first]
    if _is_two_sided(file):
        return trace
    side = trace[half:] if file.end_s > -file.start_s else trace[half::-1]
    return np.concatenate([side[:0:-1], side])


def _resample(samples: np.ndarray, from_s: float, to_s: float, delay_s: float) -> np.ndarray:
    ratio = Fraction(from_s / to_s).limit_denominator(100_000)
    blocks = -(-(len(samples) + 32) // ratio.denominator)
    old, new = blocks * ratio.denominator, max(2, blocks * ratio.numerator)
    spectrum = np.fft.rfft(samples, old) * np.exp(
        -2j * np.pi * np.fft.rfftfreq(old, from_s) * delay_s
    )
    return np.fft.irfft(spectrum, new)[: math.ceil(len(samples) * ratio)] * new / old
