"""dv/v of every pair and sub-stack, a few pairs at a time."""

from collections.abc import Callable
from threading import Lock
from typing import Protocol

import numpy as np
import pandas as pd

from seisgpu.compute import Backend, constants
from seisgpu.compute.threads import blas_threads
from seisgpu.data.correlations import Substacks
from seisgpu.measure.velocity_change.cross_spectra import refit_by_phases
from seisgpu.measure.velocity_change.plan import CodaBand, Timeline
from seisgpu.measure.velocity_change.settings import DvvSettings
from seisgpu.measure.velocity_change.stretching import stretch
from seisgpu.progress import progress_bar

# The reasons in the order in which they apply, and what may help.
REMEDIES = {
    "lags end before the coda": "--coda, --velocity or correlate's --max-lag",
    "no data in the reference": "--reference",
    "low coherence": "--moving-days or --min-coherence",
    "at the limit of the search": "--max-dvv or --max-clock",
    "no peak": "--moving-days",
}
STATUSES = ("ok", *REMEDIES)
_COLUMNS = ("dvv_percent", "dvv_sigma", "coherence", "clock_s", "clock_sigma_s")
_CLOCK_MEMORY, _SURE_SIGMAS = 10, 4.0
_READ_BYTES = 12 << 20  # malloc reuses blocks of this size, and maps larger ones afresh
_LEAST_BATCH_BYTES = 18 << 20  # with less, the threads queue for the GIL
_ARRAYS_AT_ONCE = {"stretching": 5, "mwcs": 12}


class SubstackStore(Protocol):
    @property
    def lags_s(self) -> np.ndarray: ...

    @property
    def pairs(self) -> pd.DataFrame: ...

    def substacks(self, rows: np.ndarray, component: str) -> Substacks: ...


def measure_dvv(
    store: SubstackStore,
    rows: np.ndarray,
    components: list[str],
    bands: list[CodaBand],
    timeline: Timeline,
    backend: Backend,
) -> pd.DataFrame:
    """A row for each of these pairs, component, band and sub-stack that has data."""
    pairs, substacks = store.pairs.iloc[rows], len(timeline.starts)
    shape = len(pairs), len(components), len(bands), substacks
    values = np.full((len(_COLUMNS), *shape), np.nan, np.float32)
    status = np.full(shape, -1, np.int8)
    is_self = (pairs["station1"] == pairs["station2"]).to_numpy()
    is_one_sided = ~np.asarray(pairs.get("two_sided", np.ones(len(pairs))), bool)
    pair_bytes = 4 * substacks * max(band.samples for band in bands)
    pair_bytes *= _ARRAYS_AT_ONCE[bands[0].settings.method]
    at_once = max(backend.batch_size(pair_bytes, len(pairs)), _LEAST_BATCH_BYTES // pair_bytes)
    read_at_once = max(at_once, _READ_BYTES // (4 * substacks * len(store.lags_s)))
    one_reader = Lock()

    def measure(task: tuple[int, int], advance: Callable[[float], None]) -> None:
        column, first = task
        name, part = components[column], np.arange(first, min(first + read_at_once, len(pairs)))
        with one_reader:
            held = store.substacks(rows[part], name)
        is_mirrored = is_one_sided | (is_self & (name[0] == name[1]))
        for number, band in enumerate(bands):
            status[part, column, number] = np.where(held.windows > 0, 1, -1)
            usable = np.flatnonzero(np.isfinite(band.coda_s[part, 0]) & held.windows.any(axis=1))
            for some in np.array_split(usable, -(-len(usable) // at_once)) if len(usable) else ():
                data = held.data[some[0], None] if len(some) == 1 else held.data[some]
                at = part[some]
                values[:, at, column, number], status[at, column, number] = _measure_pairs(
                    backend, data, held.windows[some], band, timeline, at, is_mirrored[at]
                )
        advance(len(part))

    tasks = [(x, y) for x in range(len(components)) for y in range(0, len(pairs), read_at_once)]
    with blas_threads(1), progress_bar("dv/v", len(pairs) * len(components)) as advance:
        backend.map(lambda task: measure(task, advance), tasks)
    return _table(pairs, components, bands, timeline, values, status)


def _measure_pairs(
    backend: Backend,
    data: np.ndarray,
    windows: np.ndarray,
    band: CodaBand,
    timeline: Timeline,
    rows: np.ndarray,
    is_mirrored: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The columns of `_COLUMNS` on (column, pair, sub-stack), and positions in `STATUSES`."""
    settings: DvvSettings = band.settings
    codas, on_device = stretch(backend, data, windows, band, timeline, rows)
    if settings.method == "mwcs":
        refit_by_phases(backend, codas, band, rows, on_device)
    fits, field = np.moveaxis(backend.download(on_device), -1, 0), constants("coda").FitField
    slope, shift, coherence = fits[[field.FIT_STRETCH, field.FIT_SHIFT, field.FIT_COHERENCE]]
    # Two sides that mirror each other are one measurement.
    repeats = np.where(is_mirrored & (settings.lags == "both"), 2, 1)[:, None]
    variances = fits[[field.FIT_STRETCH_VAR, field.FIT_SHIFT_VAR, field.FIT_UNSHIFTED_VAR]]
    sigmas = np.sqrt(np.abs(variances) * repeats)
    is_limited = (np.abs(slope) > 0.999 * band.max_stretch) | (
        np.abs(shift) > band.max_shift + 0.99
    )
    trust = _trust_in_clocks(shift, sigmas[1], (coherence >= settings.min_coherence), timeline)
    slope = np.where(trust > 0, slope + trust * (fits[field.FIT_UNSHIFTED] - slope), slope)
    sigmas[0] += trust * (sigmas[2] - sigmas[0])
    failures = [
        np.broadcast_to(~codas.has_reference[:, None], slope.shape),
        ~(coherence >= settings.min_coherence),
        is_limited,
        ~np.isfinite(sigmas).all(axis=0),
    ]
    status = np.where(windows > 0, np.select(failures, [2, 3, 4, 5], 0), -1)
    percent, seconds = 100 * codas.kept_share, band.delta_s * codas.kept_share
    has_clock = np.where(is_mirrored[:, None] | (band.max_shift == 0), np.nan, 1)
    values = np.stack(
        [
            *_rounded(-percent * slope / (1 + slope), percent * sigmas[0]),
            coherence.round(3),
            *_rounded(has_clock * seconds * shift, has_clock * seconds * sigmas[1]),
        ]
    )
    values[:, failures[0] | ~np.isfinite(coherence)] = np.nan
    return values, status


def _trust_in_clocks(
    shift: np.ndarray, sigma: np.ndarray, is_sound: np.ndarray, timeline: Timeline
) -> np.ndarray:
    """1 where no shift shows, in a sub-stack or in the last few together, and 0 where one does.

    Where one side is much the stronger, a shift looks like a stretch, and to fit one that is not
    there would double the error.
    """
    is_sound = is_sound & (sigma > 0)
    scores = np.divide(shift, sigma, out=np.zeros(shift.shape), where=is_sound)
    padded = np.pad(np.stack([scores, is_sound]), ((0, 0), (0, 0), (_CLOCK_MEMORY - 1, 0)))
    total, count = np.lib.stride_tricks.sliding_window_view(padded, _CLOCK_MEMORY, -1).sum(axis=-1)
    shared = np.minimum(count, timeline.stacked)  # moving stacks share their noise
    score = np.maximum(np.abs(scores), np.abs(total) / np.sqrt(np.maximum(count * shared, 1)))
    return np.where(sigma > 0, np.clip((_SURE_SIGMAS - score) / 1.5, 0, 1), 0)


def _rounded(values: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """To a thirtieth of the uncertainty or finer. Further digits would only slow the writing."""
    step = 10 ** np.floor(np.log10(np.fmax(np.nan_to_num(sigmas, nan=0.1) / 30, 1e-7)))
    return np.rint(np.stack([values, sigmas]) / step) * step + 0.0


def _table(
    pairs: pd.DataFrame,
    components: list[str],
    bands: list[CodaBand],
    timeline: Timeline,
    values: np.ndarray,
    status: np.ndarray,
) -> pd.DataFrame:
    has_data = status >= 0

    def spread(texts: object, axis: int) -> object:
        steps = np.arange(status.shape[axis], dtype=np.int32).reshape(-1, *[1] * (3 - axis))
        return pd.Series(texts).array.take(np.broadcast_to(steps, status.shape)[has_data])

    columns = {name: spread(pairs[name].to_numpy(), 0) for name in ("station1", "station2")}
    columns |= {"component": spread(components, 1), "time": spread(timeline.labels, 3)}
    columns |= {name: column[has_data] for name, column in zip(_COLUMNS, values, strict=True)}
    if len(bands) > 1:
        columns["band"] = spread([band_name(band) for band in bands], 2)
    columns["status"] = pd.Series(STATUSES).array.take(status[has_data])
    return pd.DataFrame(columns, copy=False)


def band_name(band: CodaBand) -> str:
    """With its coda, where the user gave several."""
    name = "{:g}-{:g} s".format(*band.band_s)
    if len(band.settings.coda_s or ()) > 2:
        name += f", lags {np.nanmin(band.coda_s):g}-{np.nanmax(band.coda_s):.4g} s"
    return name
