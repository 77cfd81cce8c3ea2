"""An array's modes at the frequencies that were asked for, each with its error and status."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from seisgpu.measure.bessel.fit import (
    ArraySpectra,
    BesselFit,
    Waves,
    find_waves,
    fit_waves,
    least_gap,
)
from seisgpu.measure.bessel.modes import (
    RUNGS_PER_OCTAVE,
    ModeRidge,
    number_modes,
    trace_ridges,
    without_strays,
)
from seisgpu.measure.bessel.settings import SpacSettings

# In the order of the steps: the status of what each removes, and what would keep it.
REMEDIES = {
    "outside the band": "change --periods",
    "beyond resolution": "use shorter periods, or a wider array or --radius",
    "aliased": "use longer periods",
    "no ridge": "look at the image, and try --velocity or --max-distance",
    "mode in doubt": "on uneven ground give --radius; or narrow --velocity to one mode",
    "modes not resolved": "use shorter periods, or a wider array or --radius",
    "low snr": "lower --min-snr, or stack more records",
    "uncertain": "raise --max-error",
}
STATUSES = ("ok", *REMEDIES)
SLOWEST_KM_S, _FASTEST_KM_S = 0.04, 8.0
_MOST_WAVES = 5
_ERROR_FLOOR = 0.002
_WIDEST_SPLIT, _MOST_PATCHY = 1.6, 0.7
_HIDDEN_SNR, _MOST_PULL = 2.0, 0.02


class ModePicks(NamedTuple):
    """Axes are (frequency, mode)."""

    wavenumber: np.ndarray  # rad/km; NaN where there is no ridge
    error: np.ndarray  # as a fraction
    snr: np.ndarray
    status: np.ndarray  # places in `STATUSES`


def find_ridges(
    spectra: ArraySpectra, ladder_hz: np.ndarray, settings: SpacSettings, most: int | None = None
) -> list[ModeRidge]:
    """The modes on a ladder of frequencies, which are the first of those of `spectra`."""
    rings, rows = spectra.rings, np.arange(len(ladder_hz))
    slowest, fastest = settings.velocity_km_s or (SLOWEST_KM_S, _FASTEST_KM_S)
    speed_km_s = 2 * np.pi * ladder_hz[:, None] / rings.wavenumber
    allowed = (speed_km_s >= slowest) & (speed_km_s <= _FASTEST_KM_S)
    allowed &= rings.wavenumber <= 1.1 * rings.alias_wavenumber
    found = find_waves(spectra, rows, allowed, most or max(_MOST_WAVES, (settings.modes or 0) + 1))
    wavenumber = found.waves.wavenumber
    speed_km_s = 2 * np.pi * ladder_hz[:, None] / wavenumber
    is_usable = (wavenumber > 0.8 * spectra.min_wavenumber) & (speed_km_s <= fastest)
    wavenumber = np.where(is_usable & (speed_km_s >= slowest), wavenumber, np.nan)
    ridges = trace_ridges(
        ladder_hz, wavenumber, found.waves.decay, found.share, found.snr, found.error
    )
    ridges = without_strays(ridges)
    number_modes(ridges, ladder_hz, settings.wave)
    _doubt_splits(spectra, ridges)
    return ridges


def pick_modes(
    spectra: ArraySpectra,
    ridges: list[ModeRidge],
    ladder_hz: np.ndarray,
    wanted_hz: np.ndarray,
    settings: SpacSettings,
) -> ModePicks:
    """Fit the ridges together at the wanted frequencies, which follow the ladder's in `spectra`."""
    rings, rungs = spectra.rings, RUNGS_PER_OCTAVE * np.log2(wanted_hz / ladder_hz[0])
    rows = len(ladder_hz) + np.arange(len(wanted_hz))
    shape = (len(rows), max((ridge.mode for ridge in ridges), default=0) + 1)
    start, decay, is_sure = np.full(shape, np.nan), np.zeros(shape), np.ones(shape, bool)
    for ridge in reversed(ridges):
        inside = ridge.covers(rungs)
        start[inside, ridge.mode], is_sure[inside, ridge.mode] = (
            ridge.at(rungs[inside]),
            ridge.is_sure,
        )
        decay[inside, ridge.mode] = np.interp(rungs[inside], ridge.rungs, ridge.decay)
    fit = fit_waves(spectra, Waves(start, decay, np.isfinite(start)), rows, steps=4, bootstrap=True)
    for ridge in (ridge for ridge in ridges if ridge.mode):
        # Under the slower mode's first rung, a ridge may have run on into that mode.
        first = min(x.rungs[0] for x in ridges if x.mode < ridge.mode)
        is_sure[rungs < first - 0.5, ridge.mode] = False
    wavenumber, error, is_mixed = _beside_hidden_modes(spectra, fit, ridges, rungs, rows)
    error = np.hypot(error, _ERROR_FLOOR)

    # Where there is no pick, the fundamental mode's nearest velocity tells which limit is passed.
    fundamental = next((ridge for ridge in ridges if ridge.mode == 0), None)
    slowest = (fundamental.at(rungs) if fundamental else rungs * np.nan)[:, None]
    gap = least_gap(start, rings.longest_km)
    apart = np.abs(np.diff(wavenumber, prepend=np.nan, append=np.nan))
    apart = np.fmin(apart[:, 1:], apart[:, :-1]) / gap
    is_mixed |= (apart < 0.75) | ((apart < 2) & (error > _MOST_PULL))
    failures = {
        "outside the band": ((rungs < -0.5) | (rungs > len(ladder_hz) - 0.5))[:, None],
        "beyond resolution": np.where(np.isnan(start), slowest, wavenumber)
        < spectra.min_wavenumber,
        "aliased": np.fmax(wavenumber, slowest) > rings.alias_wavenumber,
        "no ridge": ~(np.abs(wavenumber - start) < gap / 2),
        "mode in doubt": ~is_sure,
        "modes not resolved": is_mixed,
        "low snr": fit.snr < settings.min_snr,
        "uncertain": error > settings.max_error / 100,
    }
    status = np.zeros(shape, np.int8)
    for code in range(len(STATUSES) - 1, 0, -1):
        status[np.broadcast_to(failures[STATUSES[code]], shape)] = code
    return ModePicks(wavenumber, error, np.where(np.isnan(start), np.nan, fit.snr), status)


def _doubt_splits(spectra: ArraySpectra, ridges: list[ModeRidge]) -> None:
    """Two ridges that lie in different parts of the array are one mode on two kinds of ground."""
    for slow, fast in permutations(ridges, 2):
        rungs = fast.rungs[slow.covers(fast.rungs)][::4]
        if slow.mode + 1 != fast.mode or not len(rungs):
            continue
        wavenumber = np.transpose([slow.at(rungs), fast.at(rungs)])
        if np.median(wavenumber[:, 0] / wavenumber[:, 1]) < _WIDEST_SPLIT:
            fit = fit_waves(spectra, Waves.at(wavenumber), rungs, steps=2, bootstrap=True)
            if np.median(fit.patchiness[:, 1]) > _MOST_PATCHY:
                for ridge in ridges:
                    ridge.is_sure &= ridge.mode < slow.mode


def _beside_hidden_modes(
    spectra: ArraySpectra,
    fit: BesselFit,
    ridges: list[ModeRidge],
    rungs: np.ndarray,
    rows: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wavenumbers, errors, and where they are mixtures, given the modes that merge into others.

    An overtone's ridge may begin only because the array can first resolve it there. Under that
    frequency it is carried on as a wave of fixed wavenumber, to see how far it pulls the picks.
    """
    longest_km, waves = spectra.rings.longest_km, fit.waves
    hidden = np.full(waves.wavenumber.shape, np.nan)
    for ridge in (ridge for ridge in ridges if ridge.mode and ridge.is_sure):
        slower = next(x for x in ridges if x.mode == ridge.mode - 1 and x.is_sure)
        first, beside = ridge.wavenumber[0], slower.at(ridge.rungs[0])
        has_merged = beside - first < 1.6 * least_gap(beside, longest_km)
        under = (rungs <= ridge.rungs[0] - 0.5) & (has_merged | (rungs > ridge.rungs[0] - 8))
        hidden[under, ridge.mode] = waves.wavenumber[under, ridge.mode - 1] * first / beside
    is_hidden = np.isfinite(hidden)
    if not is_hidden.any():
        return waves.wavenumber, fit.error, is_hidden
    both = waves._replace(wavenumber=np.where(is_hidden, hidden, waves.wavenumber))
    other = fit_waves(spectra, both, rows, steps=3, bootstrap=True)
    apart = -np.diff(both.wavenumber, prepend=np.nan) / least_gap(hidden, longest_km)
    is_seen = np.any(is_hidden & (other.snr > _HIDDEN_SNR), axis=1)
    is_blind = np.any(is_hidden & (apart < 0.5), axis=1)
    # Too close to be seen at all, it is taken to be there if it was when last it could be seen.
    last = np.where(is_blind | ~is_hidden.any(axis=1), np.inf, rungs)
    is_lurking = is_blind & (is_seen[last.argmin()] or np.isinf(last.min()))
    pull = np.abs(other.waves.wavenumber / waves.wavenumber - 1) * is_seen[:, None]
    is_taken = is_seen[:, None] & ~is_hidden
    return (
        np.where(is_taken, other.waves.wavenumber, waves.wavenumber),
        np.where(is_taken, np.hypot(other.error, pull / 2), fit.error),
        is_lurking[:, None]
        | (is_taken & (np.hypot(pull, other.error) > _MOST_PULL + fit.error.clip(0, 0.01))),
    )
