"""Locating a persistent source by migrating the envelopes ahead of the Rayleigh waves."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.diagnostics.evidence import Evidence
from seisgpu.diagnostics.precursors import Precursors
from seisgpu.geometry import central_longitude, geodesic, wrap_longitude
from seisgpu.measure.arrivals import Spectra
from seisgpu.signal.narrowband import transform_length

_MOST_PAIRS = 200
_NODES, _SHOWN_NODES = 61, 101
_SEARCHED_APERTURES = (0.7, 2.0, 6.0)  # half-widths of the grids
_ZOOMS = 3
_LEAST_PAIRS, _LEAST_STATIONS = 8, 5
_LEAST_LEVEL, _SPOILING_LEVEL = 3.0, 2.0  # in median envelopes
_LEAST_SIGMAS, _SPOILING_SIGMAS = 7.0, 3.0
_STRONG_SHARE = 0.7
_KM_PER_DEGREE = 111.195

Grid = tuple[np.ndarray, np.ndarray]


class Migration(NamedTuple):
    """The stack of migrated envelopes, and the source if it stands out."""

    latitude: np.ndarray
    longitude: np.ndarray  # rising, so past 180 where the map crosses it
    image: np.ndarray  # (latitude, longitude), up to 1
    place: tuple[float, float] | None
    band_s: tuple[float, float]


def locate_source(evidence: Evidence, columns: np.ndarray) -> Migration | None:
    """Search at the periods `columns`. None if the pairs are too few or too short to tell."""
    by_length = np.argsort(evidence.paths.distance_km)
    longer = by_length[max(0, min(len(by_length) // 2, len(by_length) - _MOST_PAIRS)) :]
    pairs = longer[:: -(-len(longer) // _MOST_PAIRS)]
    table, ends = evidence.stacks.pairs.iloc[pairs], evidence.paths.ends[:, pairs]
    bands = _precursors(evidence, pairs)
    searched = [k for k in columns if bands[k].is_early.any(axis=1).sum() >= _LEAST_PAIRS]
    if not searched or len(np.unique(ends)) < _LEAST_STATIONS:
        return None
    lat, lon = _ends(table)
    centre = float(lat.mean()), central_longitude(lon)
    aperture_km = 2 * float(geodesic(*centre, lat, lon).distance_km.max())

    def images(grid: Grid, periods: list[int]) -> np.ndarray:
        lead_km = _leads_km(table, *np.meshgrid(*grid, indexing="ij"))
        found = evidence.backend.map(lambda k: bands[k].migrate(lead_km), periods)
        return np.reshape(found, (len(periods), *map(len, grid)))

    grids = [_grid(centre, share * aperture_km) for share in _SEARCHED_APERTURES]
    stack = np.array([images(grid, searched) for grid in grids])
    scale, best, row, column = np.unravel_index(stack.argmax(), stack.shape)
    heights = stack[scale, :, row, column]
    strong = np.array(searched)[heights >= _STRONG_SHARE * heights.max()].tolist()
    place = grids[scale][0][row], grids[scale][1][column]
    for zoom in range(1, _ZOOMS + 1):
        grid = _grid(place, _SEARCHED_APERTURES[scale] * aperture_km / 4**zoom)
        row, column = np.unravel_index(images(grid, strong).sum(axis=0).argmax(), (_NODES, _NODES))
        place = grid[0][row], grid[1][column]

    heard = [band.hear(_leads_km(table, *np.array(place)[:, None])) for band in bands]
    is_found = any(
        heard[k].level >= _LEAST_LEVEL
        and heard[k].sigmas >= _LEAST_SIGMAS
        and heard[k].is_clear.sum() >= _LEAST_PAIRS
        and len(np.unique(ends[:, heard[k].is_clear])) >= _LEAST_STATIONS
        for k in strong
    )
    first = last = searched[best]
    is_spoiled = [x.level >= _SPOILING_LEVEL and x.sigmas >= _SPOILING_SIGMAS for x in heard]
    while first > 0 and is_spoiled[first - 1]:
        first -= 1
    while last + 1 < len(heard) and is_spoiled[last + 1]:
        last += 1
    # On a small array the source cannot be told from the wave at longer periods, but may be there.
    last += last + 1 < len(heard) and not heard[last + 1].level < _SPOILING_LEVEL
    range_km = float(geodesic(*centre, *place).distance_km) * is_found
    shown = _grid(centre, max(aperture_km, 1.4 * range_km), _SHOWN_NODES)
    return Migration(
        *shown,
        images(shown, strong).mean(axis=0),
        (float(place[0]), float(wrap_longitude(place[1]))) if is_found else None,
        (float(evidence.period_s[first]), float(evidence.period_s[last])),
    )


def clean_sides(
    evidence: Evidence, place: tuple[float, float], band_s: tuple[float, float]
) -> np.ndarray:
    """Where (side, pair, period) a source's arrival is clear of the wave between the stations."""
    distance_km = evidence.paths.distance_km
    lead_km = _leads_km(evidence.stacks.pairs, *np.array(place)[:, None])[:, 0]
    gap_km = distance_km - np.array([lead_km, -lead_km])
    is_clean = np.ones(evidence.lags.wave.shape, bool)
    for k, guide in enumerate(evidence.guides):
        if band_s[0] <= guide.period_s <= band_s[1]:
            is_clean[..., k] = gap_km > 3 * guide.pulse_s(distance_km) * guide.group_km_s
    return is_clean


def _precursors(evidence: Evidence, pairs: np.ndarray) -> list[Precursors]:
    traces, distance_km = evidence.stacks.data["ZZ"][pairs], evidence.paths.distance_km[pairs]
    traces /= np.abs(traces).max(axis=1, keepdims=True) + np.float32(1e-37)
    length, delta_s = transform_length(traces.shape[1]), evidence.stacks.delta_s
    values, last_s = evidence.backend.rfft(traces[None], length), 2 * evidence.stacks.lags_s[-1]
    spectra = Spectra(values, 1 / (length * delta_s), last_s, distance_km)
    return [
        Precursors(spectra, guide, _group_km_s(evidence, k), evidence.backend)
        for k, guide in enumerate(evidence.guides)
    ]


def _group_km_s(evidence: Evidence, k: int) -> float:
    """The median of the clear arrivals, which is closer than the guide's."""
    is_clear = np.abs(evidence.lags.wave[..., k]).min(axis=0) > 4
    is_clear &= evidence.wavelengths[:, k] > 3
    speeds = evidence.paths.distance_km[is_clear] / evidence.lags.time_s[0, is_clear, k]
    return float(np.median(speeds)) if len(speeds) >= 5 else evidence.guides[k].group_km_s


def _grid(centre: tuple[float, float], half_km: float, nodes: int = _NODES) -> Grid:
    half_deg = half_km / _KM_PER_DEGREE
    across_deg = min(half_deg / max(np.cos(np.radians(centre[0])), 1e-3), 180)
    south, north = np.clip([centre[0] - half_deg, centre[0] + half_deg], -90, 90)
    return np.linspace(south, north, nodes), centre[1] + np.linspace(-1, 1, nodes) * across_deg


def _ends(pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return pairs[["lat1", "lat2"]].to_numpy().T, pairs[["lon1", "lon2"]].to_numpy().T


def _leads_km(pairs: pd.DataFrame, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """How much farther (pair, place) station 2 is than station 1, on a sphere."""
    cosine = _unit_vectors(*_ends(pairs)) @ _unit_vectors(lat.ravel(), lon.ravel()).T
    arc = np.arccos(np.clip(cosine, -1, 1))
    return (np.degrees(arc[1] - arc[0]) * _KM_PER_DEGREE).astype(np.float32)


def _unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    north, east = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
