"""Any folder of waveform files, as stations that can be read over any span."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute.threads import available_cores
from seisgpu.data.records import DAY_S, Selection, Station, day_label
from seisgpu.errors import InputError
from seisgpu.geometry import SMALL_ARRAY_KM, width_km
from seisgpu.io.archive.catalog import SAC_HEADER, Catalog
from seisgpu.io.archive.chunks import FileIndex
from seisgpu.io.archive.index import NOT_DATA, index_files
from seisgpu.io.archive.notices import report_by_cause, report_files, some_of
from seisgpu.io.archive.positions import times_away
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.archive.sac import reference_time_s
from seisgpu.io.archive.sites import RecordedStation, caveats, gather_sites, station_name
from seisgpu.io.archive.streams import TRACE_TYPES, attached_inventory, index_traces, traces_in
from seisgpu.io.files import find_files
from seisgpu.io.sources import sort_sources
from seisgpu.progress import log

NO_COORDINATES, NO_RESPONSE, NO_AXES = "no coordinates", "no response", "no azimuth and dip"
TWO_PLACES, FAULTY_RESPONSE = "two places", "faulty response"
REMEDIES = {
    NO_COORDINATES: "give --stations with its latitude and longitude (0, 0 counts as none)",
    NO_RESPONSE: "give --stations with its response for these dates, or use --no-response",
    NO_AXES: "give --stations with the orientation of its channels",
    TWO_PLACES: "remove the wrong one from its metadata",
    FAULTY_RESPONSE: "give --stations a sound one, or use --no-response",
}
_PLACES_NAMED = 5


class SacFile(NamedTuple):
    """A SAC file among the records. Its header may describe an event."""

    path: str
    station: str
    start_s: float
    end_s: float
    reference_s: float  # what `o` and the picks count from
    header: dict[str, Any]


@dataclass(frozen=True)
class Archive:
    stations: tuple[Station, ...]  # those that can be used, by name
    days: tuple[int, ...]  # on which any of them recorded, counted from 1970-01-01
    coverage: dict[str, dict[int, float]]  # the fraction of each day, for stations left out too
    left_out: dict[str, str]  # the reason, by station
    skipped_files: dict[str, str]  # the fault, by path; of a truncated file, part is used
    files: tuple[str, ...]
    sac_files: list[SacFile]
    sites: dict[str, RecordedStation]
    notes: dict[str, list[str]]  # what is doubtful about each station
    in_counts: bool  # whether the readers leave every record in counts
    _readers: dict[str, StationReader]

    @property
    def used_files(self) -> list[str]:
        return [path for path in self.files if self.skipped_files.get(path) != NOT_DATA]

    def reader(self, station: str) -> StationReader:
        return self._readers[station]


def open_archive(
    data: Any,
    stations: Any = None,
    selection: Selection | None = None,
    *,
    response: bool | None = True,
    or_counts: bool = False,
    threads: int | None = None,
) -> Archive:
    """Index records and join them with their metadata. An archive of no use is an InputError.

    `data` and `stations` are paths or patterns, or lists of them. `data` may also hold ObsPy
    streams, and `stations` tables and inventories.
    With `response=None`, responses are removed where they are known.
    With `or_counts`, an archive that has no response at all is read in counts, not refused.
    """
    archive = survey_archive(
        data, stations, selection, response=response, or_counts=or_counts, threads=threads
    )
    report_left_out(archive.left_out, bool(archive.stations))
    return archive


def report_left_out(left_out: Mapping[str, str], any_remains: bool) -> None:
    if not any_remains:
        by_reason = {why: [x for x in left_out if left_out[x] == why] for why in left_out.values()}
        causes = (f"{some_of(names)}: {why}; {REMEDIES[why]}." for why, names in by_reason.items())
        raise InputError(f"No station can be used. {' '.join(causes)}")
    report_by_cause((name, f"left out, {why}; {REMEDIES[why]}") for name, why in left_out.items())


def survey_archive(
    data: Any,
    stations: Any = None,
    selection: Selection | None = None,
    *,
    response: bool | None = True,
    or_counts: bool = False,
    threads: int | None = None,
) -> Archive:
    """As `open_archive`, but content with stations that all lack metadata."""
    selection = selection or Selection()
    paths, traces, given = sort_inputs(data, stations)
    found, faults = find_files(paths)
    indexed = index_files(found, threads or available_cores()) | index_traces(traces)
    catalog = Catalog({chunk.station for index in indexed.values() for chunk in index.chunks})
    catalog.add_given(given)
    catalog.add_among_data(indexed)
    faults |= file_faults(indexed, catalog)
    report_files(faults)

    sites = gather_sites(indexed, catalog, selection)
    if not sites:
        raise InputError(why_no_records(data, indexed))
    return archive_of(sites, indexed, catalog, faults, selection, response, or_counts)


def file_faults(indexed: Mapping[str, FileIndex], catalog: Catalog) -> dict[str, str]:
    faults = {path: x.fault for path, x in indexed.items() if x.fault and path not in catalog.files}
    return faults | catalog.skipped


def archive_of(
    sites: list[RecordedStation],
    indexed: Mapping[str, FileIndex],
    catalog: Catalog,
    faults: dict[str, str],
    selection: Selection,
    response: bool | None,
    or_counts: bool = False,
) -> Archive:
    removes, in_counts = _response_policy(sites, response, or_counts)
    readers, left_out = _make_readers(sites, selection, removes)
    notes = {x.name: _notes(x, readers.get(x.name), left_out.get(x.name)) for x in sites}
    report_by_cause((name, note) for name in notes for note in notes[name])
    _report_shared_places(readers)
    report_by_cause(
        (x.name, _sensor_choice(x)) for x in sites if x.name in readers and x.sensors[1:]
    )
    coverage = {site.name: site.coverage(selection.span_s) for site in sites}
    return Archive(
        stations=tuple(_station(site) for site in sites if site.name in readers),
        days=tuple(sorted({day for name in readers for day in coverage[name]})),
        coverage=coverage,
        left_out=left_out,
        skipped_files=faults,
        files=(*indexed, *catalog.files),
        sac_files=[x for x in sac_files_of(indexed, catalog) if x.station in readers],
        sites={site.name: site for site in sites},
        notes=notes,
        in_counts=in_counts,
        _readers=readers,
    )


def sort_inputs(data: Any, stations: Any) -> tuple[list[Any], list[Any], list[Any]]:
    """The paths of records, the traces in memory, and the sources of metadata."""
    paths, streams = sort_sources(data, "data", *TRACE_TYPES)
    named, in_memory = sort_sources(stations, "stations", "Inventory", "DataFrame")
    find_files(named)  # a slip shows before the wait
    traces = traces_in(streams)
    return paths, traces, [*named, *in_memory, *attached_inventory(traces)]


def why_no_records(data: Any, indexed: Mapping[str, FileIndex]) -> str:
    chunks = [chunk for index in indexed.values() for chunk in index.chunks]
    if not chunks:
        paths, streams = sort_sources(data, "data", *TRACE_TYPES)
        names = [*map(str, paths), *["the stream"] * bool(streams)]
        return (
            f"There are no records in {some_of(names) or 'an empty list'}. "
            "Give files of records, such as miniSEED or SAC, or folders of them."
        )
    days = [chunk.day for chunk in chunks]
    return (
        "No seismometer record is selected. The files hold stations "
        f"{some_of(sorted({f'{x.network}.{x.station}' for x in chunks}))}, channels "
        f"{some_of(sorted({x.channel for x in chunks}))} and locations "
        f"{some_of(sorted({x.location or '--' for x in chunks}))}, from {day_label(min(days))} to "
        f"{day_label(max(days))}. Change --start, --end, --select, --exclude, --channels or "
        "--locations."
    )


def _response_policy(
    sites: list[RecordedStation], response: bool | None, or_counts: bool
) -> tuple[bool | None, bool]:
    """Whether to remove responses, and whether that leaves every record in counts.

    SAC files that come with no response at all have usually been corrected already, and a small
    array is usually of one kind of sensor, whose response cancels in every pair.
    """
    placed = [site for site in sites if site.stays]
    if not response or not placed or any(any(site.has_response) for site in sites):
        return response, response is False
    if any(site.stays[0].rank != SAC_HEADER for site in placed):
        places = np.transpose([site.stays[0].position for site in placed])
        or_counts = or_counts or 0 < width_km(*places) < SMALL_ARRAY_KM
        if or_counts:
            log.warning(
                "No station has a response, so the records are used as they are. That is right "
                "only if the sensors and their gains are alike; else give them with --stations."
            )
        return not or_counts, or_counts
    log.warning(
        "No response is given, so the SAC records are taken as already corrected. "
        "If they are raw counts, give their responses with --stations."
    )
    return False, False


def _make_readers(
    sites: list[RecordedStation], selection: Selection, response: bool | None
) -> tuple[dict[str, StationReader], dict[str, str]]:
    readers, left_out = {}, {}
    homes = np.array([site.stays[0].position for site in sites if site.stays])
    for site in sites:
        if not site.stays:
            left_out[site.name] = NO_COORDINATES
        elif site.has_two_places:
            left_out[site.name] = TWO_PLACES
        elif response and not any(site.has_response):
            left_out[site.name] = NO_RESPONSE
        elif response is not False and site.has_only_faulty_responses:
            left_out[site.name] = FAULTY_RESPONSE
        elif not site.components:
            left_out[site.name] = NO_AXES
        else:
            readers[site.name] = StationReader(
                site.name,
                site.stays[0].position,
                site.sensors,
                removes_response=all(site.has_response) if response is None else response,
                span_s=selection.span_s,
                away_s=times_away(site.stays, homes),
            )
    return readers, left_out


def _report_shared_places(readers: Mapping[str, StationReader]) -> None:
    names_at = defaultdict(list)
    for name, reader in readers.items():
        names_at[reader.position].append(name)
    report_by_cause(
        (
            name,
            f"all at one place, ({lat:.8g}, {lon:.8g}); check their coordinates",
        )
        for (lat, lon), names in [x for x in names_at.items() if x[1][1:]][:_PLACES_NAMED]
        for name in names
    )


def _notes(
    site: RecordedStation, reader: StationReader | None, why_left_out: str | None
) -> list[str]:
    notes = list(caveats(site, reader.removes_response)) if reader else []
    if why_left_out in (TWO_PLACES, FAULTY_RESPONSE):
        notes = list(caveats(site, why_left_out == FAULTY_RESPONSE))
    if reader and reader.away_s:
        moved_on = day_label(int(reader.away_s[0][0] // DAY_S))
        notes.append(f"it moved on {moved_on}, and only its first place is used; see --start")
    return list(dict.fromkeys(notes))


def _sensor_choice(site: RecordedStation) -> str:
    first, *others = (sensor.name for sensor in site.sensors)
    return (
        f"{first} is used, and {' then '.join(others)} only where that lacks data or metadata or "
        "is too slow for the band; see --channels and --locations"
    )


def _station(site: RecordedStation) -> Station:
    return Station(
        site.name,
        *site.stays[0].position,
        site.elevation_m,
        site.components,
        max(channel.rate_hz for channel in site.channels),
    )


def sac_files_of(indexed: Mapping[str, FileIndex], catalog: Catalog) -> Iterable[SacFile]:
    names: dict[tuple[str, str], str] = {}
    for path, index in indexed.items():
        if header := index.sac_header:
            first, last = index.chunks[0], index.chunks[-1]
            if first[:2] not in names:
                names[first[:2]] = station_name(first.network, first.station, catalog)
            span_s = first.start_s, last.end_s
            yield SacFile(path, names[first[:2]], *span_s, reference_time_s(header), header)
