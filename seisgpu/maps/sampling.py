"""What later stages take from maps: local dispersion curves, and travel times along paths."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seisgpu.data.grid import Grid, average_known
from seisgpu.data.maps import VELOCITIES, grid_of, split_waves
from seisgpu.geometry import geodesic
from seisgpu.maps.rays import ray_matrix

_MIN_PATH_COVER = 0.75


def sample_curves(
    maps: xr.Dataset,
    stations: pd.DataFrame | None = None,
    *,
    nearest: bool = False,
    max_resolution_km: float | None = None,
) -> pd.DataFrame:
    """A table of curves at every mapped node, or at stations (columns station, lat, lon).

    Stations are interpolated bilinearly, or take their `nearest` node. Values that are missing,
    or resolved worse than `max_resolution_km`, are NaN; rows with no velocity are left out.
    """
    grid = grid_of(maps)
    sites = _node_sites(grid) if stations is None else _station_sites(stations)
    weights = grid.weights(sites["lat"], sites["lon"])
    if nearest and weights.nnz:
        lat, lon = (axis[weights.argmax(axis=1)] for axis in grid.nodes())
        weights = grid.weights(np.where(weights.sum(axis=1) > 0, lat, np.nan), lon)
    tables = []
    for wave, one in split_waves(maps).items():
        table = sites.loc[sites.index.repeat(one.sizes["period"])]
        table = table.assign(wave=wave, period_s=np.tile(one["period"], len(sites)))
        for kind in VELOCITIES:
            velocity, sigma = (
                average_known(weights, field, 0.5).T.ravel()
                for field in _resolved_fields(one, kind, max_resolution_km)
            )
            table = table.assign(**{f"{kind}_km_s": velocity, f"{kind}_sigma": sigma})
        tables.append(table.dropna(subset=["phase_km_s", "group_km_s"], how="all"))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def predict_times(
    maps: xr.Dataset,
    ends: ArrayLike,
    periods_s: ArrayLike,
    wave: str = "rayleigh",
    kind: str = "phase",
) -> np.ndarray:
    """Travel times in s, (path, period), for `ends` of (path, 4): lat1, lon1, lat2, lon2.

    Slowness is interpolated linearly between mapped periods. A time is NaN outside them, and
    where less than three quarters of the path is mapped.
    """
    ends, periods_s = np.array(ends, dtype=float, ndmin=2), np.atleast_1d(periods_s)
    times_s = np.full((len(ends), len(periods_s)), np.nan)
    one = split_waves(maps).get(wave)
    if one is None or kind not in one:
        return times_s
    velocity = one[kind].dropna("period", how="all")
    if not velocity.size:
        return times_s
    rays = ray_matrix(grid_of(one), ends)
    slowness = average_known(rays, 1 / velocity.to_numpy(), _MIN_PATH_COVER)
    lower, upper, share = bracket_periods(velocity["period"].to_numpy(), periods_s)
    blended = slowness[lower].T * (1 - share) + slowness[upper].T * share
    return blended * geodesic(*ends.T).distance_km[:, None]


def bracket_periods(
    mapped_s: np.ndarray, wanted_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Indices of the mapped periods below and above each wanted one, and the upper one's share.

    The two are the same at a mapped period. The share is NaN outside the mapped range.
    """
    place = np.interp(wanted_s, mapped_s, np.arange(len(mapped_s))).round(5)
    inside = (wanted_s >= mapped_s[0] * (1 - 1e-6)) & (wanted_s <= mapped_s[-1] * (1 + 1e-6))
    return place.astype(int), np.ceil(place).astype(int), np.where(inside, place % 1, np.nan)


def _resolved_fields(
    maps: xr.Dataset, kind: str, max_resolution_km: float | None
) -> list[np.ndarray]:
    """A velocity and its uncertainty, NaN where absent or too poorly resolved."""
    blank = np.full((maps.sizes["period"], *grid_of(maps).shape), np.nan)
    velocity, sigma = (np.asarray(maps.get(name, blank)) for name in (kind, f"{kind}_sigma"))
    resolution_km = np.asarray(maps.get(f"{kind}_resolution_km", maps.get("resolution_km", blank)))
    unusable = np.isnan(velocity) | (resolution_km > (max_resolution_km or np.inf))
    return [np.where(unusable, np.nan, field) for field in (velocity, sigma)]


def _node_sites(grid: Grid) -> pd.DataFrame:
    lat, lon = grid.nodes()
    names = [site_name(*place) for place in zip(lat, lon, strict=True)]
    return pd.DataFrame({"site": names, "lat": lat, "lon": lon})


def _station_sites(stations: pd.DataFrame) -> pd.DataFrame:
    sites = stations[["station", "lat", "lon"]].drop_duplicates("station")
    return sites.rename(columns={"station": "site"}).reset_index(drop=True)


def site_name(lat: float, lon: float) -> str:
    """A name for a place that has none, such as 24.5N_101.25E."""
    return f"{abs(lat):.8g}{'S' if lat < 0 else 'N'}_{abs(lon):.8g}{'W' if lon < 0 else 'E'}"
