"""Joins a station's records with its metadata."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations

from seisgpu.data.records import DAY_S, Selection
from seisgpu.io.archive.catalog import SAC_HEADER, Catalog, borrowed, of_channel
from seisgpu.io.archive.chunks import FileIndex
from seisgpu.io.archive.notices import some_of
from seisgpu.io.archive.other_formats import ASSUMPTIONS
from seisgpu.io.archive.positions import Stay, rival_place, stays_of
from seisgpu.io.archive.sensors import (
    Channel,
    Sensor,
    Stored,
    channel_rank,
    group_sensors,
    match_rank,
)
from seisgpu.io.archive.timeline import Ranked, have_rival_responses, setups_of
from seisgpu.io.archive.units import corrected_spans
from seisgpu.progress import log

# A day file's last sample often falls on the next midnight, which does not make that a day.
_SLIVER_SAMPLES = 2.5
ChannelDays = dict[tuple[str, str], dict[int, list[Stored]]]  # by location and channel, then by day


@dataclass(frozen=True)
class RecordedStation:
    """All that is known of a station, whether or not it can be used."""

    name: str
    sensors: tuple[Sensor, ...]
    stays: list[Stay]
    notes: list[str]
    has_two_places: bool = False  # at one time, and nothing tells which is right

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
    def has_only_faulty_responses(self) -> bool:
        responses = [x.response for channel in self.channels for x in channel.used_setups()]
        return any(responses) and all(response.fault for response in responses if response)

    @property
    def components(self) -> str:
        found = set().union(*(sensor.components for sensor in self.sensors))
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
) -> list[RecordedStation]:
    """The stations that have selected records, by name."""
    by_codes: dict[tuple[str, ...], list[Stored]] = defaultdict(list)
    for path, index in indexed.items():
        for chunk in index.chunks:
            by_codes[chunk[:4]].append(Stored(path, index.waveforms, chunk))
    start_s, end_s = selection.span_s
    by_station: dict[tuple[str, str], ChannelDays] = defaultdict(dict)
    unknown: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (network, station, location, code), items in by_codes.items():
        names = station_name(network, station, catalog), station
        is_excluded = selection.exclude and match_rank(selection.exclude, *names) is not None
        if is_excluded or match_rank(selection.select, *names) is None:
            continue
        if not station or not (channel_rank(selection, location, code) or selection.locations):
            unknown[names].append(code or "(none)")
        for item in items if channel_rank(selection, location, code) and station else ():
            if item.chunk.start_s < end_s and item.chunk.end_s > start_s:
                days = by_station[names].setdefault((location, code), {})
                days.setdefault(item.chunk.day, []).append(item)
    if not selection.channels and (passed := sorted(unknown.keys() - by_station.keys())):
        log.warning(
            "%s: left out, no station code or no seismometer among channels %s; see --channels.",
            some_of(name or "(no name)" for name, _ in passed),
            some_of(code for names in passed for code in unknown[names]),
        )
    shared = catalog.shared_response()
    return [
        _site(name, catalog.of_station(name[: -len(code) - 1], code), held, shared, selection)
        for (name, code), held in sorted(by_station.items())
    ]


def _site(
    name: str, epochs: list[Ranked], held: ChannelDays, shared: list[Ranked], selection: Selection
) -> RecordedStation:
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
        stored = [item for items in days.values() for item in items]
        stated = [epoch.response for rank, epoch in own if epoch.response and rank < SAC_HEADER]
        corrected, remarks = corrected_spans([item.chunk for item in stored], stated)
        notes += remarks + [ASSUMPTIONS[x] for x in {x.format for x in stored} & ASSUMPTIONS.keys()]
        if any(_have_rival_qualities(items) for items in days.values()):
            notes.append(
                "its records come in several qualities; where they overlap the best is used"
            )
        # Hi-net's vertical is U, which with V and W is an oblique axis instead.
        is_up = code[-1] == "U" and (location, code[:-1] + "V") not in held
        setups = setups_of(own + corrected, "Z" if is_up else code[-1])
        channels.append(Channel(location, code, days, setups))
    sensors = group_sensors(channels, selection)
    stays = stays_of(epochs, channels)
    rivalry, is_undecided = rival_place(epochs, stays)
    notes += [rivalry] * bool(rivalry)
    return RecordedStation(name, sensors, stays, list(dict.fromkeys(notes)), is_undecided)


def _have_rival_qualities(items: list[Stored]) -> bool:
    if len({item.chunk.quality for item in items} - {0}) < 2:
        return False
    return any(
        0 < a.quality < b.quality and min(a.end_s, b.end_s) - max(a.start_s, b.start_s) > 1
        for a, b in permutations((item.chunk for item in items), 2)
    )


def caveats(site: RecordedStation, removes_response: bool) -> Iterator[str]:
    """What is doubtful in the metadata of a station that is used."""
    yield from (note for note in site.notes if removes_response or "response" not in note)
    is_corrected = any("already corrected" in note for note in site.notes)
    for sensor in site.sensors:
        channels = sensor.axes_among(sensor.channels)
        is_oriented = all(setup.axis for x in channels for setup in x.used_setups())
        if is_oriented and len(sensor.components) < len(channels):
            yield f"the azimuths and dips of {sensor.name} do not give all of Z, N and E"
    for channel in site.channels:
        for setup in channel.used_setups():
            if setup.axis is None:
                yield f"{channel.code} has no azimuth and dip, so it is not used"
            if removes_response and setup.response is None:
                yield f"{channel.code} has no response for some or all of its records"
            elif removes_response and setup.response and setup.response.fault:
                yield f"{channel.code} is not used where its response {setup.response.fault}"
            elif (
                removes_response
                and setup.response
                and not (is_corrected and not setup.response.stages)
            ):
                yield from (f"its response {caveat}" for caveat in setup.response.caveats)
