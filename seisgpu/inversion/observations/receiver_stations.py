"""Stations' stacks, and the sites that they join."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.errors import InputError
from seisgpu.inversion.models.centres import site_places
from seisgpu.inversion.observations.curves import match_places
from seisgpu.inversion.observations.joint_curves import conditioned
from seisgpu.inversion.observations.receiver_stacks import (
    StackedStation,
    comparable_traces,
    stacks_by_azimuth,
    stacks_of_all,
)
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.progress import log, report_counts

NO_STATION = "no station with receiver functions in reach"
UNDER_WATER = "receiver functions under water are not modelled"


def stacked_stations(
    source: Iterable[ReceiverFunctions], settings: InvertSettings
) -> list[StackedStation]:
    """A station that comes twice, with P and then with S, is fitted on both."""
    stations: dict[str, StackedStation] = {}
    for traces in source:
        new = stacked_station(traces, settings)
        known = stations.setdefault(new.name, new)
        if known is new:
            continue
        if known.fault or new.fault:
            phase, fault = ("P", known.fault) if known.fault else ("S", new.fault)
            log.warning("%s is fitted without %s: %s.", new.name, phase, fault)
            stations[new.name] = known if new.fault else new
        else:
            (s_stacks,) = new.groups.values()
            groups = {name: replace(x, s_stacks=s_stacks) for name, x in known.groups.items()}
            stations[new.name] = replace(known, groups=groups)
    return list(stations.values())


def stacked_station(traces: ReceiverFunctions, settings: InvertSettings) -> StackedStation:
    """A station whose traces cannot be fitted has a `fault` and no stacks."""
    station = StackedStation(traces.station, traces.lat, traces.lon)
    try:
        traces = comparable_traces(traces, settings)
        if settings.sampler == "linear":
            return replace(station, groups=stacks_by_azimuth(traces, settings))
        return replace(station, groups={"0-360": stacks_of_all(traces, settings)})
    except InputError as fault:
        return replace(station, fault=str(fault))


def station_places(stations: Sequence[StackedStation]) -> pd.DataFrame:
    places = [(station.lat, station.lon) for station in stations]
    return pd.DataFrame(places, [station.name for station in stations], ["lat", "lon"], float)


def sites_at(stations: Sequence[StackedStation]) -> list[Site]:
    """A site with no curves under each station."""
    return [Site(station.name, station.lat, station.lon) for station in stations]


def with_stations(
    sites: Sequence[Site], stations: Sequence[StackedStation], settings: InvertSettings
) -> list[Site]:
    """Each site with the station of its name, or else the nearest one in reach."""
    report_counts("stations' receiver functions", Counter(one.fault or "ok" for one in stations))
    matches = _matches(sites, stations, settings.match_radius_km)
    nobody = StackedStation("", float("nan"), float("nan"), fault=NO_STATION)
    joined = [_joined(site, matches.get(site.name, nobody), settings) for site in sites]
    faults = Counter(site.station.fault for site in joined if site.station)
    if not matches:
        raise InputError(
            f"No station of --rf (such as {stations[0].name}) has a site's name (such as "
            f"{sites[0].name}) or lies within {settings.match_radius_km:g} km of one. Give the "
            "sites lat and lon, use the same names, or raise --match-radius."
        )
    if "" not in faults:
        reasons = "; ".join(fault for fault in faults if fault != NO_STATION)
        raise InputError(f"No site can use the receiver functions of --rf: {reasons}.")
    log.info("Receiver functions join %d of %d sites.", faults[""], len(sites))
    return joined


def _matches(
    sites: Sequence[Site], stations: Sequence[StackedStation], radius_km: float
) -> dict[str, StackedStation]:
    """A name may lack its network on one side, if that leaves no doubt."""
    by_name = {station.name: station for station in stations}
    places = site_places(sites)
    found = match_places(places, station_places(stations), radius_km).to_dict()
    # A usable station in reach goes before a nearer one that has no stacks.
    usable = station_places([station for station in stations if not station.fault]).dropna()
    found |= match_places(places.dropna(), usable, radius_km).to_dict()
    found |= {site.name: site.name for site in sites if site.name in by_name}
    by_code: dict[str, list[str]] = {}
    for name in by_name:
        by_code.setdefault(name.partition(".")[2] or name, []).append(name)
    for site in sites:
        code = site.name.partition(".")[2] or site.name
        namesakes = by_code.get(code, [])
        if site.name not in found and len(namesakes) == 1 and code in (site.name, *namesakes):
            is_placed = pd.notna(site.lat + by_name[namesakes[0]].lat)  # and so too far apart
            found |= {} if is_placed else {site.name: namesakes[0]}
    return {site: by_name[name] for site, name in found.items()}


def _joined(site: Site, station: StackedStation, settings: InvertSettings) -> Site:
    water_km = site.centre.water_km if settings.water_km is None else settings.water_km
    if water_km > 0 and not station.fault:
        station = replace(station, groups={}, fault=UNDER_WATER)
    if station.fault:
        return replace(
            site, station=station, fault=site.fault or ("" if site.curves else station.fault)
        )
    if pd.isna(site.lat):
        site = replace(site, lat=station.lat, lon=station.lon)
    curves = {wave: conditioned(one, settings.rf_curve_error) for wave, one in site.curves.items()}
    return replace(site, curves=curves, station=station)
