"""Z/H at both stations of each pair, from its ZZ, ZR, RZ and RR correlations."""

from collections import Counter

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.correlations import Correlations, Store
from seisgpu.data.diagnosis import Diagnosis, pair_ends
from seisgpu.errors import InputError
from seisgpu.measure.arrivals import (
    REACH,
    Guide,
    LagSpectra,
    find_arrival,
    parabola_top,
    recentred,
    spectra_of,
    survey_guides,
    surveyed_rows,
)
from seisgpu.measure.zh.settings import NoiseZhSettings
from seisgpu.measure.zh.statistics import Ratios
from seisgpu.progress import progress_bar

RAYLEIGH_COMPONENTS = ("ZZ", "ZR", "RZ", "RR")
# The criteria in the order in which they apply, and the setting that decides each.
FLAGS = {
    "faulty station": "--diagnosis and --faulty",
    "no horizontals": "correlate's --components and --channels",
    "horizontals in too few windows": "--min-shared-windows",
    "outside the band": "--periods, or correlate's --band and --max-lag",
    "path too short": "--min-wavelengths",
    "lags end before the noise": "correlate's --max-lag",
    "no arrival in the window": "--group-window",
    "low snr": "--min-snr",
    "Z and R differ in shape": "--min-correlation",
}
_CODE = {reason: code for code, reason in enumerate(FLAGS, 1)}
_BAND_MARGIN = 1.1
_PAIRS_AT_ONCE = 128


def measure_ratios(
    store: Store,
    diagnosis: Diagnosis,
    settings: NoiseZhSettings,
    backend: Backend,
) -> tuple[Ratios, Counter[str]]:
    """A row for station 1 of every pair and then one for station 2, and their counts by status."""
    pairs, ends = store.pairs, pair_ends(store.stations, store.pairs)
    period_s = np.array(settings.rising_periods_s)
    corrected, is_faulty = diagnosis.correct(store, RAYLEIGH_COMPONENTS)
    status = _pair_status(pairs, is_faulty, settings)[..., None].repeat(len(period_s), -1)
    zh, error = np.full((2, *status.shape), np.nan, np.float32)
    rows = np.flatnonzero((status == 0).any(axis=(0, 2)))
    columns = np.flatnonzero(_is_in_band(period_s, store))
    status[(status == 0) & ~np.isin(np.arange(len(period_s)), columns)] = _CODE["outside the band"]
    source = diagnosis.source
    side = np.zeros(len(pairs)) if source is None else source.undisturbed_side(pairs)

    def read(rows: np.ndarray) -> Correlations:
        return corrected.read(RAYLEIGH_COMPONENTS, rows, linear=True)

    def measure(batch: np.ndarray) -> None:
        stacks = read(batch)
        both_sides = undisturbed = _motions(stacks, np.zeros(len(batch)), guides, backend)
        if side[batch].any():
            undisturbed = _motions(stacks, side[batch], guides, backend)
        for column, guide in zip(columns, guides, strict=True):
            is_heard = source and source.shortest_s <= guide.period_s <= source.longest_s
            found = _ratio(undisturbed if is_heard else both_sides, guide, settings, backend)
            at = np.s_[:, batch, column]
            zh[at], error[at] = found[:2]
            status[at] = np.where(status[at] == 0, found[2], status[at])
        advance(len(batch))

    if len(rows):
        sample = read(rows[surveyed_rows(pairs.iloc[rows])])
        guides = _guides(sample, period_s[columns], settings, backend)
        with progress_bar("Z/H", len(rows)) as advance:
            backend.map(measure, np.array_split(rows, -(-len(rows) // _PAIRS_AT_ONCE)))
    zh[status != 0] = np.nan
    totals = np.bincount(status.ravel(), minlength=len(FLAGS) + 1).tolist()
    ratios = Ratios(ends.ravel(), zh.reshape(ends.size, -1), error.reshape(ends.size, -1))
    return ratios, Counter(dict(zip(("ok", *FLAGS), totals, strict=True)))


def _pair_status(
    pairs: pd.DataFrame, is_faulty: np.ndarray, settings: NoiseZhSettings
) -> np.ndarray:
    """Codes (end, pair) of the criteria that do not depend on the period."""
    # A mean over other windows has another amplitude, which would pass for ellipticity.
    vertical = pairs["windows"].to_numpy()  # none, where a station has horizontals only
    mixed = pairs[["windows_rz", "windows_zr"]].to_numpy().T
    share = np.where(vertical > 0, mixed / np.maximum(vertical, 1), 0)
    failures = [np.tile(is_faulty, (2, 1)), share == 0, share < settings.min_shared_windows]
    return np.select(failures, [1, 2, 3], 0).astype(np.int8)


def _is_in_band(period_s: np.ndarray, store: Store) -> np.ndarray:
    delta_s = store.lags_s[1] - store.lags_s[0]
    shortest = max(store.band_s[0] / _BAND_MARGIN, 2.5 * delta_s)
    longest = min(store.band_s[1] * _BAND_MARGIN, store.lags_s[-1] / 3)
    inside = (period_s >= shortest) & (period_s <= longest)
    if not inside.any():
        raise InputError(
            f"The store's band and lag allow periods of {shortest:.3g} to {longest:.3g} s only. "
            "Change --periods, or correlate again with another --band or --max-lag."
        )
    return inside


def _guides(
    sample: Correlations, period_s: np.ndarray, settings: NoiseZhSettings, backend: Backend
) -> list[Guide]:
    window = settings.group_window_km_s
    guides = survey_guides(sample, period_s.tolist(), backend, window, settings.noise_window_s)
    spectra = _motions(sample, np.zeros(len(sample)), guides, backend)
    return backend.map(lambda guide: recentred(guide, spectra, backend), guides)


def _motions(
    stacks: Correlations, side: np.ndarray, guides: list[Guide], backend: Backend
) -> LagSpectra:
    """Z at stations 1 and 2, then R at both, all brought into phase. Side 0 folds the lags."""
    lean = side[:, None].astype(np.float32)
    folded = [
        causal * (1 + lean) + acausal * (1 - lean) if side.any() else causal + acausal
        for causal, acausal in map(stacks.sides, RAYLEIGH_COMPONENTS)
    ]
    spectra = spectra_of(folded, stacks, guides, backend)
    zz, zr, rz, rr = spectra.values
    zr, rz = -1j * zr, 1j * rz
    return spectra._replace(values=np.stack([zz + zr, zz + rz, rz + rr, zr + rr]))


def _ratio(
    motions: LagSpectra, guide: Guide, settings: NoiseZhSettings, backend: Backend
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Z/H, its relative error and its code, each on (end, pair)."""
    arrival = find_arrival(motions, guide, backend)
    power = np.square(np.abs(arrival.samples)) + np.float32(1e-30)
    top = power[..., REACH - 1 : REACH + 2].argmax(axis=-1)[..., None] + REACH - 1
    three = np.take_along_axis(power, top + np.arange(-1, 2), axis=-1)
    # A Gaussian envelope is a parabola in its logarithm, so coarse samples give its peak exactly.
    peak = np.exp(parabola_top(np.log(three))[1] / 2)
    snr, size = peak / arrival.noise, np.sqrt(power.sum(axis=-1))
    product = np.sum(arrival.samples[:2] * arrival.samples[2:].conj(), axis=-1).real
    failures = {
        "path too short": guide.wavelengths(motions.distance_km) < settings.min_wavelengths,
        "lags end before the noise": ~arrival.has_noise,
        "no arrival in the window": ~arrival.is_peak,
        "low snr": ~(np.minimum(snr[:2], snr[2:]) >= settings.min_snr),
        "Z and R differ in shape": product <= settings.min_correlation * size[:2] * size[2:],
    }
    codes = np.select(np.broadcast_arrays(*failures.values()), [_CODE[x] for x in failures], 0)
    return peak[:2] / peak[2:], np.hypot(1 / snr[:2], 1 / snr[2:]), codes
