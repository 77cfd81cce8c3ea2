"""Joins a station's records with its metadata."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from seisgpu.data.records import DAY_S, Selection
from seisgpu.io.archive.catalog import SAC_HEADER, Catalog, borrowed, of_channel
from seisgpu.io.archive.chunks import FileIndex
from seisgpu.io.archive.positions import Stay, stays_of
from seisgpu.io.archive.sensors import (
    Channel,
    Sensor,
    Stored,
    channel_rank,
    group_sensors,
    match_rank,
)
from seisgpu.io.archive.timeline import Ranked, have_rival_responses, setups_of

# A day file's last sample often falls on the next midnight, which does not make that a day.
_SLIVER_SAMPLES = 2.5
Holdings = dict[tuple[str, str], dict[int, list[Stored]]]  # by location and channel, then by day


@dataclass(frozen=True)
class Site:
    """All that is known of a station, whether or not it can be used."""

    name: str
    sensors: tuple[Sensor, ...]
    stays: list[Stay]
    notes: list[str]

    @property
    def channels(self) -> list[Channel]:
        return [channel for sensor in self.sensors for channel in sensor.channels.values()]

    @property
    def elevation_m(self) -> float:
        return next(filter(math.isfinite, (x.epoch.elevation_m for x in self.stays)), math.nan)

    @property
    def has_response(self) -> list[bool]:
        """For each channel, whether a response is known for any of its records."""
        return [any(setup.response for setup in x.used_setups()) for x in self.channels]

    @property
    def components(self) -> str:
        found = set().union(*(sensor.components() for sensor in self.sensors))
        return "".join(name for name in "ZNE" if name in found)

    def coverage(self, span_s: tuple[float, float]) -> dict[int, float]:
        """The fraction of each day that the fullest channel recorded."""
        fractions: dict[int, float] = {}
        for channel in self.channels:
            for day, items in channel.days.items():
                start_s, end_s = max(day * DAY_S, span_s[0]), min((day + 1) * DAY_S, span_s[1])
                recorded_s = channel.recorded_s(start_s, end_s)
                if recorded_s * items[0].chunk.rate_hz > _SLIVER_SAMPLES:
                    fractions[day] = max(fractions.get(day, 0.0), recorded_s / DAY_S)
        return dict(sorted(fractions.items()))


def station_name(network: str, station: str, catalog: Catalog) -> str:
    network = network or catalog.network_of(station)
    return f"{network}.{station}" if network else station


def gather_sites(
    indexed: Mapping[str, FileIndex], catalog: Catalog, selection: Selection
) -> list[Site]:
    """The stations that have selected records, by name."""
    by_codes: dict[tuple[str, ...], list[Stored]] = defaultdict(list)
    for path, index in indexed.items():
        for chunk in index.chunks:
            by_codes[chunk[:4]].append(Stored(path, index.waveforms, chunk))
    start_s, end_s = selection.span_s
    holdings: dict[tuple[str, str], Holdings] = defaultdict(dict)
    for (network, station, location, code), items in by_codes.items():
        names = station_name(network, station, catalog), station
        is_excluded = selection.exclude and match_rank(selection.exclude, *names) is not None
        if is_excluded or match_rank(selection.select, *names) is None:
            continue
        for item in items if channel_rank(selection, location, code) and station else ():
            if item.chunk.start_s < end_s and item.chunk.end_s > start_s:
                days = holdings[names].setdefault((location, code), {})
                days.setdefault(item.chunk.day, []).append(item)
    shared = catalog.shared_response()
    return [
        _site(name, catalog.of_station(name[: -len(code) - 1], code), held, shared, selection)
        for (name, code), held in sorted(holdings.items())
    ]


def _site(
    name: str, epochs: list[Ranked], held: Holdings, shared: list[Ranked], selection: Selection
) -> Site:
    channels, notes = [], []
    locations = {location for location, _ in held}
    has_own = any(epoch.response and rank < SAC_HEADER for rank, epoch in epochs)
    for (location, code), days in sorted(held.items()):
        own = of_channel(epochs, location, code, locations)
        if any(epoch.location not in (None, location) for _, epoch in own):
            notes.append("its records and its metadata differ in location code, and are matched")
        if shared and not any(epoch.response and rank < SAC_HEADER for rank, epoch in own):
            own += borrowed(shared, code)
            notes += [] if has_own else ["it has no response of its own, and takes the one given"]
        if have_rival_responses(own, min(days) * DAY_S, (max(days) + 1) * DAY_S):
            notes.append("its response has overlapping epochs that differ; the later one is used")
        channels.append(Channel(location, code, days, setups_of(own, code[-1])))
    sensors = group_sensors(channels, selection)
    return Site(name, sensors, stays_of(epochs, channels), list(dict.fromkeys(notes)))


def caveats(site: Site, removes_response: bool) -> Iterator[str]:
    """What is doubtful in the metadata of a station that is used."""
    yield from (note for note in site.notes if removes_response or "response" not in note)
    for sensor in site.sensors:
        channels = sensor.axes_among(sensor.channels)
        is_oriented = all(setup.axis for x in channels for setup in x.used_setups())
        if is_oriented and len(sensor.components()) < len(channels):
            yield f"the azimuths and dips of {sensor.name} do not give all of Z, N and E"
    for channel in site.channels:
        for setup in channel.used_setups():
            if setup.axis is None:
                yield f"{channel.code} has no azimuth and dip, so it is not used"
            if removes_response and setup.response is None:
                yield f"{channel.code} has no response for some or all of its records"
            elif removes_response and setup.response and setup.response.caveat:
                yield f"its response {setup.response.caveat}"
