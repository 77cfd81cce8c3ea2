"""Traces migrated to depth, and their stacks at any points: the calls of kernels/ccp.hpp."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from seisgpu.compute import Backend, constants
from seisgpu.data.grid import EARTH_RADIUS_KM, KM_PER_DEGREE, positions_km
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude
from seisgpu.imaging.ccp.settings import CcpSettings
from seisgpu.imaging.ccp.velocity import Slownesses, sediment_cells
from seisgpu.progress import progress_bar

_KERNEL = constants("ccp")
_LOUDEST_OVER_MEDIAN = 2.0


@dataclass(frozen=True)
class ImagedStation:
    """A station's traces, and what lies under it."""

    traces: ReceiverFunctions
    sediment: np.ndarray  # (layer, 4), which replace the top of the model
    kappa: float = 0.0  # of the crust; 0 leaves the model's
    signs: tuple[bool, bool] = (False, False)  # whether the traces show sediment, and it rings
    height_km: float = 0.0  # of the station above the datum


class Points(NamedTuple):
    """Where to stack. On a profile, a strip across its azimuth counts as being on the line."""

    lat: np.ndarray
    lon: np.ndarray
    azimuth_deg: np.ndarray
    half_width_km: float = 0.0


class DepthStacks(NamedTuple):
    """On (point, depth), but for the peaks."""

    amplitude: np.ndarray
    sigma: np.ndarray
    hits: np.ndarray
    support: np.ndarray  # the sum of the weights
    peaks_km: np.ndarray  # (point, resample): first that of the stack itself


class Migrated:
    """Every trace's amplitude at each depth, and how far from its station it converted there."""

    def __init__(
        self,
        sites: Sequence[ImagedStation],
        model: Slownesses,
        depth_km: np.ndarray,
        settings: CcpSettings,
        backend: Backend,
    ) -> None:
        self.depth_km, self._settings, self._backend = depth_km, settings, backend
        self._depths = -(-len(depth_km) // _KERNEL.DEPTH_RUN) * _KERNEL.DEPTH_RUN
        self._lat, self._lon = np.array([(x.traces.lat, x.traces.lon) for x in sites]).T
        sizes = [len(site.traces) for site in sites]
        self._starts = np.cumsum([0, *sizes], dtype=np.int32)
        self._stations = np.repeat(np.arange(len(sites), dtype=np.int32), sizes)
        self._azimuth = np.radians(np.concatenate([x.traces.back_azimuth_deg for x in sites]))
        shape = self._depths // _KERNEL.DEPTH_RUN, len(self), 2, _KERNEL.DEPTH_RUN
        if 4 * np.prod(shape, dtype=float) > 0.7 * backend.free_bytes():
            raise InputError(
                f"{len(self):,} traces at {len(depth_km)} depths do not fit in memory. Raise "
                "--depth-step, or image a part of the array with --select."
            )
        self._migrated = backend.xp.empty(shape, np.float32)
        farthest = backend.xp.empty(shape[:2], np.float32)
        lengths = np.repeat([site.traces.radial.shape[1] for site in sites], sizes)
        sediment = sediment_cells([site.sediment for site in sites], model.step_km)
        samples = np.concatenate([x.traces.radial.ravel() for x in sites], dtype=np.float32)
        backend.launch(
            "ccp_migrate",
            len(self),
            samples=backend.upload(samples),
            starts=backend.upload(np.r_[0, np.cumsum(lengths)].astype(np.longlong)),
            traces=backend.upload(self._trace_table(sites, model)),
            stations=backend.upload(self._stations),
            model=backend.upload(model.cells),
            rows=model.cells.shape[0],
            columns=model.cells.shape[1],
            levels=model.cells.shape[2],
            sediment=backend.upload(sediment),
            sediment_levels=sediment.shape[1],
            step_km=model.step_km,
            depths=self._depths,
            is_s=int(sites[0].traces.phase == "S"),
            migrated=self._migrated,
            farthest_km=farthest,
        )
        farthest = backend.download(farthest)
        self.farthest_km = farthest[-1]  # each trace's greatest offset; 0 if it reaches no depth
        by_station = np.maximum.reduceat(farthest, self._starts[:-1], axis=1).T
        self._reach_km = by_station[:, -1]
        # A station's lots depend on its name alone, so other stations leave its errors as they are.
        seeds = ([settings.seed, zlib.crc32(site.traces.station.encode())] for site in sites)
        lots = [
            np.random.default_rng(seed).integers(_KERNEL.LOTS, size=size, dtype=np.int32)
            for seed, size in zip(seeds, sizes, strict=True)
        ]
        even = np.full(_KERNEL.LOTS, 1 / _KERNEL.LOTS)
        draws = np.random.default_rng(settings.seed).multinomial(
            len(even), even, settings.bootstrap
        )
        headings = np.column_stack([np.sin(self._azimuth), np.cos(self._azimuth)])
        self._shared = {
            "headings": backend.upload(headings.astype(np.float32)),
            "farthest_km": backend.upload(by_station),
            "lots": backend.upload(np.concatenate(lots)),
            "station_starts": backend.upload(self._starts),
            "draws": backend.upload(np.vstack([np.ones(len(even)), draws]).astype(np.float32)),
        }

    def __len__(self) -> int:
        return len(self._stations)

    def _trace_table(self, sites: Sequence[ImagedStation], model: Slownesses) -> np.ndarray:
        field, table = _KERNEL.TraceField, np.zeros((len(self), _KERNEL.TraceField.TRACE_FIELDS))
        of_stations = {
            field.TRACE_ONSET: [-x.traces.start_s / x.traces.delta_s for x in sites],
            field.TRACE_RATE: [1 / x.traces.delta_s for x in sites],
            field.TRACE_LEVEL: [(self.depth_km[0] + x.height_km) / model.step_km for x in sites],
            field.TRACE_KAPPA: [x.kappa for x in sites],
        }
        for column, values in of_stations.items():
            table[:, column] = np.take(values, self._stations)
        table[:, field.TRACE_SLOWNESS] = np.concatenate([x.traces.slowness_s_km for x in sites])
        # The loudest traces are lowered, so that none rules a mean.
        sizes = np.concatenate(
            [np.linalg.norm(x.traces.radial, axis=1) * np.sqrt(x.traces.delta_s) for x in sites]
        )
        table[:, field.TRACE_GAIN] = np.minimum(
            _LOUDEST_OVER_MEDIAN * np.median(sizes) / np.maximum(sizes, 1e-30), 1
        )
        if model.grid is not None:
            lat, lon = model.grid.latitude, model.grid.longitude
            north, east = lat[1] - lat[0], lon[1] - lon[0]
            own_lat, own_lon = self._lat[self._stations], self._lon[self._stations]
            east_km = east * KM_PER_DEGREE * np.cos(np.radians(own_lat))
            table[:, field.TRACE_ROW] = (own_lat - lat[0]) / north
            table[:, field.TRACE_COLUMN] = (wrap_longitude(own_lon, lon.mean()) - lon[0]) / east
            table[:, field.TRACE_ROWS_PER_KM] = np.cos(self._azimuth) / (north * KM_PER_DEGREE)
            table[:, field.TRACE_COLUMNS_PER_KM] = np.sin(self._azimuth) / east_km
        return table.astype(np.float32)

    def offsets_km(self, depth_km: float) -> np.ndarray:
        """Of each trace's conversion from its station; NaN if it does not reach that depth."""
        run, within = divmod(int(np.abs(self.depth_km - depth_km).argmin()), _KERNEL.DEPTH_RUN)
        column = self._backend.xp.ascontiguousarray(self._migrated[run, :, 1, within])
        offsets = self._backend.download(column)
        return np.where(offsets < _KERNEL.UNREACHED_KM, offsets, np.nan)

    def points_at(self, offsets_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of each trace's ray, so far from its station."""
        lat, arc = np.radians(self._lat[self._stations]), offsets_km.astype(float) / EARTH_RADIUS_KM
        sine = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(self._azimuth)
        east = np.sin(self._azimuth) * np.sin(arc) * np.cos(lat)
        turn = np.arctan2(east, np.cos(arc) - np.sin(lat) * sine)
        return np.degrees(np.arcsin(sine)), self._lon[self._stations] + np.degrees(turn)

    def stack(self, points: Points, radius_km: np.ndarray, windows_km: np.ndarray) -> DepthStacks:
        """`radius_km` is for each depth; peaks are sought between `windows_km` (point, 2)."""
        backend, depths, resamples = self._backend, self._depths, self._settings.bootstrap + 1
        kept, step_km = len(self.depth_km), self.depth_km[1] - self.depth_km[0]
        result = DepthStacks(
            np.full((len(points.lat), kept), np.nan, np.float32),
            np.full((len(points.lat), kept), np.nan, np.float32),
            np.zeros((len(points.lat), kept), np.int32),
            np.zeros((len(points.lat), kept), np.float32),
            np.full((len(points.lat), resamples), np.nan, np.float32),
        )
        reach_km = self._reach_km + radius_km.max() + points.half_width_km
        stations = KDTree(positions_km(self._lat, self._lon))
        places = positions_km(points.lat, points.lon)
        near = np.flatnonzero(stations.query(places)[0] <= reach_km.max())
        radii = backend.upload(np.pad(radius_km, (0, depths - kept), "edge").astype(np.float32))
        windows = np.rint((windows_km - self.depth_km[0]) / step_km).clip(1, kept - 2)

        def solve(rows: np.ndarray) -> None:
            pairs = KDTree(places[rows]).sparse_distance_matrix(
                stations, reach_km.max(), output_type="ndarray"
            )
            pairs = np.sort(pairs[pairs["v"] <= reach_km[pairs["j"]]], order=["i", "j"])
            means = backend.xp.empty((len(rows), resamples, depths), np.float32)
            sigma, hits, support = (
                backend.xp.empty((len(rows), depths), np.float32) for _ in range(3)
            )
            peaks = backend.xp.empty((len(rows), resamples), np.float32)
            starts = np.searchsorted(pairs["i"], np.arange(len(rows) + 1))
            backend.launch(
                "ccp_stack",
                len(rows) * depths,
                migrated=self._migrated,
                trace_count=len(self),
                depths=depths,
                view_starts=backend.upload(starts.astype(np.int32)),
                view_stations=backend.upload(pairs["j"].astype(np.int32)),
                views=backend.upload(self._views(points, rows[pairs["i"]], pairs["j"])),
                radius_km=radii,
                half_width_km=points.half_width_km,
                taper=int(self._settings.taper),
                resamples=resamples,
                means=means,
                sigma=sigma,
                hits=hits,
                support=support,
                **self._shared,
            )
            backend.launch(
                "ccp_peaks",
                len(rows) * resamples,
                means=means,
                depths=depths,
                resamples=resamples,
                windows=backend.upload(windows[rows].astype(np.int32)),
                peaks=peaks,
            )
            whole = backend.xp.ascontiguousarray(means[:, 0])
            for out, values in zip(result, (whole, sigma, hits, support), strict=False):
                out[rows] = backend.download(values)[:, :kept]
            result.peaks_km[rows] = self.depth_km[0] + step_km * backend.download(peaks)
            advance(len(rows))

        size = backend.batch_size(4 * (resamples + 4) * depths, max(len(near), 1))
        with progress_bar("Stacking", len(near)) as advance:
            backend.map(solve, [near[first : first + size] for first in range(0, len(near), size)])
        return result

    def _views(self, points: Points, rows: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """Each point on the equidistant map about a station, with axes along its profile."""
        here, there = np.radians(self._lat[stations]), np.radians(points.lat[rows])
        apart = np.radians(points.lon[rows] - self._lon[stations])
        north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(apart)
        outward = north + 1j * np.cos(there) * np.sin(apart)
        arc = np.arcsin(np.minimum(np.abs(outward), 1))
        # North at the point is not quite north at the station.
        azimuth = np.radians(points.azimuth_deg[rows]) - np.sin(apart) * np.sin((here + there) / 2)
        seen = EARTH_RADIUS_KM * arc * np.exp(1j * (np.angle(outward) - azimuth))
        columns = [seen.real, seen.imag, np.sin(azimuth), np.cos(azimuth)]
        return np.column_stack(columns).astype(np.float32)
