"""One table of curves, from whichever tables a user brings."""

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.geometry import central_longitude, geodesic, wrap_longitude
from seisgpu.inversion.observations.sites import SIGMA_COLUMNS, VALUE_COLUMNS
from seisgpu.inversion.settings import InvertSettings
from seisgpu.progress import log

MEAN_SITE = "mean"
CURVE_COLUMNS = ["site", "lat", "lon", "wave", "mode", "period_s", *VALUE_COLUMNS, *SIGMA_COLUMNS]
_WAVE_SPELLINGS = {"r": "rayleigh", "l": "love", "": "rayleigh"}
_ENDS = ["lat1", "lon1", "lat2", "lon2"]


def is_path_table(table: pd.DataFrame) -> bool:
    return "station1" in table or "lat1" in table


def named_curves(table: pd.DataFrame) -> pd.DataFrame:
    """Curves with every column. Unnamed sites are named for their place, or else `site`."""
    curves = table.reindex(columns=CURVE_COLUMNS)
    name = next((table[column] for column in ("site", "station") if column in table), None)
    places = [_place_name(lat, lon) for lat, lon in curves[["lat", "lon"]].to_numpy(float)]
    if name is not None and name.isna().any() and name.notna().any():
        raise InputError("Some rows of the curves have no site. Give every row its site's name.")
    unnamed = name is None or name.isna().all()
    wave = curves["wave"].astype(object).fillna("").astype(str).str.strip().str.lower()
    curves["mode"] = curves["mode"].astype(float).fillna(0).astype(int)
    return curves.assign(site=places if unnamed else name, wave=wave.replace(_WAVE_SPELLINGS))


def _place_name(lat: float, lon: float) -> str:
    if np.isnan(lat + lon):
        return "site"
    return f"{abs(lat):.8g}{'NS'[int(lat < 0)]}{abs(lon):.8g}{'EW'[int(lon < 0)]}"


def curves_from_paths(paths: pd.DataFrame, settings: InvertSettings) -> pd.DataFrame:
    """The array's mean curve, then each path with enough periods as a site at its midpoint."""
    ends = paths.reindex(columns=_ENDS).to_numpy(float)
    if {"station1", "station2"} <= set(paths) and paths[["station1", "station2"]].notna().all(
        axis=None
    ):
        names = paths["station1"].astype(str) + "_" + paths["station2"].astype(str)
    else:
        names = [f"{_place_name(*end[:2])}_{_place_name(*end[2:])}" for end in ends]
    lat, lon = _midpoints(ends)
    curves = named_curves(paths.assign(site=names, lat=lat, lon=lon))
    curves = curves[curves[["phase_km_s", "group_km_s"]].notna().any(axis=1)]
    mean = _mean_curve(curves, ["phase_km_s", "group_km_s"])
    periods = curves.drop_duplicates(["site", "wave", "mode", "period_s"]).groupby("site").size()
    enough = periods.index[periods >= settings.min_periods]
    if len(enough) < len(periods):
        log.info(
            "%d of %d paths have fewer than %d periods (--min-periods), and only join the mean.",
            *(len(periods) - len(enough), len(periods), settings.min_periods),
        )
    curves = pd.concat([mean, curves[curves["site"].isin(enough)]], ignore_index=True)
    for kind, factor in (("phase", 1), ("group", 2)):
        sigma = f"{kind}_sigma"
        least = factor * settings.path_error * curves[f"{kind}_km_s"]
        curves[sigma] = np.maximum(curves[sigma], least)  # a missing error stays missing
    return curves


def _midpoints(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lat, lon = np.radians(ends[:, ::2]), np.radians(ends[:, 1::2])
    across = (np.cos(lat) * np.exp(1j * lon)).sum(axis=1)
    return np.degrees(np.arctan2(np.sin(lat).sum(axis=1), np.abs(across))), np.angle(
        across, deg=True
    )


def _mean_curve(curves: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The mean at each period, with its standard error.

    A period with few values says little about the scatter, so none claims less than is typical.
    """
    groups = curves.groupby(["wave", "mode", "period_s"])
    mean = groups[columns].mean()
    for column in columns:
        sigma = SIGMA_COLUMNS[VALUE_COLUMNS.index(column)]
        scatter = groups[column].std()
        typical = (scatter / mean[column]).groupby(["wave", "mode"]).transform("median") * mean[
            column
        ]
        error = (
            np.fmax(np.fmax(scatter, typical), groups[sigma].mean()) / groups[column].count() ** 0.5
        )
        mean[sigma] = error.where(error > 0)
    placed = curves[["lat", "lon"]].dropna()
    lat, lon = (
        (placed["lat"].mean(), central_longitude(placed["lon"])) if len(placed) else [np.nan] * 2
    )
    return (
        mean.reset_index().assign(site=MEAN_SITE, lat=lat, lon=lon).reindex(columns=CURVE_COLUMNS)
    )


def places_of(table: pd.DataFrame, name: str = "site") -> pd.DataFrame:
    """Each name's `lat` and `lon`, indexed by name."""
    return table.reindex(columns=[name, "lat", "lon"]).groupby(name, sort=False).first()


def match_places(sites: pd.DataFrame, others: pd.DataFrame, radius_km: float) -> pd.Series:
    """For each site that has one, the other place of the same name, or else the nearest in reach.

    Both are indexed by name and have `lat` and `lon`. A lone site and a lone place are a match,
    unless their coordinates say otherwise.
    """
    placed = others.dropna(subset=["lat", "lon"])
    lat, lon = placed[["lat", "lon"]].to_numpy(float).T
    matches = {}
    for name, site_lat, site_lon in sites[["lat", "lon"]].itertuples():
        if name in others.index:
            matches[name] = name
        elif len(placed) and np.isfinite(site_lat + site_lon):
            east = wrap_longitude(lon - site_lon) * np.cos(np.radians(site_lat))
            nearest = np.hypot(lat - site_lat, east).argmin()
            if geodesic(site_lat, site_lon, lat[nearest], lon[nearest]).distance_km <= radius_km:
                matches[name] = placed.index[nearest]
        elif len(sites) == len(others) == 1:
            matches[name] = others.index[0]
    return pd.Series(matches, dtype=object)


def with_zh(
    curves: pd.DataFrame, zh: pd.DataFrame, of_paths: bool, radius_km: float
) -> pd.DataFrame:
    """Curves with stations' Z/H added. Of a path table's sites only the mean gets any."""
    if curves["zh"].notna().any():
        raise InputError("The curves already hold Z/H. Leave out --zh, or their column zh.")
    zh = named_curves(zh).dropna(subset="zh").assign(phase_km_s=np.nan, group_km_s=np.nan)
    if of_paths:
        added = _mean_curve(zh, ["zh"])
    else:
        matches = match_places(places_of(curves), places_of(zh), radius_km)
        pairs = pd.DataFrame({"site": matches.index, "station": matches.to_numpy()})
        added = pairs.merge(zh.rename(columns={"site": "station"}), on="station")
    if added.empty:
        raise InputError(
            f"No station of --zh has a site's name or lies within {radius_km:g} km of one. "
            "Use the same names, or raise --match-radius."
        )
    log.info("Z/H joins %d of %d sites.", added["site"].nunique(), curves["site"].nunique())
    return pd.concat(
        [curves, added.assign(lat=np.nan, lon=np.nan)[CURVE_COLUMNS]], ignore_index=True
    )
