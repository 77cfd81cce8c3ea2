"""Other programs' stacks into a correlation store."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisgpu.data.correlations import COMPONENTS, WINDOW_COLUMNS, window_count_index
from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign import Collection
from seisgpu.io.correlations.foreign.formats import StackFile
from seisgpu.io.correlations.foreign.lags import examined
from seisgpu.io.correlations.writer import new_store
from seisgpu.io.files import FoundFile
from seisgpu.io.metadata.places import Places
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import DamagedFileError, is_hdf5, open_hdf5
from seisgpu.io.safe.outputs import may_overwrite
from seisgpu.measure.zh.settings import NORMALISED_APART
from seisgpu.progress import log, progress_bar, report_counts
from seisgpu.workflow.collect.settings import CollectSettings

_BAND_FLOOR = 0.03  # of the spectrum's peak
_STAMP_ERROR_S = 65.0  # NoisePy keeps times as float32
_EXAMINED_PAIRS, _EQUAL_NOISE = 40, 0.2
_RAYLEIGH_COMPONENTS = {"ZZ", "ZR", "RZ", "RR"}


@dataclass(frozen=True)
class _Spans:
    """The sub-stacks' common axis of time."""

    length_s: float
    step_s: float  # starts are whole multiples of this
    starts_s: np.ndarray

    @classmethod
    def of(cls, files: Sequence[StackFile]) -> "_Spans | None":
        series = defaultdict(set)
        for file in (file for file in files if math.isfinite(file.time_s)):
            series[file.ends, file.component].add(file.time_s)
        if not series:
            return None
        gaps_s = np.concatenate([np.diff(sorted(times)) for times in series.values()])
        gaps_s = gaps_s[gaps_s <= 1.5 * np.quantile(gaps_s, 0.1)]
        unit_s = next(x for x in (DAY_S, 300, 1) if gaps_s.mean() > 0.9 * x or x == 1)
        length_s = max(1, round(gaps_s.mean() / unit_s)) * unit_s
        spans = cls(length_s, min(length_s, DAY_S), np.array([]))
        starts_s = np.unique([spans.start_s(x) for times in series.values() for x in times])
        return cls(length_s, spans.step_s, starts_s)

    def start_s(self, time_s: float) -> float:
        return (time_s + min(_STAMP_ERROR_S, self.step_s / 2)) // self.step_s * self.step_s

    @property
    def starts(self) -> np.ndarray:
        starts = self.starts_s.astype("datetime64[s]")
        return starts.astype("datetime64[D]") if self.step_s == DAY_S else starts

    @property
    def settings(self) -> dict[str, float]:
        if self.step_s == DAY_S:
            return {"substack_days": int(self.length_s // DAY_S)}
        return {"substack_days": 1, "substack_hours": self.length_s / 3600}


def check_store(out: PathLike) -> None:
    """Collecting takes minutes, and correlating may have taken days."""
    if may_overwrite() or not is_hdf5(out):
        return
    with suppress(DamagedFileError), open_hdf5(out) as file:
        if "collected" not in json.loads(file.attrs.get("settings", "{}")):
            raise InputError(
                f"The output {out} holds stacks that correlate made. Give --out another name, or "
                "--overwrite to replace it."
            )


def collect_stacks(
    found: Sequence[FoundFile], out: PathLike, places: Places, settings: CollectSettings
) -> pd.DataFrame:
    """Write the store, and return its pairs with the components of each."""
    stacks = Collection(
        found,
        unlabelled=settings.component.upper(),
        places=places,
        reverse_lags=settings.reverse_lags,
    )
    if not settings.keep_signs:
        stacks.find_radial_signs()
    terms = [stacks.components(row) for row in range(len(stacks.pairs))]
    components = [name for name in COMPONENTS if any(name in held for held in terms)]
    if not components:
        listed = ", ".join(sorted({file.component for file in stacks.files}))
        raise InputError(
            f"The stacks are {listed}, which cannot be rotated to Z, R and T. That needs the "
            "stations' coordinates and both N and E at each."
        )
    sample = [stacks.mean([file])[0] for file in examined(stacks.files)]
    if not (sample := [trace for trace in sample if trace.any()]):
        raise InputError("The stacks hold only zeros, or samples that are not numbers.")
    band_s = settings.band_s or _band_s(np.array(sample), stacks.delta_s)
    scale, spans = _scale(sample), _Spans.of(stacks.files)
    made_with = {
        "collected": settings.keywords(),
        "rate": 1 / stacks.delta_s,
        "band": band_s,
        "stack": "linear",
        "stack_types": stacks.types if settings.stack_type == "auto" else [settings.stack_type],
        "peak_normalised": len(components) > 1 and _are_normalised(stacks),
        "normalised_apart": _have_equal_noise(stacks, terms),
        **(spans.settings if spans else {}),
    }
    counts = np.zeros((len(terms), len(WINDOW_COLUMNS)), int)
    with (
        new_store(
            out,
            stacks.pairs,
            stacks.lags_s,
            (band_s[0], band_s[1]),
            made_with,
            components=components,
            substack_components=components if spans else (),
            substack_starts=spans.starts if spans else None,
        ) as put,
        progress_bar("Collecting", len(terms)) as advance,
    ):
        for row, held in enumerate(terms):
            names = {name for parts in held.values() for name in parts}
            totals = {name: stacks.mean(stacks.total_files(row, name)) for name in names}
            traces, counts[row] = _rotated(totals, held, components)
            put("pairs/windows", row, counts[row])
            put("pairs/days", row, _days(stacks, row, names) if counts[row].any() else 0)
            for name, trace in traces.items():
                put(f"linear/{name}", row, scale * trace)
            if spans:
                series = {name: _substacks(stacks, row, name, spans) for name in names}
                traces, windows = _rotated(series, held, components, (len(spans.starts_s),))
                put("substacks/windows", row, windows)
                for name, trace in traces.items():
                    put(f"substacks/{name}", row, scale * trace)
            advance(1)
    has_data = counts.any(axis=1)
    _describe(stacks, components, made_with, spans)
    report_counts("pairs", {"ok": int(has_data.sum()), "no usable stack": int((~has_data).sum())})
    table = stacks.pairs.assign(components=[" ".join(held) for held in terms])
    return table[has_data].reset_index(drop=True)


def _rotated(
    means: dict[str, tuple],
    held: dict[str, dict[str, float]],
    components: Sequence[str],
    shape: tuple[int, ...] = (),
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """A pair's components from its files' means, and their counts as in `WINDOW_COLUMNS`."""
    traces, present = {}, set()
    counts = np.zeros((*shape, len(WINDOW_COLUMNS)), int)
    for name, terms in held.items():
        windows = np.min([means[part][1] for part in terms], axis=0)
        trace = sum(weight * means[part][0] for part, weight in terms.items())
        traces[name] = trace * (windows > 0)[..., None]
        column = window_count_index(name)
        counts[..., column] = np.maximum(counts[..., column], windows)
        present |= {name} if windows.any() else set()
    if not shape and set(components) >= _RAYLEIGH_COMPONENTS and _RAYLEIGH_COMPONENTS - present:
        counts[1:3] = 0  # Z/H sums all four, and would take a missing one for a weak one
    return traces, counts


def _substacks(
    stacks: Collection, row: int, name: str, spans: _Spans
) -> tuple[np.ndarray, np.ndarray]:
    by_start = defaultdict(list)
    for file in stacks.files_of(row, name):
        if math.isfinite(file.time_s):
            by_start[spans.start_s(file.time_s)].append(file)
    traces = np.zeros((len(spans.starts_s), len(stacks.lags_s)))
    windows = np.zeros(len(traces), int)
    for start_s, files in by_start.items():
        at = np.searchsorted(spans.starts_s, start_s)
        traces[at], windows[at] = stacks.mean(files)
    return traces, windows


def _days(stacks: Collection, row: int, names: set[str]) -> int:
    files = [file for name in names for file in stacks.files_of(row, name)]
    dates = {file.time_s // DAY_S for file in files if math.isfinite(file.time_s)}
    return max(len(dates), *(file.days for file in files))


def _band_s(traces: np.ndarray, delta_s: float) -> tuple[float, float]:
    """Where the stacks' mean spectrum stands above its floor."""
    traces = traces / np.abs(traces).max(axis=1, keepdims=True)
    power = np.mean(np.abs(np.fft.rfft(traces * np.hanning(traces.shape[1]))) ** 2, axis=0)
    hz, longest_s = np.fft.rfftfreq(traces.shape[1], delta_s), traces.shape[1] * delta_s / 8
    period_s = np.geomspace(2.5 * delta_s, max(longest_s, 5 * delta_s), 120)
    levels = [power[np.abs(hz * x - 1) <= 0.1].mean() for x in period_s]
    inside = period_s[levels >= _BAND_FLOOR**2 * np.max(levels)]
    return float(f"{inside[0]:.3g}"), float(f"{max(inside[-1], 1.5 * inside[0]):.3g}")


def _scale(traces: Sequence[np.ndarray]) -> float:
    """Stacks in m²/s² would underflow float32 once they are squared."""
    power = round(math.log10(np.median([np.abs(trace).max() for trace in traces])))
    if abs(power) <= 5:
        return 1.0
    log.info("Every stack is multiplied by 1e%d, to suit single precision.", -power)
    return 10.0**-power


def _are_normalised(stacks: Collection) -> bool:
    peaks = [np.abs(file.read()).max() for file in examined(stacks.files)]
    return len(peaks) > 3 and bool(np.ptp(peaks) < 1e-4 * np.max(peaks))


def _have_equal_noise(stacks: Collection, terms: list[dict[str, dict[str, float]]]) -> bool:
    """Ground noise differs between Z and H, unless each was normalised or whitened alone."""
    rows = [row for row, held in enumerate(terms) if {"ZZ", "RR"} <= held.keys()]
    rows = [row for row in rows if stacks.pairs["distance_km"].iloc[row] > 0]
    is_late, logs = np.abs(stacks.lags_s) > stacks.lags_s[-1] / 2, []
    for row in rows[:: len(rows) // _EXAMINED_PAIRS + 1]:
        vertical, radial = (
            sum(x * stacks.mean(stacks.total_files(row, part))[0] for part, x in held.items())
            for held in (terms[row]["ZZ"], terms[row]["RR"])
        )
        if (noise := np.std(np.array([vertical, radial])[:, is_late], axis=1)).all():
            logs.append(math.log(noise[1] / noise[0]))
    is_ours = all(file.program == "seisgpu" for file in stacks.files)
    return bool(logs and not is_ours and np.quantile(np.abs(logs), 0.8) < _EQUAL_NOISE)


def _describe(
    stacks: Collection, components: list[str], made_with: dict, spans: _Spans | None
) -> None:
    """Say what was found, and what had to be assumed."""
    programs = sorted({file.program for file in stacks.files})
    log.info(
        "%s at %g Hz, to lags of %g s, holding periods of %g to %g s (--band).",
        ", ".join(components),
        made_with["rate"],
        stacks.lags_s[-1],
        *made_with["band"],
    )
    if any(set(file.component) & set("NE") for file in stacks.files):
        log.info("N and E are rotated to R and T. A station with itself has R north and T east.")
    if spans:
        first, last, hours = *spans.starts[[0, -1]], spans.length_s / 3600
        log.info("%d sub-stacks of %g hours, from %s to %s.", len(spans.starts), hours, first, last)
    if known := [name for name in programs if name]:
        log.info("The conventions are those of %s.", " and ".join(known))
    if "" in programs:
        log.info(
            "Positive lag is assumed to be travel from the %s station to the other, which stacks "
            "cannot show. It matters to clocks and sources, not to velocities (--reverse-lags).",
            "second" if stacks.signs.reverse_lags else "first",
        )
    if stacks.signs.is_odd:
        log.info(
            "The two sides are opposite, as a derivative's are. Negative lags are turned over."
        )
    if made_with["peak_normalised"]:
        log.warning("Every file has the same peak, so their ratios are lost: zh will refuse them.")
    elif made_with["normalised_apart"]:
        log.warning(NORMALISED_APART)
    if unplaced := int(stacks.pairs["lat1"].isna().sum()):
        log.warning("%d pairs have no coordinates. Maps need them: give --stations.", unplaced)
