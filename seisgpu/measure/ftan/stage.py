"""Measuring an array: learn its curves from a sample of paths, then measure every path."""

from dataclasses import dataclass, replace

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.threads import blas_threads
from seisgpu.data.stacks import Stacks
from seisgpu.measure.bessel.beam import MIN_PAIRS
from seisgpu.measure.bessel.spectra import QUARTERS_AHEAD
from seisgpu.measure.ftan.array_curve import ArrayCurve, Doubts, find_array_curve
from seisgpu.measure.ftan.bank import nearest_whole_remainder
from seisgpu.measure.ftan.crossings import LEAST_WAVELENGTHS, MOST_WAVELENGTHS, CrossingPicker
from seisgpu.measure.ftan.cycles import MIN_ODDS, PHASE_LEAD, count_cycles, far_field
from seisgpu.measure.ftan.matched import Picks, pick_at
from seisgpu.measure.ftan.plan import Plan, SourceArrivals, first_plan, learn_curves, with_lead
from seisgpu.measure.ftan.reference import Expected, ReferenceCurve
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.progress import progress_bar

SIDES = {"negative": -1, "both": 0, "positive": 1}
_LEAST_DISTANCE_KM = 1e-4
_CLEARANCES, _MOST_WAVELET_WEIGHT = (1.5, 2.0), 0.8
_MOST_DISAGREEMENT = 0.15  # cycles
_SAMPLE_PATHS = 300
_SAMPLE_VALUES = 6_000_000


@dataclass(frozen=True)
class Measurements:
    """Picks on axes (path, period), with cycles counted."""

    period_s: np.ndarray
    picks: Picks
    odds: np.ndarray  # that the count of cycles is right
    expected_km_s: np.ndarray  # (period,): the phase velocity that it was counted against
    side: np.ndarray  # 1 or -1 where a source leaves only positive or negative lags, or else 0
    has_data: np.ndarray  # (path,)
    by_crossings: np.ndarray  # the phase is from zero crossings, and there is no group time
    doubts: Doubts


def measure_paths(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    reference: ReferenceCurve | None = None,
    source: SourceArrivals | None = None,
    healthy: np.ndarray | None = None,
    linear: Stacks | None = None,
    rows: np.ndarray | None = None,
) -> Measurements:
    """Measure the paths at `rows`, or all. Every `healthy` one (a mask) shapes the array's curves.

    If the stacks are phase-weighted, `linear` ones of the same pairs give the uncertainties.
    """
    is_apart = stacks.pairs["distance_km"].to_numpy() >= _LEAST_DISTANCE_KM
    healthy = is_apart if healthy is None else healthy & is_apart
    stacks, linear = _finite(stacks), linear and _finite(linear)
    # The matrix products are small, and the threads are better spent on batches of paths.
    with blas_threads(1):
        array = find_array_curve(linear or stacks, healthy, settings, backend)
        if settings.lags != "both":
            side = SIDES[settings.lags]
            stacks, linear, source = one_side(stacks, side), linear and one_side(linear, side), None
        sample = _sample(stacks, healthy)
        traces = stacks.read(sample)
        plan = replace(first_plan(stacks, settings, backend, sample, traces, source), linear=linear)
        rows = np.arange(len(stacks.pairs)) if rows is None else rows
        return _measure_all(*learn_curves(plan, sample, traces, reference, array), array, rows)


def one_side(stacks: Stacks, side: int) -> Stacks:
    """The positive (1) or negative (-1) lags, mirrored onto the others."""

    def read(rows: np.ndarray) -> np.ndarray:
        traces = stacks.read(rows)[:, ::side]
        kept = traces[:, traces.shape[1] // 2 :]
        return np.hstack([kept[:, :0:-1], kept])

    return replace(stacks, read=read)


def _finite(stacks: Stacks) -> Stacks:
    """One damaged trace, or two sensors in one vault, must not spoil the array's curves."""

    def read(rows: np.ndarray) -> np.ndarray:
        traces = stacks.read(rows)
        return np.where(np.isfinite(traces).all(axis=1, keepdims=True), traces, np.float32(0))

    distance_km = stacks.pairs["distance_km"].clip(lower=_LEAST_DISTANCE_KM)
    return replace(stacks, pairs=stacks.pairs.assign(distance_km=distance_km), read=read)


def _measure_all(
    plan: Plan, expected: Expected, stack_type: str, array: ArrayCurve | None, rows: np.ndarray
) -> Measurements:
    stacks, settings, backend = plan.stacks, plan.settings, plan.backend
    period_s, filters = np.array(settings.wanted_s), len(plan.bank.period_s)
    component, ahead = settings.measured_component, QUARTERS_AHEAD[stack_type]
    picker = CrossingPicker(plan.linear or stacks, backend, component, expected, period_s, ahead)
    every_s = np.concatenate([plan.bank.period_s, period_s])
    expected = expected.at(every_s)
    distance_km = stacks.pairs["distance_km"].to_numpy()[rows]
    azimuth_deg = stacks.column("azimuth_deg", np.nan)[rows].astype(float)
    shape = (len(rows), len(period_s))
    measured = Measurements(
        period_s=period_s,
        picks=Picks(
            *(np.empty(shape, np.int16 if x == "run" else np.float32) for x in Picks._fields)
        ),
        odds=np.empty(shape, np.float32),
        expected_km_s=expected.phase_km_s[filters:],
        side=np.outer(plan.side[rows], period_s <= plan.side_period_s).astype(np.int8),
        has_data=np.empty(shape[0], bool),
        by_crossings=np.zeros(shape, bool),
        doubts=Doubts(np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, np.float32)),
    )

    is_bessel = _suits_crossings(period_s, len(stacks.pairs), array, settings)

    def measure(part: slice) -> None:
        traces = stacks.read(rows[part])
        measured.has_data[part] = traces.any(axis=1)
        found = pick_at(plan.arrivals(rows[part], traces), plan.bank.frequency_hz, every_s)
        found = with_lead(found, PHASE_LEAD[stack_type])
        cycles, odds = count_cycles(found, *expected.along(distance_km[part], found.smooth_s))
        picks, measured.odds[part] = Picks(*(x[part] for x in measured.picks)), odds[:, filters:]
        for kept, values in zip(picks, found._replace(cycles=cycles), strict=True):
            kept[:] = values[:, filters:]
        if is_bessel.any():
            linear = traces if plan.linear is None else plan.linear.read(rows[part])
            _add_crossings(
                measured, part, picker, rows[part], linear, distance_km[part], is_bessel, settings
            )
        if array is not None:
            counted = np.where(measured.odds[part] >= MIN_ODDS, picks.cycles, np.nan)
            geometry = distance_km[part], azimuth_deg[part], period_s
            doubts = array.doubts(picks._replace(cycles=counted), *geometry)
            for kept, values in zip(measured.doubts, doubts, strict=True):
                kept[part] = values
        advance(len(traces))

    size = backend.batch_size(_bytes_per_path(plan, backend), len(rows))
    edges = np.linspace(0, len(rows), -(-len(rows) // size) + 1).astype(int)
    with progress_bar("Measuring dispersion", len(rows)) as advance:
        backend.map(measure, map(slice, edges[:-1], edges[1:]))
    return measured


def _suits_crossings(
    period_s: np.ndarray, pairs: int, array: ArrayCurve | None, settings: DispersionSettings
) -> np.ndarray:
    """(period,). Where enough pairs fit no Bessel function, their zeros are not one's either."""
    if settings.short_paths or not settings.array_curve or pairs < MIN_PAIRS:
        return np.full(len(period_s), settings.uses_crossings)
    if array is None:
        return np.zeros(len(period_s), bool)
    return settings.uses_crossings & np.isfinite(array.fundamental.at(1 / period_s).phase_km_s)


def _add_crossings(
    measured: Measurements,
    part: slice,
    picker: CrossingPicker,
    rows: np.ndarray,
    traces: np.ndarray,
    distance_km: np.ndarray,
    is_bessel: np.ndarray,
    settings: DispersionSettings,
) -> None:
    """Put picks from zero crossings where a path is too short for a wavelet, or shows none."""
    picks = Picks(*(x[part] for x in measured.picks))
    expected = distance_km[:, None] / (measured.period_s * measured.expected_km_s)
    cycles = np.where(measured.odds[part] >= MIN_ODDS, picks.cycles, expected)
    is_wanted = (cycles < settings.min_wavelengths) | np.isnan(picks.cycles)
    is_wanted &= (expected > 0.7 * LEAST_WAVELENGTHS) & (expected < MOST_WAVELENGTHS)
    is_wanted &= is_bessel & (measured.side[part] == 0)
    if not len(paths := np.flatnonzero(is_wanted.any(axis=1))):
        return
    # Weighting raises the SNR and makes no pick more exact. A wavelet's error allows for that.
    snr = np.fmin(picks.snr, 1 / (np.pi * picks.cycles_sigma))
    found = picker.pick(rows[paths], traces[paths], snr[paths])
    is_found = is_wanted[paths] & (found.cycles >= LEAST_WAVELENGTHS) & (found.odds >= MIN_ODDS)
    at = paths[np.nonzero(is_found)[0]], np.nonzero(is_found)[1]
    # A wavelet's phase has a near-field term, which the table takes out of every pick.
    cycles = found.cycles[is_found] / (1 - far_field(settings.measured_component, expected[at]))
    sigma = found.cycles_sigma[is_found]
    # Zeros hear all that lies near zero lag. A wavelet that is clear of it does not, and so, once
    # the zeros have confirmed it, counts for more.
    difference = nearest_whole_remainder(picks.cycles[at] - cycles)
    weight = np.interp(picks.clearance[at], _CLEARANCES, (0, _MOST_WAVELET_WEIGHT))
    weight = np.where(np.abs(difference) < _MOST_DISAGREEMENT, weight, 0)
    picks.cycles[at] = cycles + np.nan_to_num(weight * difference)
    picks.cycles_sigma[at] = sigma + np.nan_to_num(weight * (picks.cycles_sigma[at] - sigma))
    picks.time_s[at] = picks.clearance[at] = np.nan
    picks.run[at], measured.by_crossings[part][at] = -1, True
    measured.odds[part][at] = found.odds[is_found]


def _bytes_per_path(plan: Plan, backend: Backend) -> int:
    """A device holds all of a batch's arrays, and a CPU's cache only those of one step."""
    if backend.name == "gpu":
        return max(
            64 * len(plan.bank.bin_hz) + 24 * plan.bank.length, backend.free_bytes() // 20_000
        )
    return 16 * len(plan.bank.bin_hz) + len(plan.stacks.lags_s) // 2


def _sample(stacks: Stacks, healthy: np.ndarray) -> np.ndarray:
    """Paths of every length, from the shortest."""
    order = np.argsort(stacks.pairs["distance_km"].to_numpy(), kind="stable")
    if healthy.any():
        order = order[healthy[order]]
    count = min(len(order), _SAMPLE_PATHS, max(30, _SAMPLE_VALUES // len(stacks.lags_s)))
    # Short paths settle the count of cycles, and a large array has few of them.
    skew = np.linspace(0, 1, count) ** 1.5 * (len(order) - count)
    return order[np.arange(count) + skew.astype(int)]
