"""From a table of path velocities to the measurements that a map can use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.data.maps import VELOCITIES
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.maps.rays import bundle_order
from seisgpu.maps.sampling import site_name
from seisgpu.maps.settings import TomographySettings

END_COLUMNS = ["lat1", "lon1", "lat2", "lon2"]
TOO_FEW = "too few paths at the period (--min-paths)"
_FASTEST_KM_S = 20.0
_PATH_LENGTHS_KM = (1e-3, 19_000.0)  # nearer the antipode, the great circle is not defined


class Paths(NamedTuple):
    """Distinct paths in bundle order: `ends` is (path, 4), `of_row` each row's path, or -1."""

    ends: np.ndarray
    distance_km: np.ndarray
    of_row: np.ndarray


class MapRows(NamedTuple):
    """The table rows that make one map."""

    wave: str
    kind: str
    period_s: float
    rows: np.ndarray


def numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column as floats, NaN where it is absent or not a number."""
    if column not in table:
        return np.full(len(table), np.nan)
    return pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)


def distinct_paths(table: pd.DataFrame, wanted: np.ndarray) -> Paths:
    """The paths of the wanted rows, where their ends are places on Earth and apart."""
    ends = np.column_stack([numbers(table, column) for column in END_COLUMNS])
    rows = np.flatnonzero(wanted & (np.abs(ends) <= [90, 360, 90, 360]).all(axis=1))
    path = pd.DataFrame(ends[rows]).groupby([0, 1, 2, 3]).ngroup().to_numpy()
    ends = ends[rows[np.unique(path, return_index=True)[1]]]
    distance_km = geodesic(*ends.T).distance_km
    usable = (distance_km >= _PATH_LENGTHS_KM[0]) & (distance_km <= _PATH_LENGTHS_KM[1])
    order = np.flatnonzero(usable)[bundle_order(ends[usable])]
    rank, of_row = np.full(len(ends), -1), np.full(len(table), -1)
    rank[order] = np.arange(len(order))
    of_row[rows] = rank[path]
    return Paths(ends[order], distance_km[order], of_row)


def sort_rows(
    table: pd.DataFrame, settings: TomographySettings
) -> tuple[Paths, list[MapRows], dict[str, np.ndarray]]:
    """The paths, each map's rows, and for each kind of velocity every row's status so far."""
    wave = _words(table, "wave", settings.wave or "rayleigh")
    period_s = numbers(table, "period_s").round(6)
    status = _row_status(table, wave, period_s, settings)
    paths = distinct_paths(table, status == "ok")
    _mark(status, paths.of_row < 0, "coordinates missing, impossible, equal or antipodal")
    batches, statuses = [], {}
    for kind in VELOCITIES:
        velocity = numbers(table, f"{kind}_km_s")
        if np.isnan(velocity).all():
            continue
        statuses[kind] = own = status.copy()
        _mark(own, ~(velocity > 0), f"no {kind} velocity")
        _mark(own, velocity > _FASTEST_KM_S, f"faster than {_FASTEST_KM_S:g} km/s (give km/s)")
        usable = np.flatnonzero(own == "ok")
        keys = pd.DataFrame({"love": wave[usable] == "love", "period": period_s[usable]})
        for (is_love, period), members in keys.groupby(["love", "period"]).indices.items():
            rows = usable[members]
            rows = rows[np.argsort(paths.of_row[rows], kind="stable")]
            if len(np.unique(paths.of_row[rows])) < settings.min_paths:
                own[rows] = TOO_FEW
            else:
                batches.append(
                    MapRows("love" if is_love else "rayleigh", kind, float(period), rows)
                )
    if not statuses:
        raise InputError("The table has no velocities. Give a column phase_km_s or group_km_s.")
    return paths, batches, statuses


def stations_in(table: pd.DataFrame) -> pd.DataFrame:
    """Columns station, lat and lon. A station with no name is named after its place."""
    sides = [
        pd.DataFrame(
            {
                "station": table[f"station{n}"].to_numpy() if f"station{n}" in table else None,
                "lat": numbers(table, f"lat{n}"),
                "lon": numbers(table, f"lon{n}"),
            }
        ).drop_duplicates()
        for n in (1, 2)
    ]
    stations = pd.concat(sides).dropna(subset=["lat", "lon"])
    stations["station"] = [
        site_name(lat, lon) if pd.isna(name) else str(name)
        for name, lat, lon in stations.itertuples(index=False)
    ]
    return stations.drop_duplicates("station").sort_values("station", ignore_index=True)


def _row_status(
    table: pd.DataFrame, wave: np.ndarray, period_s: np.ndarray, settings: TomographySettings
) -> np.ndarray:
    status = _words(table, "status", "ok")
    rejected = status != "ok"
    status[rejected] = "rejected earlier: " + status[rejected]
    _mark(status, (wave != "rayleigh") & (wave != "love"), "wave is neither rayleigh nor love")
    _mark(status, ~(np.isfinite(period_s) & (period_s > 0)), "no period")
    _mark(status, numbers(table, "mode") > 0, "an overtone (mode above 0)")
    if settings.wave:
        _mark(status, wave != settings.wave, "another wave (--wave)")
    if settings.periods_s:
        unwanted = ~np.isin(period_s, np.round(settings.periods_s, 6))
        _mark(status, unwanted, "another period (--periods)")
    return status


def _words(table: pd.DataFrame, column: str, default: str) -> np.ndarray:
    """A text column in lower case, with the default in its gaps."""
    if column not in table:
        return np.array([default], dtype=object).repeat(len(table))
    codes, words = pd.factorize(table[column])
    return np.array([str(x).strip().lower() or default for x in words] + [default], object)[codes]


def _mark(status: np.ndarray, faulty: np.ndarray, reason: str) -> None:
    """Give a reason to the faulty rows that have none yet."""
    rows = np.flatnonzero(faulty)
    status[rows[status[rows] == "ok"]] = reason
