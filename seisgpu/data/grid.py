"""Grids of latitude and longitude, bilinear interpolation on them, and array spacing."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
MAX_GRID_NODES = 1_000_000
_ON_NODE = 1e-4  # of a step: coordinates stored as float32 are about this far off


@dataclass(frozen=True, eq=False)
class Grid:
    """Rising axes in degrees. Longitudes run on past 180. Flat node order is longitude fastest."""

    latitude: np.ndarray
    longitude: np.ndarray

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike, step_deg: float) -> Self:
        """The smallest grid, with nodes at multiples of the step, that holds the points."""
        lat, lon = np.ravel(lat), continuous_longitudes(np.ravel(lon))
        if (np.ptp(lat) / step_deg + 2) * (np.ptp(lon) / step_deg + 2) > MAX_GRID_NODES:
            raise InputError(
                f"A grid of {step_deg:g} degrees over {np.ptp(lat):.3g} by {np.ptp(lon):.3g} "
                f"degrees has more than {MAX_GRID_NODES:,} nodes. Give a larger --grid."
            )
        return cls(np.unique(_multiples(lat, step_deg).clip(-90, 90)), _multiples(lon, step_deg))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latitude), len(self.longitude)

    @property
    def size(self) -> int:
        return len(self.latitude) * len(self.longitude)

    @property
    def steps_km(self) -> tuple[float, float]:
        """Distance between nodes northward, and eastward on the middle parallel."""
        north, east = (np.ptp(x) / max(len(x) - 1, 1) for x in (self.latitude, self.longitude))
        return north * KM_PER_DEGREE, east * KM_PER_DEGREE * np.cos(
            np.radians(self.latitude.mean())
        )

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of every node, flat."""
        lat, lon = np.meshgrid(self.latitude, self.longitude, indexing="ij")
        return lat.ravel(), lon.ravel()

    def coarsened(self, lat_stride: int, lon_stride: int) -> Self:
        """Every so many nodes, and the last, so that the area stays the same."""
        return type(self)(
            np.union1d(self.latitude[::lat_stride], self.latitude[-1:]),
            np.union1d(self.longitude[::lon_stride], self.longitude[-1:]),
        )

    def weights(self, lat: ArrayLike, lon: ArrayLike) -> sparse.csr_array:
        """Bilinear weights, (point, node). A point off the grid has an empty row."""
        centre = (self.longitude[0] + self.longitude[-1]) / 2
        rows, north = _bracket(self.latitude, np.ravel(lat))
        columns, east = _bracket(self.longitude, wrap_longitude(np.ravel(lon), centre))
        corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
        node = np.stack([rows[i] * np.int32(self.shape[1]) + columns[j] for i, j in corners], 1)
        weight = np.stack([north[i] * east[j] for i, j in corners], 1)
        starts = np.arange(0, node.size + 1, 4, dtype=np.int32)
        matrix = sparse.csr_array((weight.ravel(), node.ravel(), starts), (len(node), self.size))
        matrix.eliminate_zeros()
        return matrix

    def interpolate(
        self, values: np.ndarray, lat: ArrayLike, lon: ArrayLike, min_cover: float = 0.5
    ) -> np.ndarray:
        """Values (..., latitude, longitude) at points, as (..., point). See `average_known`."""
        return average_known(self.weights(lat, lon), values, min_cover)

    def resample(self, values: np.ndarray, onto: "Grid", min_cover: float = 0.5) -> np.ndarray:
        """Values (..., latitude, longitude) at the nodes of another grid."""
        flat = self.interpolate(values, *onto.nodes(), min_cover)
        return flat.reshape(*flat.shape[:-1], *onto.shape)


def average_known(weights: sparse.csr_array, values: np.ndarray, min_cover: float) -> np.ndarray:
    """Weighted means of values (..., latitude, longitude), one for each row of `weights`.

    NaN nodes are left out. A mean is NaN where less than `min_cover` of its weight remains.
    """
    flat = values.reshape(-1, weights.shape[1]).T
    known = np.isfinite(flat)
    cover = weights @ known.astype(float)
    cover[cover < min_cover - 1e-9] = np.nan
    means = weights @ np.where(known, flat, 0.0) / cover
    return means.T.reshape(*values.shape[:-2], weights.shape[0])


def continuous_longitudes(lon: ArrayLike) -> np.ndarray:
    """Longitudes with no jump among them, in the convention they came in where that has none."""
    lon = np.asarray(lon, dtype=float)
    ring = np.unique(lon % 360)
    gaps = np.diff(ring, append=ring[0] + 360)
    span = 360 - gaps.max()
    if np.ptp(lon) <= span + 1e-9:
        return lon
    west = wrap_longitude(ring[(gaps.argmax() + 1) % len(ring)])
    return wrap_longitude(lon, float(west + span / 2))


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Points on the unit sphere, (..., 3)."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def positions_km(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Earth-centred positions, whose straight distances serve for neighbour searches."""
    return EARTH_RADIUS_KM * unit_vectors(lat, lon)


def station_spacing_km(lat: ArrayLike, lon: ArrayLike) -> float:
    """The median, over distinct points, of the mean distance to the three nearest; 0 for one."""
    from scipy.spatial import KDTree

    points = np.unique(positions_km(np.ravel(lat), np.ravel(lon)).round(6), axis=0)
    if len(points) < 2:
        return 0.0
    distance_km, _ = KDTree(points).query(points, k=min(4, len(points)))
    return float(np.median(distance_km[:, 1:].mean(axis=1)))


def round_step_deg(step_km: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten, in degrees, within `step_km`."""
    step_deg = step_km / KM_PER_DEGREE
    decade = 10.0 ** np.floor(np.log10(step_deg))
    return float(f"{max(x for x in (1, 2, 2.5, 5) if x <= step_deg / decade + 1e-9) * decade:g}")


def _multiples(values: np.ndarray, step: float) -> np.ndarray:
    first = np.floor(values.min() / step + _ON_NODE / 2)
    last = max(np.ceil(values.max() / step - _ON_NODE / 2), first + 1)
    return np.round(np.arange(first, last + 1) * step, 10) + 0.0


def _bracket(axis: np.ndarray, at: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Indices of the nodes on either side of each point, and their weights."""
    slack = _ON_NODE * (np.ptp(axis) / (len(axis) - 1) if len(axis) > 1 else 1.0)
    inside = (at >= axis[0] - slack) & (at <= axis[-1] + slack)
    place = np.interp(np.where(inside, at, axis[0]), axis, np.arange(len(axis), dtype=float))
    below = (place + _ON_NODE).astype(np.int32)
    beyond = place - below
    beyond[beyond < _ON_NODE] = 0
    return [below, np.minimum(below + 1, len(axis) - 1)], [(1 - beyond) * inside, beyond]
