"""What is known of each site beforehand, as the centre of its prior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.inversion.observations.curves import match_places
from seisgpu.inversion.observations.sites import Site
from seisgpu.progress import log

CENTRE_LIMITS_KM = {
    "moho_km": (2.0, 100.0),
    "sediment_km": (0.0, 30.0),
    "water_km": (0.0, 12.0),
    "ice_km": (0.0, 6.0),
}
_BASEMENT_VS_KM_S, _MANTLE_VS_KM_S = 2.9, 4.15  # where a reference profile is cut into zones
_KAPPA_LIMITS = (1.4, 2.5)  # of a crust; one outside them is treated as unknown


def site_places(sites: Sequence[Site]) -> pd.DataFrame:
    places = [(site.lat, site.lon) for site in sites]
    return pd.DataFrame(places, [site.name for site in sites], ["lat", "lon"], float)


def with_centres(
    sites: Sequence[Site], known: pd.DataFrame, source: str, radius_km: float
) -> list[Site]:
    """Sites with their centres overridden by `known`: indexed by name, perhaps with places."""
    known = known.reindex(columns=["lat", "lon", "kappa", *CENTRE_LIMITS_KM]).astype(float)
    known = known[known[list(CENTRE_LIMITS_KM)].notna().any(axis=1) & ~known.index.duplicated()]
    for column, (low, high) in CENTRE_LIMITS_KM.items():
        if len(wrong := known[column][(known[column] < low) | (known[column] > high)]):
            raise InputError(
                f"{source} gives {column} = {wrong.iloc[0]:g} at {wrong.index[0]}. "
                f"Give km below the ground, from {low:g} to {high:g}."
            )
    known["kappa"] = known["kappa"].where(known["kappa"].between(*_KAPPA_LIMITS))
    matches = match_places(site_places(sites), known, radius_km)
    if matches.empty:
        raise InputError(
            f"Nothing in {source} has a site's name or lies within {radius_km:g} km of one. "
            "Give the sites lat and lon, use the same names, or raise --match-radius."
        )
    log.info("%s centres the prior at %d of %d sites.", source, len(matches), len(sites))
    rows = known.loc[matches, ["kappa", *CENTRE_LIMITS_KM]].to_dict("records")
    found = dict(zip(matches.index, rows, strict=True))

    def centred(site: Site) -> Site:
        given = {name: km for name, km in found.get(site.name, {}).items() if not np.isnan(km)}
        return replace(site, centre=replace(site.centre, **given))

    return [centred(site) for site in sites]


def with_references(
    sites: Sequence[Site], profiles: dict[str, np.ndarray], places: pd.DataFrame, radius_km: float
) -> list[Site]:
    """Sites with a reference profile, ([depth, Vs], point), whose interfaces become their centres.

    A lone profile with no place serves every site.
    """
    for name, (depth_km, vs) in profiles.items():
        if not (
            np.isfinite([depth_km, vs]).all()
            and depth_km.min() >= 0
            and 0.01 < vs.min() <= vs.max() < 7.5
        ):
            raise InputError(
                f"--reference has an impossible value at {name}. Give depths in km below the "
                "ground, and Vs in km/s, above zero."
            )
    matches = match_places(site_places(sites), places, radius_km).to_dict()
    if len(profiles) == 1 and places.isna().all(axis=None) and not matches:
        matches = {site.name: places.index[0] for site in sites}
    if not matches:
        raise InputError(
            f"No profile of --reference has a site's name or lies within {radius_km:g} km of one. "
            "Give the sites lat and lon, use the same names, or raise --match-radius."
        )
    log.info("--reference centres Vs at %d of %d sites.", len(matches), len(sites))

    def centred(site: Site) -> Site:
        if site.name not in matches:
            return site
        depth_km, vs = profile = profiles[matches[site.name]]
        centre = replace(site.centre, reference=profile)
        for name, least in (("sediment_km", _BASEMENT_VS_KM_S), ("moho_km", _MANTLE_VS_KM_S)):
            below = np.flatnonzero(vs >= least)
            if (
                len(below)
                and (found := depth_km[max(below[0] - 1, 0) : below[0] + 1].mean())
                <= CENTRE_LIMITS_KM[name][1]
            ):
                centre = replace(centre, **{name: found})
        return replace(site, centre=centre)

    return [centred(site) for site in sites]
