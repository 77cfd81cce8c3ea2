"""Z/H from noise against Z/H from earthquakes, and the two combined."""

import numpy as np
import pandas as pd

from seisgpu.errors import InputError

SOURCES = ("noise", "earthquake")
DISAGREES = "noise and earthquakes disagree"
_NOT_FROM_NOISE = "from earthquakes only"
_KEYS = ["station", "period_s"]
_USUAL_ERROR = 0.05  # of a value that comes with none
_SIGNIFICANT = 2.0
_WIDEST_PERIOD_RATIO = 1.5


def combine(
    noise: pd.DataFrame, earthquake: pd.DataFrame, max_percent: float, averages: bool = True
) -> pd.DataFrame:
    """The rows of zh.csv for every station and period of either table.

    A station disagrees if its RMS difference is over `max_percent` and over twice what the
    standard errors of its two curves explain. Unless it `averages`, the values are those of noise.
    """
    if not set(noise["station"]) & set(earthquake["station"]):
        raise InputError(
            f"The tables share no station: one has {noise['station'].iloc[0]}, the other "
            f"{earthquake['station'].iloc[0]}. Give tables of one array, with the same names."
        )
    first, second = _indexed(noise).align(_indexed(earthquake), axis=0)
    values, sigmas, counts = (np.array([first[x], second[x]]) for x in ("zh", "zh_sigma", "count"))
    is_used = np.array([[True], [averages]])
    weights = np.nan_to_num(sigmas**-2) * is_used
    otherwise = second["status"] if averages else _NOT_FROM_NOISE
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    mean = np.nansum(weights * values, axis=0) / total
    spread = np.nansum(weights * (values - mean) ** 2, axis=0) / total
    places = first[["lat", "lon"]].fillna(second[["lat", "lon"]]).groupby("station")
    table = places.transform("first").assign(
        zh=mean,
        zh_sigma=np.sqrt(1 / total + spread),
        count=np.nansum(counts * is_used, axis=0).astype(int),
        status=np.where(np.isfinite(mean), "ok", first["status"].fillna(otherwise)),
    )
    for name, value, sigma in zip(SOURCES, values, sigmas, strict=True):
        table[f"zh_{name}"], table[f"zh_{name}_sigma"] = value, sigma
    table = table.reset_index()
    errors = sigmas / values / np.sqrt(np.fmax(counts, 1))
    percent, ratio = np.full((2, len(table)), np.nan)
    for rows in table.groupby("station").indices.values():
        period_s = table["period_s"].to_numpy()[rows]
        percent[rows], ratio[rows] = _difference(period_s, values[:, rows], errors[:, rows])
    table.loc[(percent > max_percent) & (ratio > _SIGNIFICANT), "status"] = DISAGREES
    leading = ["station", "lat", "lon", "period_s"]
    return table[[*leading, *table.columns.drop(leading)]].assign(difference_percent=percent)


def _indexed(table: pd.DataFrame) -> pd.DataFrame:
    """By station and period, with no numbers in rejected rows."""
    table = table.reindex(columns=[*_KEYS, "lat", "lon", "zh", "zh_sigma", "count", "status"])
    table = table.assign(period_s=table["period_s"].astype(float).round(6)).dropna(subset=_KEYS)
    status = table["status"].astype(object).fillna("ok")
    status = status.mask((status == "ok") & ~(table["zh"] > 0), "no value")
    sigma = table["zh_sigma"].where(table["zh_sigma"] > 0, _USUAL_ERROR * table["zh"])
    numbers = table[["zh", "count"]].assign(zh_sigma=sigma).astype(float).where(status == "ok")
    table = table.assign(**dict(numbers.items()), status=status).set_index(_KEYS).sort_index()
    if table.index.has_duplicates:
        station, period_s = table.index[table.index.duplicated()][0]
        raise InputError(f"A table has {station} twice at {period_s:g} s. Keep one of the rows.")
    return table


def _difference(
    period_s: np.ndarray, values: np.ndarray, errors: np.ndarray
) -> tuple[float, float]:
    """One station's RMS difference in percent, and in standard errors. Periods need not match."""
    logs, errors = (np.array([_bridged(period_s, x) for x in y]) for y in (np.log(values), errors))
    difference = logs[1] - logs[0]
    if not (shared := np.isfinite(difference)).any():
        return np.nan, np.nan
    scaled = (difference / np.hypot(*errors))[shared]
    return 100 * np.sqrt(np.mean(difference[shared] ** 2)), np.sqrt(np.mean(scaled**2))


def _bridged(period_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A curve with its short gaps filled."""
    known_s = pd.Series(period_s).where(np.isfinite(values))
    is_near = (known_s.bfill() / known_s.ffill() <= _WIDEST_PERIOD_RATIO).to_numpy()
    return np.where(is_near, pd.Series(values, period_s).interpolate("index"), np.nan)
