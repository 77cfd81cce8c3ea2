"""Whether a table agrees with itself, before a stage believes it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.progress import log

SIGMA_OF = {"phase_km_s": "phase_sigma", "group_km_s": "group_sigma", "zh": "zh_sigma"}
CURVE_HEADINGS = ("site", "station", "period_s", "mode", *SIGMA_OF, *SIGMA_OF.values())
VELOCITY_HEADINGS = tuple(x for x in CURVE_HEADINGS if not x.startswith("zh"))
REPEATED = "repeats an earlier row"
WRONG_DISTANCE = "distance_km contradicts the coordinates"
WRONG_PLACE = "a station is not where its other rows put it"
_ENDS = ["lat1", "lon1", "lat2", "lon2"]
_KM_PER_DEGREE = 111.2
_EARTH_MODELS_DIFFER = 0.02  # a sphere or a projection, against the ellipsoid
_USUAL_SHARE = 0.75
_FAR_OUT = 30  # times the median station's distance from the middle of the array
_NAMED = 8


def fundamental(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of mode 0, for a stage that has no use for overtones."""
    if "mode" not in table or not (is_overtone := table["mode"] > 0).any():
        return table
    if is_overtone.all():
        raise InputError(f"{name} has no row of mode 0, the fundamental. Give some.")
    log.warning("%s: %d rows of overtones (mode above 0) are not used.", name, is_overtone.sum())
    return table[~is_overtone]


def one_row_each(
    table: pd.DataFrame, names: pd.Series, columns: Sequence[str], name: str, keep: str = "first"
) -> pd.DataFrame:
    """The first or the last row of each name, and a warning where its rows differ in `columns`."""
    distinct = table.reindex(columns=list(columns)).assign(name=names).drop_duplicates()
    if len(twice := distinct["name"][distinct["name"].duplicated()].dropna().unique()):
        log.warning(
            "%s has rows that disagree for %s. The %s of each is used.",
            *(name, _some(list(map(str, twice))), keep),
        )
    return table[~names.duplicated(keep=keep) | names.isna()]


def check_errors(table: pd.DataFrame, name: str, refuse_zero: bool = False) -> None:
    """Refuse uncertainties in another unit than their values, and if asked, those of no size."""
    for column, heading in SIGMA_OF.items():
        if column not in table or heading not in table:
            continue
        sigma = table[heading][(table[column] > 0) & _is_accepted(table)]
        if refuse_zero and (sigma <= 0).any():
            raise InputError(
                f"{name} has a {heading} of {sigma.min():g}, which would be a perfect measurement. "
                "If that stands for an unknown error, leave the cell empty or remove the column."
            )
        if is_out_of_scale(sigma, table[column], 1.0 if column == "zh" else 0.5):
            unit = "as a ratio, not in percent" if column == "zh" else "in km/s, not m/s or percent"
            raise InputError(
                f"{name} has {heading} of about {sigma.median():.3g} on values of about "
                f"{table[column].median():.3g}. Give it {unit}."
            )


def is_out_of_scale(sigma: pd.Series, value: pd.Series, limit: float = 0.5) -> bool:
    share = (sigma / value).to_numpy(float)
    share = share[np.isfinite(share)]
    return bool(share.size and np.median(share) > limit)


def checked_curves(curves: pd.DataFrame, name: str) -> pd.DataFrame:
    """Curves with a column `site`, in which no site has two places and no value counts twice."""
    places = curves[["site", "lat", "lon"]].dropna().drop_duplicates()
    for site, own in places[places.duplicated("site", keep=False)].groupby("site"):
        lat, lon = own[["lat", "lon"]].to_numpy(float).T
        if (apart := ~_is_same_place(lat, lon, lat[0], lon[0])).any():
            raise InputError(
                f"{name} puts the site {site} at two places, {_place(lat[0], lon[0])} and "
                f"{_place(lat[apart][0], lon[apart][0])}. Give each place its own name."
            )
    sites = _hashed(curves["site"])
    curves, is_empty = _without_repeats(curves, sites, name, "averaged, weighted by their errors")
    return curves[~is_empty]


def checked_paths(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Paths in which a row that the others contradict or repeat has that as its `status`."""
    ends = table.reindex(columns=_ENDS).to_numpy(float)
    reasons = np.full(len(table), "", object)
    is_placed = (np.abs(ends) <= [90, 360, 90, 360]).all(axis=1)
    places = _hashed(ends[:, ::2]) * np.uint64(31) + _hashed(ends[:, 1::2])
    if len(rows := np.flatnonzero(is_placed & _is_accepted(table))):
        reasons[rows] = _misplaced(table.iloc[rows], ends[rows], places[rows], name)
    if {"station1", "station2"} <= set(table) and not is_placed.all():
        named = np.column_stack([_hashed(table["station1"]), _hashed(table["station2"])])
        places[~is_placed] = named[~is_placed]
    table = _rejecting(table, reasons)
    # The sum is the same from either end.
    table, is_empty = _without_repeats(table, _hashed(places).sum(axis=1), name, "all used")
    return _rejecting(table, np.where(is_empty, REPEATED, ""))


def _rejecting(table: pd.DataFrame, reasons: np.ndarray) -> pd.DataFrame:
    if not (is_rejected := reasons != "").any():
        return table
    before = table["status"].to_numpy(object) if "status" in table else "ok"
    return table.assign(status=np.where(is_rejected, reasons, before))


def _is_accepted(table: pd.DataFrame) -> np.ndarray:
    if "status" not in table:
        return np.ones(len(table), bool)
    return (table["status"].isna() | (table["status"] == "ok")).to_numpy(bool)


def _hashed(values: pd.Series | np.ndarray) -> np.ndarray:
    """Whole numbers that are equal where the values are. Tables may have millions of rows."""
    if isinstance(values, pd.Series):
        values = pd.factorize(values)[0] + 2
    return pd.util.hash_array(values.ravel()).reshape(values.shape)


def _without_repeats(
    table: pd.DataFrame, owners: np.ndarray, name: str, fate: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table with repeated values blank, and which rows that leaves with none."""
    key = owners
    for column in (table[x] for x in ("wave", "mode") if x in table):
        key = _hashed(key) * np.uint64(31) + _hashed(column)
    key = _hashed(key) * np.uint64(31) + _hashed(table["period_s"].to_numpy(float).round(6))
    is_accepted, columns = _is_accepted(table), [x for x in SIGMA_OF if x in table]
    is_blanked, rivals = np.zeros(len(table), bool), []
    for column in columns:
        values = table[column].to_numpy(float, copy=True)
        rows = np.flatnonzero(is_accepted & ~np.isnan(values))
        rows = rows[pd.Index(key[rows]).duplicated(keep=False)]
        if not len(rows):
            continue
        shared = pd.DataFrame({"key": key[rows], "value": values[rows]}, rows)
        is_repeat = shared.duplicated().to_numpy()
        values[rows[is_repeat]], is_blanked[rows[is_repeat]] = np.nan, True
        table = table.assign(**{column: values})
        ranges = shared.assign(row=rows).groupby("key").agg({"value": ["min", "max"], "row": "min"})
        rivals += [
            (high - low, column, low, high, int(row))
            for low, high, row in ranges.to_numpy().tolist()
            if high > low
        ]
    if is_blanked.any():
        log.warning(
            "%s: %d rows repeat earlier ones, and are counted once.", name, is_blanked.sum()
        )
    if rivals:
        _, column, low, high, row = max(rivals)
        log.warning(
            "%s gives different values for one measurement in %d cases, which are %s. "
            "The widest apart are %s %g and %g for %s at %g s.",
            *(name, len(rivals), fate, column, low, high),
            *(_owner(table.iloc[row]), table["period_s"].iloc[row]),
        )
    return table, is_blanked & table[columns].isna().all(axis=1).to_numpy()


def _owner(row: pd.Series) -> str:
    if "site" in row:
        return str(row["site"])
    return " to ".join(
        _label(row.get(f"station{n}"), row.get(f"lat{n}", np.nan), row.get(f"lon{n}", np.nan))
        for n in "12"
    )


def _misplaced(table: pd.DataFrame, ends: np.ndarray, places: np.ndarray, name: str) -> np.ndarray:
    """For each row, why one of its stations cannot be where it says; or nothing."""
    stated_km = table.reindex(columns=["distance_km"])["distance_km"].to_numpy(float)
    names = table.reindex(columns=["station1", "station2"])
    key = places[:, 0] * np.uint64(31) + places[:, 1] + _hashed(stated_km)
    key += _hashed(names["station1"]) * np.uint64(7) + _hashed(names["station2"])
    path_of_row = pd.factorize(key)[0]
    first = np.flatnonzero(~pd.Index(key).duplicated())
    ends, stated_km = ends[first], stated_km[first]
    # A row for each end of each path.
    visits = pd.DataFrame(
        {
            "station": names.iloc[first].to_numpy(object).ravel(),
            "lat": ends[:, ::2].ravel(),
            "lon": ends[:, 1::2].ravel(),
        }
    )
    reasons = np.full(len(first), "", object)
    reasons[_is_elsewhere(visits, name).reshape(-1, 2).any(axis=1)] = WRONG_PLACE
    reasons[_has_wrong_distance(visits, stated_km, name)] = WRONG_DISTANCE
    if np.isnan(stated_km).all():
        _name_outliers(visits[np.repeat(reasons == "", 2)], name)
    return reasons[path_of_row]


def _has_wrong_distance(visits: pd.DataFrame, stated_km: np.ndarray, name: str) -> np.ndarray:
    if not (is_stated := stated_km > 0).any():
        return is_stated
    ends = visits[["lat", "lon"]].to_numpy().reshape(-1, 4)
    true_km = geodesic(*ends.T).distance_km
    rounding_km = 1.5 * _KM_PER_DEGREE * _last_digit(np.unique(ends)).min()
    rounding_km += _last_digit(stated_km[is_stated][:1000], coarsest=0).min()
    limit_km = rounding_km + _EARTH_MODELS_DIFFER * true_km + 0.002  # float32 degrees
    is_wrong = is_stated & (np.abs(stated_km - true_km) > limit_km)
    if not is_wrong.any():
        return is_wrong
    if is_wrong.sum() > _USUAL_SHARE * is_stated.sum():
        log.warning(
            "%s: distance_km is about %.3g times what the coordinates give, and is not used. "
            "Check its unit, and that latitude and longitude are not swapped.",
            *(name, np.median((stated_km / np.maximum(true_km, 1e-9))[is_stated])),
        )
        return np.zeros_like(is_wrong)
    by_place = visits.assign(wrong=np.repeat(is_wrong, 2))[np.repeat(is_stated, 2)]
    shares = by_place.groupby(["station", "lat", "lon"], dropna=False)["wrong"].mean()
    if (shares > _USUAL_SHARE).any():
        culprits = [
            _label(*place, with_place=True) for place in shares.index[shares > _USUAL_SHARE]
        ]
    else:
        labels = [_label(*end) for end in by_place[by_place["wrong"]].to_numpy()[:, :3]]
        culprits = [f"{a} to {b}" for a, b in zip(labels[::2], labels[1::2], strict=True)]
    log.warning(
        "%s: %s on %d paths, which are left out. Check %s.",
        *(name, WRONG_DISTANCE, is_wrong.sum(), _some(culprits)),
    )
    return is_wrong


def _is_elsewhere(visits: pd.DataFrame, name: str) -> np.ndarray:
    """Where a name's place differs from the one that nearly all of its paths give."""
    is_elsewhere = np.zeros(len(visits), bool)
    distinct = visits.dropna().drop_duplicates()
    doubtful = visits[visits["station"].isin(distinct["station"][distinct.duplicated("station")])]
    left_out, undecided = [], []
    for station, own in doubtful.groupby("station"):
        usual = own[["lat", "lon"]].value_counts().index[0]
        is_apart = ~_is_same_place(own["lat"].to_numpy(), own["lon"].to_numpy(), *usual)
        if is_apart.mean() > 1 - _USUAL_SHARE:
            undecided.append(str(station))
        elif is_apart.any():
            is_elsewhere[own.index[is_apart]] = True
            left_out.append(_label(*own[is_apart].iloc[0], with_place=True))
    if left_out:
        log.warning("%s: paths are left out where %s: %s.", name, WRONG_PLACE, _some(left_out))
    if undecided:
        log.warning(
            "%s puts %s at more than one place. Each row's own coordinates are used.",
            *(name, _some(undecided)),
        )
    return is_elsewhere


def _name_outliers(visits: pd.DataFrame, name: str) -> None:
    places = visits.drop_duplicates(["lat", "lon"])
    if len(places) < _NAMED:
        return
    lat, lon = places[["lat", "lon"]].to_numpy().T
    middle_lon = lon[0] + np.median(wrap_longitude(lon - lon[0]))
    away_km = geodesic(np.median(lat), middle_lon, lat, lon).distance_km
    if (is_far := away_km > max(_FAR_OUT * np.median(away_km), 1000)).any():
        far = [_label(*place, with_place=True) for place in places[is_far].to_numpy()]
        log.warning("%s: far from all other stations lies %s. Check the signs.", name, _some(far))


def _last_digit(values: np.ndarray, coarsest: int = 1) -> np.ndarray:
    """The unit of the last decimal that each number seems to have been written with."""
    steps = np.full(np.shape(values), 1e-5)
    for decimals in range(4, coarsest - 1, -1):
        steps[np.abs(np.round(values, decimals) - values) < 1e-9] = 10.0**-decimals
    return steps


def _is_same_place(lat: np.ndarray, lon: np.ndarray, lat0: float, lon0: float) -> np.ndarray:
    """As far as the less precise of the two tells."""
    own = np.minimum(_last_digit(lat), _last_digit(lon))
    limit = 0.51 * np.maximum(own, _last_digit(np.array([lat0, lon0])).min()) + 3e-5
    return (np.abs(lat - lat0) <= limit) & (np.abs(wrap_longitude(lon - lon0)) <= limit)


def _place(lat: float, lon: float) -> str:
    return f"({lat:.8g}, {lon:.8g})"


def _label(station: object, lat: float, lon: float, *, with_place: bool = False) -> str:
    if not isinstance(station, str):
        return _place(lat, lon)
    return f"{station} at {_place(lat, lon)}" if with_place else station


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
