"""From single Z/H measurements, of noise or of earthquakes, to the table of stations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts
from seisgpu.measure.zh.settings import ZhSettings
from seisgpu.progress import log, report_counts

TOO_FEW, SCATTERED, FEW_PERIODS = "too few values", "values scatter", "too few periods"
_FLAGS = {TOO_FEW: "--min-count", SCATTERED: "--max-scatter", FEW_PERIODS: "--min-periods"}
_USUAL_COUNT, _LEAST_COUNT, _USUAL_PERIODS = 20, 3, 5
_FEWEST_TO_TRIM = 8
_LEAST_SCATTER = 0.005
_BIN_EDGES = np.geomspace(0.1, 10, 231)


@dataclass(frozen=True)
class Ratios:
    """A row for each pair's end or each station-event, and a column for each rising period."""

    station: np.ndarray  # (row,): positions in the table of stations
    zh: np.ndarray  # NaN where a criterion rejected the measurement
    error: np.ndarray  # relative, as its SNR implies: hypot(1 / snr_z, 1 / snr_r)


def station_table(stations: pd.DataFrame, ratios: Ratios, settings: ZhSettings) -> pd.DataFrame:
    """The rows of zh.csv for `stations` (station, lat, lon), rejected ones included."""
    period_s = np.array(settings.rising_periods_s)
    mean, scatter, count = np.full((3, len(stations), len(period_s)), np.nan)
    rows_of = pd.Series(ratios.station).groupby(ratios.station).indices
    for station, rows in rows_of.items():
        summary = _summarise(ratios.zh[rows], ratios.error[rows], settings.outlier_sigmas)
        mean[station], scatter[station], count[station] = summary
    count = np.nan_to_num(count).astype(int)

    min_count = settings.min_count
    if min_count is None:
        most = max(map(len, rows_of.values()), default=0)
        min_count = int(np.clip(most // 4, _LEAST_COUNT, _USUAL_COUNT))
        log.info("A station needs %d values at a period (--min-count).", min_count)
    failures = [count < min_count, scatter > settings.max_scatter / 100 * mean]
    status = np.select(failures, [TOO_FEW, SCATTERED], "ok").astype(object)
    kept = status == "ok"
    min_periods = settings.min_periods or min(_USUAL_PERIODS, -(-kept.any(axis=0).sum() // 2))
    status[kept & (kept.sum(axis=1, keepdims=True) < min_periods)] = FEW_PERIODS

    places = stations[["station", "lat", "lon"]].iloc[np.arange(mean.size) // len(period_s)]
    table = places.reset_index(drop=True).assign(
        period_s=np.tile(period_s, len(stations)),
        zh=mean.ravel(),
        zh_sigma=settings.sigma_factor * scatter.ravel(),
        count=count.ravel(),
        status=status.ravel(),
    )
    return remember(table, values=_histograms(stations["station"], period_s, ratios))


def _histograms(names: pd.Series, period_s: np.ndarray, ratios: Ratios) -> xr.Dataset:
    """How many single values each station and period has in bins 2% wide, outliers included."""
    row, column = np.nonzero(np.isfinite(ratios.zh))
    bins = np.searchsorted(_BIN_EDGES[1:-1], ratios.zh[row, column])
    shape = len(names), len(period_s), len(_BIN_EDGES) - 1
    cells = np.ravel_multi_index((ratios.station[row], column, bins), shape)
    count = np.bincount(cells, minlength=np.prod(shape)).reshape(shape).astype(np.int32)
    centres = np.sqrt(_BIN_EDGES[1:] * _BIN_EDGES[:-1])
    axes = {"station": names.to_numpy(str), "period": period_s, "zh": centres}
    return xr.Dataset({"count": (tuple(axes), count)}, axes)


def _summarise(zh: np.ndarray, error: np.ndarray, outlier_sigmas: float) -> np.ndarray:
    """Mean, standard deviation and count (3, period) of one station's values (row, period)."""
    summary = np.full((3, zh.shape[1]), np.nan)
    for column in np.flatnonzero(np.isfinite(zh).any(axis=0)):
        known = np.isfinite(zh[:, column])
        values, errors = zh[known, column].astype(float), error[known, column]
        if outlier_sigmas and len(values) >= _FEWEST_TO_TRIM:
            miss = np.abs(np.log(values / np.median(values)))
            usual = max(1.4826 * np.median(miss), _LEAST_SCATTER)
            inside = miss <= outlier_sigmas * np.maximum(usual, errors)
            values, errors = values[inside], errors[inside]
        mean = values.mean()
        # A few values can agree by chance, so what their SNR implies counts as one more.
        implied = mean**2 * max(np.mean(errors**2), _LEAST_SCATTER**2)
        variance = (np.sum((values - mean) ** 2) + implied) / len(values)
        summary[:, column] = mean, np.sqrt(variance), len(values)
    return summary


def report_table(
    table: pd.DataFrame, measured: Mapping[str, int], flags: Mapping[str, str]
) -> None:
    """Log the closing account, or refuse a table in which nothing is kept.

    `measured` counts the single measurements by status, and `flags` names each reason's setting.
    """
    rows = {str(status): int(n) for status, n in table["status"].value_counts().items()}
    if not rows.get("ok"):
        dropped = explain_counts(measured, flags)
        message = (
            f"No station has a Z/H. {measured.get('ok', 0)} of {sum(measured.values())} "
            f"measurements passed{': dropped ' + dropped if dropped else ''}."
        )
        if measured.get("ok"):
            message += (
                f" Of the stations' periods: {explain_counts(rows, {**flags, **_FLAGS})}. "
                f"The most values at one was {table['count'].max()}."
            )
        raise InputError(message)
    report_counts("measurements", measured)
    report_counts("station-periods", rows)
