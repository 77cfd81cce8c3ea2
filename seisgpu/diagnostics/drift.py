"""Clocks that change: each span of days is timed against the stack of the others."""

from typing import NamedTuple

import numpy as np

from seisgpu.data.correlations import Store
from seisgpu.data.diagnosis import advanced
from seisgpu.diagnostics.evidence import AGREEMENT, Evidence, WideBand, blame_in_turn
from seisgpu.measure.arrivals import parabola_top
from seisgpu.signal.narrowband import transform_length

_PARTNERS = 10
_MOST_SPANS = 128
_LEAST_SNR = 6.0
_LEAST_LOG_ODDS = 16.0
_LEAST_JITTERS, _JITTER_SPANS = 5.0, 8
_SWEEPS = 3
_OVERSAMPLING = 8


class Drift(NamedTuple):
    score: float = 0.0
    late_s: np.ndarray | None = None  # (substack,), from the median; NaN where it cannot be timed


def find_drifts(
    store: Store, evidence: Evidence, band: WideBand, limit_s: float, min_pairs: int
) -> dict[int, Drift]:
    """A changing station's traces in `evidence` are stacked again, with its spans aligned."""
    paths, is_changing = evidence.paths, np.zeros(evidence.paths.stations, bool)
    quality = np.sum(np.minimum(evidence.excess_snr(), 30) ** 2, axis=1)

    def assess(station: int) -> Drift:
        pairs, partners, sign = paths.of(station)
        steady = np.flatnonzero(~is_changing[partners])
        best = steady[np.argsort(-quality[pairs[steady]])[: max(_PARTNERS, 2 * min_pairs)]]
        if len(best) < min_pairs:
            return Drift()
        substacks = store.substacks(paths.rows[pairs[best]])
        spectra, hz = band.spectra(pairs[best], substacks.data)
        spectra *= np.sqrt(substacks.windows, dtype=np.float32)[..., None]
        spectra.imag *= sign[best, None, None]
        return _time_spans(spectra, _Timer(hz, band), limit_s, min_pairs)

    def convict(station: int, drift: Drift) -> None:
        assert drift.late_s is not None
        is_changing[station] = True
        timed = np.isfinite(drift.late_s)
        pairs, _, sign = paths.of(station)
        traces = []
        for part in np.array_split(np.arange(len(pairs)), -(-len(pairs) // _PARTNERS)):
            substacks = store.substacks(paths.rows[pairs[part]])
            by_s, windows = np.outer(sign[part], drift.late_s[timed]), substacks.windows[:, timed]
            aligned = advanced(substacks.data[:, timed], by_s, evidence.stacks.delta_s)
            shares = windows / np.maximum(windows.sum(axis=1, keepdims=True), 1)
            traces.append(np.einsum("ps,psl->pl", shares, aligned))
        evidence.put(station, np.concatenate(traces, dtype=np.float32))

    return blame_in_turn(range(paths.stations), assess, convict, evidence.backend)


class _Timer:
    """Turns cross-spectra into correlations over the delays that are searched."""

    def __init__(self, hz: np.ndarray, band: WideBand) -> None:
        self.hz, self._backend = hz, band.evidence.backend
        self._length = transform_length(_OVERSAMPLING * len(hz))
        self._interval_s = 1 / (hz[1] * self._length)
        # Never so few delays that the peak itself would set the level of noise.
        self._reach = max(int(band.max_clock_s / self._interval_s), 20 * _OVERSAMPLING)
        self._reach = min(self._reach, self._length // 2 - 1)

    def advance(self, by_s: np.ndarray | float) -> np.ndarray:
        return np.exp(2j * np.pi * np.multiply.outer(by_s, self.hz)).astype(np.complex64)

    def peaks(self, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The delay, height and noise of each cross-spectrum (span, bin)."""
        whole = self._backend.irfft(cross, self._length) * (self._length / 2)
        near = whole[:, np.arange(-self._reach, self._reach + 1)]
        top = near[:, 1:-1].argmax(axis=1)
        noise = 1.4826 * np.median(np.abs(near), axis=1) + 1e-20
        three = np.take_along_axis(near, top[:, None] + np.arange(3), axis=1) / noise[:, None]
        place, height = parabola_top(three)
        return (top + 1 + place - self._reach) * self._interval_s, height, noise


def _time_spans(spectra: np.ndarray, timer: _Timer, limit_s: float, min_pairs: int) -> Drift:
    """Join sub-stacks (pair, substack, bin) into ever longer spans, until a change shows."""
    live = np.flatnonzero(np.count_nonzero(spectra.any(axis=2), axis=0) >= min_pairs)
    count, finest = min(len(live), _MOST_SPANS), Drift()
    while count >= 2:
        span_of = np.arange(len(live)) * count // len(live)
        firsts = np.searchsorted(span_of, np.arange(count))
        spans = np.add.reduceat(spectra[:, live], firsts, axis=1)
        count = -(-count // 2) if count > 2 else 0
        late_s, snr, _ = timer.peaks(_against_others(spans).sum(axis=0))
        is_timed = snr >= _LEAST_SNR
        if is_timed.sum() < max(2, len(snr) / 2):
            continue
        score = 0.0
        if np.ptp(late_s[is_timed]) >= limit_s / 2:
            late_s, is_timed, score = _align(spans, timer, limit_s, min_pairs)
        if not is_timed.any():
            continue
        series = np.full(spectra.shape[1], np.nan)
        series[live] = np.where(is_timed, late_s - _middle(late_s[is_timed]), np.nan)[span_of]
        if score > 0:
            return Drift(score, series)
        if finest.late_s is None:
            finest = Drift(0.0, series)
    return finest


def _against_others(spans: np.ndarray) -> np.ndarray:
    """A span is left out of its own reference, where its noise would match itself."""
    return spans * (spans.sum(axis=1, keepdims=True) - spans).conj()


def _middle(values: np.ndarray) -> float:
    """The median, but never a value between two groups."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def _jitter_s(late_s: np.ndarray) -> float:
    """How much spans' delays vary as the sources move, which neither a jump nor a drift raises."""
    if len(late_s) < _JITTER_SPANS:
        return 0.0
    steps_s = np.diff(late_s)
    return float(1.4826 * np.median(np.abs(steps_s - np.median(steps_s))) / np.sqrt(2))


def _align(
    spans: np.ndarray, timer: _Timer, limit_s: float, min_pairs: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each span's delay, whether it is sure, and the log odds that some span has moved.

    Spans move one at a time: moved together, two equal groups would only change places.
    """
    aligned, late_s = spans.copy(), np.zeros(spans.shape[1])
    total = aligned.sum(axis=1)
    for span in np.tile(np.arange(len(late_s)), _SWEEPS):
        total -= aligned[:, span]
        delay_s, snr, _ = timer.peaks(np.sum(spans[:, span] * total.conj(), axis=0)[None])
        late_s[span] = delay_s[0] * (snr[0] >= _LEAST_SNR - 1)
        aligned[:, span] = spans[:, span] * timer.advance(late_s[span])
        total += aligned[:, span]
    cross = _against_others(aligned)
    rest_s, snr, noise = timer.peaks(cross.sum(axis=0))
    is_timed = (snr >= _LEAST_SNR) & (np.abs(rest_s) < limit_s)
    if not is_timed.any():
        return late_s, is_timed, 0.0
    moved_s = late_s - _middle(late_s[is_timed])
    as_moved, as_steady = cross.sum(axis=2).real, (cross * timer.advance(-moved_s)).sum(axis=2).real
    log_odds = (snr**2 - np.maximum(as_steady.sum(axis=0) / noise, 0) ** 2) / 2
    agreeing, heard = np.sum(as_moved > as_steady, axis=0), np.sum(as_moved != 0, axis=0)
    least_s = max(limit_s, _LEAST_JITTERS * _jitter_s(late_s[is_timed]))
    has_moved = is_timed & (np.abs(moved_s) >= least_s) & (log_odds >= _LEAST_LOG_ODDS)
    has_moved &= agreeing >= np.maximum(min_pairs, AGREEMENT * heard)
    return late_s, is_timed, float(log_odds[has_moved].sum())
