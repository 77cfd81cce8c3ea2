"""Boundaries read off profiles of thin layers. Vs is (model, layer) throughout."""

import numpy as np

from seisgpu.inversion.joint_settings import LinearSettings
from seisgpu.inversion.linear.layer_grid import LayerGrid

_JUMP_REACH_KM = 3.0


def moho_km(vs: np.ndarray, grid: LayerGrid, settings: LinearSettings) -> np.ndarray:
    """The steepest gradient near where Vs first reaches `moho_vs`; NaN if it does not.

    Both must lie near the starting Moho, so that a fast body in the crust is not taken for it.
    """
    reach_km, edge_km = settings.moho_search_km, grid.edges_km[1:-1]
    near_start = np.abs(edge_km - grid.start.moho_km) <= reach_km
    reached = (vs[:, 1:] >= settings.moho_vs_km_s) & (edge_km >= grid.start.moho_km - reach_km)
    reference_km = edge_km[reached.argmax(axis=1), None]
    allowed = near_start & (np.abs(edge_km - reference_km) <= reach_km)
    gradient = np.diff(vs, axis=1) / np.diff(grid.middle_km)
    steepest = np.where(allowed, gradient, -np.inf).argmax(axis=1)
    # The centroid of the peak places the Moho between the edges of layers.
    peak = np.abs(np.arange(len(edge_km)) - steepest[:, None]) <= 1
    weight = peak * np.maximum(gradient, 1e-9)
    found = reached.any(axis=1) & allowed.any(axis=1)
    return np.where(found, weight @ edge_km / weight.sum(axis=1), np.nan)


def moho_jump_km_s(vs: np.ndarray, grid: LayerGrid, depth_km: np.ndarray) -> np.ndarray:
    """The rise of Vs across each model's Moho, which smoothing has spread over a few layers."""
    sides = [
        np.interp([depth - _JUMP_REACH_KM, depth + _JUMP_REACH_KM], grid.middle_km, profile)
        for depth, profile in zip(depth_km, vs, strict=True)
    ]
    return np.diff(sides, axis=1)[:, 0]


def sediment_km(vs: np.ndarray, grid: LayerGrid, settings: LinearSettings) -> np.ndarray:
    """Where Vs first passes midway between the starting values of sediment and crust."""
    return grid.edges_km[(vs >= np.mean(settings.start_vs_km_s[:2])).argmax(axis=1)]
