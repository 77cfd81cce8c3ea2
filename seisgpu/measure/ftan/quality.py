"""The quality steps, and the table of paths with each pick's fate."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.cycles import MIN_ODDS, far_field
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import SIDES, Measurements
from seisgpu.measure.periods import measurable_periods_s

# In the order of the steps: the status of what each removes, and what would keep it.
REMEDIES = {
    "no data": "check the records or the files",
    "rejected": "see --reject",
    "outside the band": "change --periods",
    "lag too short": "correlate with a longer --max-lag",
    "low snr": "lower --min-snr, or stack more days",
    "persistent source": "lower --source-speed or --min-snr",
    "no arrival": "change --periods or --group-window",
    "faulty station": "see --diagnosis and --faulty",
    "too few wavelengths": "lower --min-wavelengths, or use shorter --periods",
    "other mode": "measure the modes together with spac, or give --no-array-curve",
    "one-sided noise": "measure the array as a whole with spac, or give --no-array-curve",
    "reversed dispersion": "look at the FTAN images, and narrow --group-window",
    "map residual": "raise --max-phase-residual or --max-group-residual",
    "ambiguous cycle": "give a closer --reference, or --maps",
}
STATUSES = ("ok", *REMEDIES)
AMBIGUOUS = STATUSES.index("ambiguous cycle")
_PAIR_COLUMNS = ["station1", "lat1", "lon1", "station2", "lat2", "lon2", "distance_km"]
_REVERSED_RATIO = 1.02
_DECIMALS = 5
_PHASE_SOURCES = ("nothing", "ambiguous cycle", "ftan", "zero crossings")
# What is left at any SNR: the filters' smoothing of the curve, and the far-field approximation.
_PHASE_FLOOR_CYCLES = 0.002
_GROUP_FLOOR = 0.002


class MapTimes(NamedTuple):
    """Travel times (path, period) through maps, NaN off them."""

    phase_s: np.ndarray
    group_s: np.ndarray


def judge(
    measured: Measurements,
    stacks: Stacks,
    settings: DispersionSettings,
    faulty: np.ndarray,
    rejected: np.ndarray | bool = False,
    maps: MapTimes | None = None,
) -> np.ndarray:
    """Each pick's place in `STATUSES`, (path, period): the first step that it fails.

    `faulty` is a mask of paths, and `rejected` of the picks that the user has ruled out.
    """
    picks, period_s = measured.picks, measured.period_s
    distance_km = stacks.pairs["distance_km"].to_numpy()[:, None]
    is_counted = measured.odds >= MIN_ODDS
    expected = distance_km / (period_s * measured.expected_km_s)
    is_short = np.where(is_counted, picks.cycles, expected) < max(settings.min_wavelengths, 0.5)
    is_short &= ~measured.by_crossings
    is_missing, is_weak = np.isnan(picks.cycles), picks.snr < settings.min_snr
    # A path too short to hold an arrival is told so, whatever else its window shows.
    is_near = is_short & is_missing
    one_sided = ~stacks.column("two_sided", True)[:, None]
    shortest_s, longest_s = measurable_periods_s(stacks)
    failures = {
        "no data": ~measured.has_data[:, None],
        "rejected": rejected,
        "outside the band": (period_s < shortest_s) | (period_s > longest_s),
        "lag too short": np.isnan(picks.snr),
        "low snr": is_weak & (measured.side == 0) & ~is_near,
        "persistent source": (is_weak | one_sided) & (measured.side != 0) & ~is_near,
        "no arrival": is_missing & ~is_near,
        "faulty station": faulty[:, None],
        "too few wavelengths": is_short,
        "other mode": measured.doubts.is_other_mode,
        "one-sided noise": measured.doubts.is_one_sided,
        "reversed dispersion": _is_reversed(measured, is_counted & ~is_short & ~is_weak),
        "map residual": _misfits_maps(measured, settings, maps),
        "ambiguous cycle": ~is_counted,
    }
    status = np.zeros(is_missing.shape, np.int8)
    for code in range(len(STATUSES) - 1, 0, -1):
        status[np.broadcast_to(failures[STATUSES[code]], status.shape)] = code
    return status


def _is_reversed(measured: Measurements, is_sound: np.ndarray) -> np.ndarray:
    """Group clearly faster than phase, unlike the array: a wave from off the path, or a slip."""
    picks = measured.picks
    ratio = picks.cycles * measured.period_s / picks.time_s
    is_sound = is_sound & ~measured.by_crossings
    usual = np.ma.filled(np.ma.median(np.ma.masked_where(~is_sound, ratio), axis=0), 1)
    return (
        (usual < 1)
        & (measured.odds >= MIN_ODDS)
        & (ratio > _REVERSED_RATIO + 2 * picks.time_sigma_s / picks.time_s)
    )


def _misfits_maps(
    measured: Measurements, settings: DispersionSettings, maps: MapTimes | None
) -> np.ndarray:
    if maps is None:
        return np.array(False)
    phase_s = np.abs(measured.picks.cycles * measured.period_s - maps.phase_s)
    phase_s[measured.odds < MIN_ODDS] = np.nan
    group_s = np.abs(measured.picks.time_s - maps.group_s)
    return (phase_s > (settings.max_phase_residual_s or np.inf)) | (
        group_s > (settings.max_group_residual_s or np.inf)
    )


def paths_table(
    measured: Measurements, pairs: pd.DataFrame, status: np.ndarray, settings: DispersionSettings
) -> pd.DataFrame:
    """One row for each path and period. A phase velocity of doubtful count is left blank."""
    picks, period_s = measured.picks, measured.period_s
    distance_km = pairs["distance_km"].to_numpy()[:, None]
    cycles = np.where(measured.odds >= MIN_ODDS, picks.cycles, np.nan)
    excess = far_field(
        settings.measured_component, distance_km / (period_s * measured.expected_km_s)
    )
    phase_km_s = distance_km / (period_s * cycles * (1 - excess))
    group_km_s = distance_km * (1 - excess) / picks.time_s
    bias = measured.doubts.bias_cycles
    phase_error = np.sqrt(picks.cycles_sigma**2 + bias**2 + _PHASE_FLOOR_CYCLES**2) / cycles
    group_error = np.hypot(picks.time_sigma_s, bias * period_s) / picks.time_s
    columns = {
        "period_s": np.broadcast_to(period_s, status.shape),
        "phase_km_s": phase_km_s.round(_DECIMALS),
        "phase_sigma": phase_km_s * phase_error,
        "group_km_s": group_km_s.round(_DECIMALS),
        "group_sigma": group_km_s * np.hypot(group_error, _GROUP_FLOOR),
        "snr": np.where(measured.has_data[:, None], picks.snr, np.nan).astype(float).round(2),
    }
    for name in ("phase_sigma", "group_sigma"):
        columns[name] = np.maximum(columns[name].round(_DECIMALS), 10.0**-_DECIMALS)
    origin = np.where(np.isnan(cycles), np.isfinite(picks.cycles), 2 + measured.by_crossings)
    table = pairs[_PAIR_COLUMNS].take(np.repeat(np.arange(len(pairs)), len(period_s)))
    return table.reset_index(drop=True).assign(
        wave=settings.wave,
        **{name: values.ravel() for name, values in columns.items()},
        lags=pd.Index(list(SIDES)).take(measured.side.ravel() + SIDES[settings.lags] + 1),
        status=pd.Index(STATUSES).take(with_group_kept(status, settings).ravel()),
        phase_cycles=(picks.cycles * (1 - excess)).round(3).ravel(),
        phase_from=pd.Index(_PHASE_SOURCES).take(origin.ravel()),
        **({"component": "RR"} if settings.component == "RR" else {}),
    )


def with_group_kept(status: np.ndarray, settings: DispersionSettings) -> np.ndarray:
    """A group time needs no count of cycles."""
    return np.where((status == AMBIGUOUS) & settings.keep_group, 0, status)


def step_counts(status: np.ndarray, period_s: np.ndarray) -> pd.DataFrame:
    """For each period, the picks at the start and those left after each step."""
    counts = {"period_s": period_s, "paths": np.full(len(period_s), len(status))}
    for code, name in enumerate(REMEDIES, start=1):
        counts[name] = ((status == 0) | (status > code)).sum(axis=0)
    return pd.DataFrame(counts)
