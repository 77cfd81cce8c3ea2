"""The unknowns of a tomography, their rays and their roughness: what all its maps share."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial.distance import cdist

from seisgpu.data.grid import Grid, positions_km
from seisgpu.maps.rays import azimuthal_matrix, ray_matrix
from seisgpu.maps.settings import TomographySettings

_NODES_PER_SPACING = 2.5  # finer nodes than this cost time and resolve nothing more
_LENGTH_IN_SPACINGS = 0.3
_LENGTH_IN_STEPS = 0.7  # a narrower Gaussian would not reach the next node
_DENSITY_SCALE = 3.0  # paths: damping falls by e for each so many
_RIDGE = 1e-7  # roughness alone leaves a constant free, and cannot be factored
_ANISOTROPY_STRIDE = 2
_TENSION = 0.25


@dataclass(frozen=True)
class Mesh:
    """The nodes of a grid that paths pass or surround."""

    grid: Grid
    nodes: np.ndarray

    @property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        lat, lon = self.grid.nodes()
        return lat[self.nodes], lon[self.nodes]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values of these nodes as (latitude, longitude), NaN elsewhere."""
        field = np.full(self.grid.size, np.nan)
        field[self.nodes] = values
        return field.reshape(self.grid.shape)


@dataclass(frozen=True)
class Basis:
    """Unknowns are relative slowness on `mesh`, then cos 2ψ and sin 2ψ terms on `coarse_mesh`."""

    mesh: Mesh
    coarse_mesh: Mesh | None
    rays: sparse.csr_array  # (path, unknown): mean relative slowness along each path
    roughness: sparse.coo_array  # (unknown, unknown)
    length_km: float
    damping: float

    @property
    def node_count(self) -> int:
        return len(self.mesh.nodes)

    def density(self, rays: sparse.csr_array) -> np.ndarray:
        """For each unknown, how many of the rays cross the cells around its node."""
        return np.bincount(rays.indices, minlength=rays.shape[1])

    def penalty(self, density: np.ndarray) -> np.ndarray:
        """Roughness plus damping, as a dense positive definite matrix."""
        penalty = self.roughness.toarray()
        damping = self.damping * np.exp(-density / _DENSITY_SCALE)
        penalty[np.diag_indices_from(penalty)] += damping**2 + _RIDGE
        return penalty


def build_basis(
    output: Grid, ends: np.ndarray, spacing_km: float, settings: TomographySettings
) -> Basis:
    """A basis on the output grid, or on every so many of its nodes where that is very fine."""
    length_km = settings.smoothing_length_km or _LENGTH_IN_SPACINGS * spacing_km
    finest_km = min(spacing_km / _NODES_PER_SPACING, length_km / _LENGTH_IN_STEPS)
    grid = _solved_grid(output, finest_km, settings.max_nodes)
    rays = ray_matrix(grid, ends)
    mesh = _mesh_under(grid, rays.indices)
    length_km = max(length_km, _LENGTH_IN_STEPS * max(grid.steps_km))
    columns, blocks, coarse = [rays[:, mesh.nodes]], [_roughness(mesh, length_km)], None
    if settings.anisotropy:
        wide = grid.coarsened(_ANISOTROPY_STRIDE, _ANISOTROPY_STRIDE)
        azimuthal = azimuthal_matrix(wide, ends)
        coarse = _mesh_under(wide, azimuthal.indices % wide.size)
        columns.append(azimuthal[:, np.concatenate([coarse.nodes, coarse.nodes + wide.size])])
        # Each coarse node stands for the area of several fine ones.
        weight = (settings.anisotropy_smoothing * _ANISOTROPY_STRIDE) ** 2
        blocks += 2 * [weight * _roughness(coarse, _ANISOTROPY_STRIDE * length_km)]
    rays = sparse.hstack(columns, format="csr")
    rays.sort_indices()
    return Basis(mesh, coarse, rays, sparse.block_diag(blocks, "coo"), length_km, settings.damping)


def _solved_grid(output: Grid, step_km: float, max_nodes: int) -> Grid:
    while True:
        grid = output.coarsened(*(max(int(step_km / step), 1) for step in output.steps_km))
        if grid.size <= max_nodes:
            return grid
        step_km *= 1.05


def _mesh_under(grid: Grid, crossed_nodes: np.ndarray) -> Mesh:
    crossed = np.bincount(crossed_nodes, minlength=grid.size).reshape(grid.shape) > 0
    return Mesh(grid, np.flatnonzero(ndimage.binary_fill_holes(crossed)))


def _roughness(mesh: Mesh, length_km: float) -> sparse.csr_array:
    """Barmin's FᵀF, where F takes from a map its own Gaussian-weighted local mean, with tension.

    FᵀF measures curvature only, so alone it carries trends on past the last path. The tension
    term, on differences between neighbours, levels them off.
    """
    places = positions_km(*mesh.places)
    squared = cdist(places, places, "sqeuclidean") / length_km**2
    gaussian = np.exp(-squared / 2, where=squared < 16, out=np.zeros_like(squared))
    total = gaussian.sum(axis=1)
    rough = sparse.csr_array(np.eye(len(places)) - gaussian / total[:, None])
    slope = sparse.csr_array(np.diag(total) - gaussian) / total.max()
    return (1 - _TENSION) * (rough.T @ rough) + _TENSION * slope
