"""Waves joined across frequency into ridges, and the mode of each ridge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

RUNGS_PER_OCTAVE = 16
_STEP = math.log(2) / RUNGS_PER_OCTAVE
# Of log wavenumber against log frequency, which is phase velocity over group velocity.
_SLOPES, _USUAL_SLOPE = (0.75, 3.5), 1.25
_MOST_MISSED = 2  # rungs in a row
_LEAST_RUNGS = 8  # neighbouring rungs share their noise, so chance makes shorter ridges
_LEAST_STRONG_RUNGS, _STRONG_SNR = 5, 8.0
_LONGEST_GAP = 12  # rungs that one mode may be bridged over
_STRAY_STRENGTH, _STRAY_RATIOS = 0.15, (1.6, 2.5)  # of velocities: past its ends, and beside it
_STRAY_SHARE = 0.15
_FASTEST_KM_S = 5.5  # faster ridges are body waves, or noise common to the instruments
# The most that `count_overtones` gives mode n near its cut-off, as a + b n, in random soils.
_HIGHEST_COUNTS = {"rayleigh": (0.38, 0.8), "love": (0.5, 1.05)}


@dataclass
class ModeRidge:
    """One wave's wavenumbers (rad/km) at rising rungs of the ladder of frequencies."""

    rungs: np.ndarray
    wavenumber: np.ndarray
    decay: np.ndarray
    share: np.ndarray  # of the strongest wave's amplitude
    strength: float
    mode: int = 0
    is_sure: bool = True

    def at(self, rungs: np.ndarray | float) -> np.ndarray:
        """Wavenumbers between rungs too. Past the ends, the velocity stays as it is there."""
        level = np.log(self.wavenumber) - _STEP * self.rungs
        return np.exp(np.interp(rungs, self.rungs, level) + _STEP * rungs)

    def covers(self, rungs: np.ndarray) -> np.ndarray:
        return (rungs > self.rungs[0] - 0.5) & (rungs < self.rungs[-1] + 0.5)

    def slope(self, end: int) -> float:
        """At the first (0) or last (-1) rungs."""
        rows = slice(-6, None) if end else slice(6)
        return _slope(self.rungs[rows].tolist(), np.log(self.wavenumber[rows]).tolist())


def _slope(rungs: Sequence[int], logs: Sequence[float]) -> float:
    """By least squares, drawn towards the usual slope where the rungs are few."""
    middle = sum(rungs) / len(rungs)
    rise = sum((rung - middle) * log for rung, log in zip(rungs, logs, strict=True)) / _STEP
    slope = (rise + 0.2 * _USUAL_SLOPE) / (sum((rung - middle) ** 2 for rung in rungs) + 0.2)
    return float(min(max(slope, _SLOPES[0]), _SLOPES[1]))


def trace_ridges(
    frequency_hz: np.ndarray,
    wavenumber: np.ndarray,
    decay: np.ndarray,
    share: np.ndarray,
    snr: np.ndarray,
    error: np.ndarray,
) -> list[ModeRidge]:
    """Ridges through waves (rung, wave), from the surest wave outwards. The strongest is first."""
    logs, ridges = np.log(wavenumber), []
    merit = np.where(np.isfinite(logs), np.minimum(snr, 0.2 / (error + 1e-9)), -1)
    for seed in np.argsort(-merit, axis=None)[: np.sum(merit >= 0)]:
        chain = [divmod(int(seed), logs.shape[1])]
        if np.isnan(logs[chain[0]]):
            continue
        for direction in (1, -1):
            _extend(chain, direction, logs, error)
            chain.reverse()
        cells = tuple(np.transpose(sorted(chain)))
        is_strong = len(chain) >= _LEAST_STRONG_RUNGS and np.median(snr[cells]) > _STRONG_SNR
        if len(chain) < _LEAST_RUNGS and not is_strong:
            continue
        speed_km_s = 2 * np.pi * frequency_hz[cells[0]] / wavenumber[cells]
        # A line in the spectrum, or a band's edge, lends its wavenumber to its neighbours.
        is_wave = np.polyfit(cells[0] * _STEP, logs[cells], 1)[0] > _SLOPES[0]
        if is_wave and np.median(speed_km_s) < _FASTEST_KM_S:
            strength = float(np.log1p(merit[cells] ** 2).sum())
            ridges.append(
                ModeRidge(cells[0], wavenumber[cells], decay[cells], share[cells], strength)
            )
        logs[cells] = np.nan
    return sorted(_bridged(ridges), key=lambda ridge: -ridge.strength)


def _extend(
    chain: list[tuple[int, int]], direction: int, logs: np.ndarray, error: np.ndarray
) -> None:
    """Add the (rung, wave) that best continues the chain's last few, for as long as one does."""
    rung = chain[-1][0]
    while 0 <= (rung := rung + direction) < len(logs):
        if abs(rung - chain[-1][0]) > _MOST_MISSED + 1:
            return
        rungs, known = [cell[0] for cell in chain[-5:]], [logs.item(cell) for cell in chain[-5:]]
        slope = _slope(rungs, known)
        guesses = [log + slope * _STEP * (rung - at) for at, log in zip(rungs, known, strict=True)]
        expected = sum(guesses[-2:]) / len(guesses[-2:])
        bend = abs(rung - rungs[-1]) * _STEP * (0.3 + 0.4 * abs(slope - 1) + (len(chain) < 3))
        best = (1.0, -1)
        for wave, log in enumerate(logs[rung].tolist()):
            scatter = min(2.5 * math.hypot(error.item(rung, wave), error.item(chain[-1])), 0.06)
            best = min(best, (abs(log - expected) / (0.01 + bend + scatter), wave))
        if best[1] >= 0:
            chain.append((rung, best[1]))


def _bridged(ridges: list[ModeRidge]) -> list[ModeRidge]:
    """Join ridges that point at each other across a hole in the spectrum."""
    joined: list[ModeRidge] = []
    for ridge in sorted(ridges, key=lambda ridge: ridge.rungs[0]):
        misses = [_miss_across_gap(earlier, ridge) for earlier in joined]
        if min(misses, default=2) >= 1:
            joined.append(ridge)
            continue
        earlier = joined[int(np.argmin(misses))]
        for name in ("rungs", "wavenumber", "decay", "share"):
            setattr(earlier, name, np.append(getattr(earlier, name), getattr(ridge, name)))
        earlier.strength += ridge.strength
    return joined


def _miss_across_gap(earlier: ModeRidge, later: ModeRidge) -> float:
    gap = later.rungs[0] - earlier.rungs[-1]
    if not 0 < gap <= _LONGEST_GAP:
        return np.inf
    rise = np.log(later.wavenumber[0] / earlier.wavenumber[-1])
    low, high = np.sort([earlier.slope(-1), later.slope(0)]) * gap * _STEP
    return float(max(low - rise, rise - high, 0) / (0.04 + 0.1 * gap * _STEP))


def without_strays(ridges: list[ModeRidge]) -> list[ModeRidge]:
    """A faint ridge or a scrap under the strongest one is no mode, and would renumber them all."""

    def is_stray(ridge: ModeRidge) -> bool:
        slower = np.median(ridge.wavenumber / ridges[0].at(ridge.rungs))
        is_scrap = ridge.strength < _STRAY_STRENGTH * ridges[0].strength
        is_far = slower > _STRAY_RATIOS[int(ridges[0].covers(ridge.rungs).all())]
        return bool((is_scrap and is_far) or (slower > 1 and ridge.share.max() < _STRAY_SHARE))

    return [ridge for ridge in ridges if not is_stray(ridge)]


def number_modes(ridges: list[ModeRidge], frequency_hz: np.ndarray, wave: str) -> None:
    """Give each ridge the count of the slower ridges under it, and doubt where that may be wrong.

    The slowest is taken for the fundamental mode.
    """
    below = {id(ridge): [other for other in ridges if _is_slower(other, ridge)] for ridge in ridges}
    for _ in ridges:
        for ridge in ridges:
            ridge.mode = max((other.mode + 1 for other in below[id(ridge)]), default=0)
    fundamental = next((ridge for ridge in ridges if ridge.mode == 0), None)
    for ridge in sorted(ridges, key=lambda ridge: ridge.mode):
        # Ridges that could not be bridged may be different modes, so only the strongest stands.
        ridge.is_sure = ridge is next(other for other in ridges if other.mode == ridge.mode)
        if ridge.mode:
            under = [x for x in below[id(ridge)] if x.mode == ridge.mode - 1 and x.is_sure]
            ridge.is_sure &= any(other.covers(ridge.rungs).sum() >= 3 for other in under)
        if ridge.mode and fundamental is not None:
            counts = count_overtones(fundamental, ridge, frequency_hz)
            first, step = _HIGHEST_COUNTS[wave]
            ridge.is_sure &= bool(np.quantile(counts, 0.2) < first + step * ridge.mode)


def _is_slower(one: ModeRidge, other: ModeRidge) -> bool:
    if one is other:
        return False
    shared = other.rungs[one.covers(other.rungs)]
    if len(shared):
        return bool(np.median(one.at(shared) / other.at(shared)) > 1)
    # Velocity falls with frequency along a mode, so a jump upwards is to another one.
    first = other.rungs[0]
    return bool(one.rungs[-1] < first and one.at(first) > 1.08 * other.wavenumber[0])


def count_overtones(
    fundamental: ModeRidge, ridge: ModeRidge, frequency_hz: np.ndarray
) -> np.ndarray:
    """About which mode a ridge is at each rung: the half-cycles above its turning depth.

    The profile for that comes from the fundamental mode, whose velocity is about the mean shear
    velocity of the top 0.6 wavelength. It is good enough to notice a mode that was passed over.
    """
    slowness = fundamental.wavenumber / (2 * np.pi * frequency_hz[fundamental.rungs])
    slowness = np.maximum.accumulate(slowness)[::-1]
    depth_km = np.append(0, 0.6 / (slowness * frequency_hz[fundamental.rungs][::-1]))
    time_s = depth_km * np.append(0, slowness) * 0.95
    layers = np.diff(time_s) / np.diff(depth_km)
    hz = frequency_hz[ridge.rungs]
    vertical = np.sqrt((layers**2 - (ridge.wavenumber / (2 * np.pi * hz))[:, None] ** 2).clip(0))
    return 2 * hz * (vertical @ np.diff(depth_km))
