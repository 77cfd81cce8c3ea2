"""The table of H-κ results, and what follows from it: ellipses and the trend with elevation."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisgpu.receiver.hk_estimate import Estimate

COLUMNS = [
    *("station", "lat", "lon", "h_km", "h_sigma", "kappa", "kappa_sigma", "poisson", "count"),
    *("status", "elevation_m", "method", "poisson_sigma", "h_kappa_correlation"),
    *("h_sigma_curvature", "kappa_sigma_curvature", "h_sigma_bootstrap", "kappa_sigma_bootstrap"),
    *("stack_h_km", "stack_kappa", "sediment_km", "vp_km_s", "gauss"),
    *("h_bias_km", "h_residual_km", "note"),
    *("vp_sigma", "h_sigma_vp", "back_azimuths", "rejected"),
]


class Trend(NamedTuple):
    """H = `slope` times the elevation in km, plus `intercept_km`."""

    slope: float
    slope_sigma: float
    intercept_km: float
    correlation: float
    stations: int

    def h_km(self, elevation_m: Any) -> Any:
        return self.intercept_km + self.slope * elevation_m / 1000

    def __str__(self) -> str:
        return (
            f"H = ({self.slope:.2f} ± {self.slope_sigma:.2f}) E + {self.intercept_km:.2f} km, "
            f"r = {self.correlation:.2f}, {self.stations} stations"
        )


def poisson_ratio(kappa: float) -> float:
    return (kappa**2 - 2) / (2 * (kappa**2 - 1))


def estimate_cells(estimate: Estimate, stacked: Estimate) -> dict[str, Any]:
    """A rejected estimate keeps its place, to be looked at, but claims no uncertainty."""
    cells = {
        "h_km": round(estimate.h_km, 3),
        "kappa": round(estimate.kappa, 4),
        "poisson": round(poisson_ratio(estimate.kappa), 4),
        "status": estimate.status,
        "method": estimate.method,
        "stack_h_km": round(stacked.h_km, 3),
        "stack_kappa": round(stacked.kappa, 4),
        "sediment_km": round(estimate.sediment[:, 0].sum(), 3),
    }
    if estimate.status != "ok":
        return cells
    covariances = {"_curvature": estimate.curvature, "_bootstrap": estimate.bootstrap}
    for suffix, covariance in (covariances | {"": estimate.covariance}).items():
        h_sigma, kappa_sigma = np.sqrt(np.diag(covariance))
        cells[f"h_sigma{suffix}"] = float(f"{h_sigma:.3g}")
        cells[f"kappa_sigma{suffix}"] = float(f"{kappa_sigma:.3g}")
    if estimate.method == stacked.method and any(estimate.bias):
        cells["h_bias_km"] = round(estimate.bias[0], 2)
    poisson_sigma = kappa_sigma * estimate.kappa / (estimate.kappa**2 - 1) ** 2
    return cells | {
        "h_sigma_vp": float(f"{estimate.vp_error[0]:.3g}"),
        "poisson_sigma": float(f"{poisson_sigma:.3g}"),
        "h_kappa_correlation": round(estimate.covariance[0, 1] / (h_sigma * kappa_sigma), 4),
    }


def confidence_ellipse(row: pd.Series, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """H and κ round the ellipse that holds this much of the Gaussian in a row of the table."""
    radius = math.sqrt(-2 * math.log(1 - confidence))
    angle, lag = np.linspace(0, 2 * np.pi, 121), np.arccos(row["h_kappa_correlation"])
    return (
        row["h_km"] + radius * row["h_sigma"] * np.cos(angle),
        row["kappa"] + radius * row["kappa_sigma"] * np.cos(angle + lag),
    )


def elevation_trend(table: pd.DataFrame) -> Trend | None:
    """Least squares, unweighted: the scatter about the line is the Earth's more than the errors'.

    None unless three stations have both numbers, at more than one elevation.
    """
    known = table.reindex(columns=["elevation_m", "h_km"]).dropna()
    elevation_km, h_km = known["elevation_m"].to_numpy(float) / 1000, known["h_km"].to_numpy(float)
    if len(known) < 3 or np.ptp(elevation_km) < 1e-3:
        return None
    (slope, intercept_km), covariance = np.polyfit(elevation_km, h_km, 1, cov=True)
    correlation = slope * elevation_km.std() / (h_km.std() or np.inf)
    slope_sigma = math.sqrt(covariance[0, 0])
    return Trend(float(slope), slope_sigma, float(intercept_km), float(correlation), len(known))
