"""The tomography stage: a table of path velocities to maps at every period."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from seisgpu.compute.threads import blas_threads, thread_map
from seisgpu.data.grid import Grid, positions_km, round_step_deg, station_spacing_km
from seisgpu.data.maps import with_stations
from seisgpu.errors import InputError
from seisgpu.maps.appraisal import GaussianFitter
from seisgpu.maps.barmin import RANGE_MARGIN, PathVelocities, TooFewPaths, solve_map
from seisgpu.maps.basis import Basis, build_basis
from seisgpu.maps.fields import MapDrawer, gather_maps
from seisgpu.maps.paths import MapRows, Paths, numbers, sort_rows
from seisgpu.maps.rays import points_along
from seisgpu.maps.settings import TomographySettings
from seisgpu.maps.smoothing import FEW_PATHS, pool_smoothing
from seisgpu.progress import log, progress_bar

_MATRICES_PER_MAP = 6
_MATRIX_BUDGET_BYTES = 2e9
_SPACING_IN_GAPS = 1.7  # which gives an even array just under its own spacing
_PATHS_FOR_GAPS = 5000
_Made = tuple[MapRows, dict]


class Tomography(NamedTuple):
    """Maps, and for each kind of velocity every table row's status and travel-time residual."""

    maps: xr.Dataset
    status: dict[str, np.ndarray]
    residual_s: dict[str, np.ndarray]


@dataclass(frozen=True)
class _Job:
    """Makes one map at a time, on any thread, and notes what became of its rows."""

    table: pd.DataFrame
    paths: Paths
    drawer: MapDrawer
    status: dict[str, np.ndarray]
    residual_s: dict[str, np.ndarray]

    def make_map(self, batch: MapRows, smoothing: float | None) -> dict[str, np.ndarray] | None:
        settings, kind = (
            self.drawer.settings.model_copy(update={"smoothing": smoothing}),
            batch.kind,
        )
        self.status[kind][batch.rows] = "ok"
        limit_s, flag = _residual_limit(kind, settings)
        path = self.paths.of_row[batch.rows]
        velocity, sigma = (
            numbers(self.table, f"{kind}_{x}")[batch.rows] for x in ("km_s", "sigma")
        )
        measured = PathVelocities(path, self.paths.distance_km[path], velocity, sigma)
        try:
            solution = solve_map(self.drawer.basis, measured, limit_s, settings)
        except TooFewPaths:
            self.status[kind][batch.rows] = f"too few paths with small residuals ({flag})"
            return None
        self.residual_s[kind][batch.rows] = solution.residual_s
        self.status[kind][batch.rows[~solution.kept]] = f"large residual ({flag})"
        fields = self.drawer.draw(solution)
        if np.isnan(fields["velocity"]).all():
            self.status[kind][batch.rows] = "no node has enough paths (--min-density)"
            return None
        return fields


def make_maps(table: pd.DataFrame, settings: TomographySettings, threads: int = 1) -> Tomography:
    """Phase and group maps of each wave and period in a table of paths."""
    paths, batches, status = sort_rows(table, settings)
    _refuse_if_empty(batches, status)
    asked, asked_status = {batch[:3] for batch in batches}, status
    if settings.periods_s:
        # A map must not depend on which others are asked for. So the nodes follow from every
        # period's paths, and the small maps that pool their smoothing are all made.
        paths, every, status = sort_rows(table, settings.model_copy(update={"periods_s": None}))
        pools = settings.smoothing is None and any(len(x.rows) < FEW_PATHS for x in batches)
        batches = [x for x in every if x[:3] in asked or (pools and len(x.rows) < FEW_PATHS)]
    lat, lon = pd.DataFrame(paths.ends.reshape(-1, 2)).drop_duplicates().to_numpy().T
    spacing_km = _spacing_km(lat, lon, paths.ends)
    grid = _grid_under(paths.ends, settings.grid_deg or round_step_deg(spacing_km / 2))
    residual_s = {kind: np.full(len(table), np.nan) for kind in status}
    basis = build_basis(grid, paths.ends, spacing_km, settings)
    _describe(grid, basis, len(lat), spacing_km, settings)
    fitter = GaussianFitter(basis.mesh) if settings.resolution or settings.checkerboard else None
    drawer = MapDrawer(basis, grid, fitter, settings.checker_size_km or 3 * spacing_km, settings)
    job = _Job(table, paths, drawer, status, residual_s)
    made = _run(job, [(batch, settings.smoothing) for batch in batches], threads, "Maps")
    if settings.smoothing is None:
        made = _with_pooled_smoothing(job, made, threads)
    made = [(batch, fields) for batch, fields in made if batch[:3] in asked]
    for kind, before in asked_status.items() if settings.periods_s else ():
        is_out = before != "ok"
        status[kind][is_out], residual_s[kind][is_out] = before[is_out], np.nan
    _refuse_if_empty(made, status)
    _warn_of_overshoot(made)
    maps = with_stations(gather_maps(grid, made), lat, lon)
    maps.attrs.update(
        title="Surface-wave velocity maps",
        station_spacing_km=spacing_km,
        smoothing_length_km=basis.length_km,
    )
    return Tomography(maps, status, residual_s)


def _with_pooled_smoothing(job: _Job, made: list[_Made], threads: int) -> list[_Made]:
    """Make again the maps whose own choice of smoothing is far from their neighbours'."""
    settled, again = [], []
    for series in sorted({(batch.wave, batch.kind) for batch, _ in made}):
        maps = [one for one in made if (one[0].wave, one[0].kind) == series]
        facts = np.array([(x.period_s, fields["smoothing"], len(x.rows)) for x, fields in maps])
        for one, own, pooled in zip(maps, facts[:, 1], pool_smoothing(*facts.T), strict=True):
            smoothing = max(pooled, one[1]["least_smoothing"])
            if math.isclose(own, smoothing, rel_tol=0.1):
                settled.append(one)
            else:
                again.append((one[0], smoothing))
    first = {id(batch): fields for batch, fields in made}  # only these hold the trade-off
    remade = _run(job, again, threads, "Maps of few paths") if again else []
    return settled + [(batch, first[id(batch)] | fields) for batch, fields in remade]


def _spacing_km(lat: np.ndarray, lon: np.ndarray, ends: np.ndarray) -> float:
    """The stations' spacing, or where they cluster, that of the gaps which the paths cross."""
    along = points_along(ends[:: -(-len(ends) // _PATHS_FOR_GAPS)], 17)
    gap_km, _ = KDTree(positions_km(lat, lon)).query(positions_km(*along))
    return max(station_spacing_km(lat, lon), _SPACING_IN_GAPS * float(np.percentile(gap_km, 75)))


def _warn_of_overshoot(made: list[_Made]) -> None:
    wild = [one for one in made if one[1]["overshoot_percent"] > 100 * RANGE_MARGIN]
    if wild:
        log.warning(
            "The maps at %s s stray up to %.0f%% beyond their paths' velocities. Unless you expect "
            "so sharp a contrast, give a larger --smoothing, or check the stations with diagnose.",
            ", ".join(f"{x:g}" for x in sorted({batch.period_s for batch, _ in wild})),
            max(fields["overshoot_percent"] for _, fields in wild),
        )


def _run(
    job: _Job, batches: Sequence[tuple[MapRows, float | None]], threads: int, title: str
) -> list[_Made]:
    """A few maps side by side, as memory allows, with the other threads in their linear algebra.

    SciPy's LAPACK holds the GIL, so only the sparse work of different maps overlaps.
    """
    map_bytes = _MATRICES_PER_MAP * 8 * job.drawer.basis.rays.shape[1] ** 2
    most = min(math.ceil(math.sqrt(threads)), len(batches))
    workers = int(np.clip(_MATRIX_BUDGET_BYTES // map_bytes, 1, most))
    with blas_threads(threads // workers), progress_bar(title, len(batches)) as advance:

        def make(task: tuple[MapRows, float | None]) -> tuple[MapRows, dict | None]:
            fields = job.make_map(*task)
            advance(1)
            return task[0], fields

        return [(batch, made) for batch, made in thread_map(make, batches, workers) if made]


def _grid_under(ends: np.ndarray, step_deg: float) -> Grid:
    """A grid that holds the rays, which bow poleward of their stations."""
    lat, lon = points_along(ends, 17)
    lat[:, [0, -1]] = ends[:, [0, 2]]
    # Each ray's longitudes run on from its first station's, to keep the table's convention.
    lon = ends[:, [1]] + (lon - ends[:, [1]] + 180) % 360 - 180
    return Grid.around(lat, lon.round(8), step_deg)


def _residual_limit(kind: str, settings: TomographySettings) -> tuple[float | None, str]:
    if kind == "group" and settings.max_group_residual_s:
        return settings.max_group_residual_s, "--max-group-residual"
    if settings.max_residual_s:
        return settings.max_residual_s, "--max-residual"
    return None, "--max-deviations"


def _describe(
    grid: Grid, basis: Basis, stations: int, spacing_km: float, settings: TomographySettings
) -> None:
    step_km = max(basis.mesh.grid.steps_km)
    log.info(
        "%d stations about %.3g km apart, on a grid of %d by %d nodes.",
        stations,
        spacing_km,
        *grid.shape,
    )
    is_coarsened = basis.mesh.grid.size < grid.size
    if is_coarsened:
        log.info("Solving on nodes up to %.3g km apart, and interpolating.", step_km)
    if step_km > 1.5 * spacing_km:
        log.warning(
            "Nodes %.3g km apart are coarser than the array, and blur the maps. Give a %s.",
            step_km,
            "larger --max-nodes, or leave out distant stations"
            if is_coarsened
            else "smaller --grid",
        )
    if settings.smoothing_length_km and settings.smoothing_length_km < basis.length_km:
        log.warning("The grid needs a --smoothing-length of %.3g km; using that.", basis.length_km)


def _refuse_if_empty(maps: list, status: dict[str, np.ndarray]) -> None:
    if not maps:
        counts = Counter(np.concatenate(list(status.values())))
        reasons = "; ".join(f"{count} {reason}" for reason, count in counts.most_common(6))
        raise InputError(
            f"No map can be made. Velocities dropped: {reasons}. Change the setting named, or "
            "give more paths at each period."
        )
