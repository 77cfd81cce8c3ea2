"""Profiles as layered models, which `forward` and other programs take."""

from itertools import pairwise

import numpy as np
import xarray as xr

from seisgpu.earth import prem
from seisgpu.inversion.models.parameterisation import BROCHER_VP, DENSITY_LAWS

_WATER = (1.5, 0.0, 1.03)  # Vp, Vs and density
_MANTLE_VS_KM_S, _MANTLE_VP_VS = 4.2, 1.79
_LEAST_DENSITY = 1.5


def layered_models(profiles: xr.Dataset) -> dict[str, np.ndarray]:
    """Each site's mean profile as rows of thickness in km, Vp, Vs and density.

    Water comes first, if there is any, and the last row is the half-space. A site with no profile
    is left out.
    """
    profiles = profiles.sortby("depth")
    sites = (profiles.isel(site=index) for index in range(profiles.sizes["site"]))
    return {
        str(site["site"].item()): _layers(site) for site in sites if site["vs_mean"].notnull().any()
    }


def _layers(site: xr.Dataset) -> np.ndarray:
    site = site.isel(depth=site["vs_mean"].notnull().to_numpy())
    depth_km = site["depth"].to_numpy().astype(float)
    if "layer_vs" in site:
        columns = [site[f"layer_{name}"].to_numpy()[:-1] for name in ("vp", "vs", "density")]
        bottom = [float(site[f"layer_{name}"][-1]) for name in ("vp", "vs", "density")]
    else:
        at_depths = _scaled_from_vs(site["vs_mean"].to_numpy().astype(float))
        columns, bottom = [(x[1:] + x[:-1]) / 2 for x in at_depths], [x[-1] for x in at_depths]
    rows = [*np.column_stack([np.diff(depth_km), *columns])]
    if site.attrs.get("below") == "prem":
        edges = prem.layer_edges_km(depth_km[-1], prem.DISCONTINUITIES_KM[-1])
        rows += [(b - a, *prem.mantle_at((a + b) / 2)) for a, b in pairwise(edges)]
        bottom = list(prem.mantle_at(edges[-1]))
    water_km = float(site.get("water_km", 0))
    return np.array([*[(water_km, *_WATER)] * (water_km > 0), *rows, (0, *bottom)], float)


def _scaled_from_vs(vs: np.ndarray) -> list[np.ndarray]:
    """Vp, Vs and density for a file that holds only Vs: Brocher's law, and the Nafe-Drake curve."""
    vp = np.where(vs < _MANTLE_VS_KM_S, np.polyval(BROCHER_VP, vs), _MANTLE_VP_VS * vs)
    return [vp, vs, np.maximum(np.polyval(DENSITY_LAWS["nafe-drake"], vp), _LEAST_DENSITY)]
