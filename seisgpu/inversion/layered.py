"""Profiles as layered models, which `forward` and other programs take."""

import numpy as np
import xarray as xr

from seisgpu.compute import constants
from seisgpu.inversion.layout import LAYER_COLUMNS
from seisgpu.inversion.models.parameterisation import BROCHER_VP, DENSITY_LAWS, LEAST_DENSITY

_MANTLE_VS_KM_S, _MANTLE_VP_VS = 4.2, 1.79
_WATER_Q = 50_000.0
_THINNEST_KM = 1e-6


def layered_models(profiles: xr.Dataset) -> dict[str, np.ndarray]:
    """Each site's typical model as rows of thickness in km, Vp, Vs and density.

    Qp and Qs follow if the inversion corrected for them. Water comes first, if there is any, and
    the last row is the half-space. A site with no profile is left out.
    """
    sites = (profiles.isel(site=index) for index in range(profiles.sizes["site"]))
    return {
        str(site["site"].item()): _layers(site) for site in sites if site["vs_mean"].notnull().any()
    }


def _layers(site: xr.Dataset) -> np.ndarray:
    if "layer_vs" in site:
        rows = np.column_stack([site[name] for name in LAYER_COLUMNS if name in site]).astype(float)
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows = np.vstack([rows[:-1][rows[:-1, 0] > _THINNEST_KM], [0, *rows[-1, 1:]]])
    else:
        rows = _scaled_from_vs(site["vs_mean"].dropna("depth").sortby("depth"))
    water_km, kernel = float(site.get("water_km", 0)), constants("layering")
    water = [
        water_km,
        round(kernel.WATER_VP, 3),
        0,
        round(kernel.WATER_DENSITY, 3),
        _WATER_Q,
        _WATER_Q,
    ]
    return np.vstack([water[: rows.shape[1]], rows]) if water_km > 0 else rows


def _scaled_from_vs(profile: xr.DataArray) -> np.ndarray:
    """For a file that holds only Vs: Brocher's Vp above the mantle, and Nafe-Drake density."""
    depth_km, vs = (x.to_numpy().astype(float) for x in (profile["depth"], profile))
    vs = np.append((vs[1:] + vs[:-1]) / 2, vs[-1])
    vp = np.where(vs < _MANTLE_VS_KM_S, np.polyval(BROCHER_VP, vs), _MANTLE_VP_VS * vs)
    density = np.maximum(np.polyval(DENSITY_LAWS["nafe-drake"], vp), LEAST_DENSITY)
    return np.column_stack([np.diff(depth_km, append=depth_km[-1]), vp, vs, density])
