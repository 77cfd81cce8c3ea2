"""Gathers metadata from every source, and finds the epochs of a station or a channel."""

import copy
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.io.archive.chunks import Chunk, FileIndex
from seisgpu.io.archive.index import NOT_DATA, index_file
from seisgpu.io.archive.timeline import Ranked
from seisgpu.io.archive.units import ORDER_OF_IDEP
from seisgpu.io.files import ByteFile, FoundFile, find_files
from seisgpu.io.metadata import HEAD_BYTES, metadata_format, metadata_in_memory, read_metadata
from seisgpu.io.metadata.epochs import Epoch
from seisgpu.progress import log
from seisgpu.signal.response import Response

# Ranks of the sources. Pole-zero files, which leave out stages, come one after their source.
GIVEN, AMONG_DATA, SAC_HEADER, LIST_AMONG_DATA = 0, 2, 4, 6
_ALREADY_MOTION = {key: Response((), order, 1e-9, 1.0) for key, order in ORDER_OF_IDEP.items()}
_RESPONSE_AFFIX = re.compile(r"(?i)^(SAC_?PZs?|RESP)[._]|[._](SAC_?PZs?|PZ|RESP)(\.txt)?$")
_RECORD_SUFFIXES = ("", ".SAC", ".sac", ".mseed", ".miniseed", ".SAC.gz", ".sac.gz")
_FROM_BACK_AZIMUTH_DEG = {"R": 180, "T": 270}


class Catalog:
    def __init__(self, recorded: set[str]) -> None:
        """`recorded` are the station codes in the data."""
        self._recorded = {_plain(station) for station in recorded}
        self.files: list[str] = []
        self.skipped: dict[str, str] = {}
        self._by_station: dict[str, dict[object, Ranked]] = defaultdict(dict)
        self._given: list[list[Epoch]] = []

    def copy(self) -> "Catalog":
        """One that can take further epochs without this one growing."""
        other = copy.copy(self)
        other._by_station = defaultdict(dict, {k: dict(x) for k, x in self._by_station.items()})
        return other

    def add_given(self, sources: Iterable[Any]) -> None:
        """What the user named with --stations. A file named by itself has to be usable."""
        for source in sources:
            if not isinstance(source, str | os.PathLike):
                self._add(GIVEN, metadata_in_memory(source))
                continue
            files, unreadable = find_files([source])
            self.skipped |= unreadable
            known = len(self._given)
            for file in files:
                self._add_given_file(file.path, is_named=os.path.isfile(source))
            if len(self._given) == known:
                first_fault = next((f" {x}" for x in self.skipped.values() if x != NOT_DATA), "")
                raise InputError(
                    f"{source} holds no station metadata. Give --stations StationXML, SEED, RESP "
                    f"or SAC pole-zero files, or a table of station, lat and lon.{first_fault}"
                )

    def _add_given_file(self, path: str, is_named: bool) -> None:
        self.files.append(path)
        try:
            with ByteFile(path) as file:
                format_name = metadata_format(file.read(0, HEAD_BYTES))
        except OSError as error:
            self.skipped[path] = f"cannot be read ({error.strerror})"
            return
        try:
            epochs = self._read(path, format_name or "table") if format_name or is_named else []
        except InputError as error:
            if is_named:
                raise
            self.skipped[path] = _without_path(error, path)
            return
        if epochs:
            self._given.append(epochs)
            self._add(GIVEN + (format_name == "sacpz"), epochs)

    def _read(self, path: str, format_name: str) -> list[Epoch]:
        """A response that names no station belongs to the record or the station of its name."""
        if format_name == "asdf":
            from seisgpu.io.archive.asdf import read_asdf_metadata

            return read_asdf_metadata(path)
        epochs = read_metadata(path, format_name)
        is_astray = len(epochs) == 1 and _plain(epochs[0].station) not in self._recorded
        if is_astray and format_name in ("sacpz", "resp") and (own := _record_beside(path)):
            codes = {
                key: getattr(own, key) for key in ("network", "station", "location", "channel")
            }
            return [replace(epochs[0], **codes)]
        if all(epoch.station for epoch in epochs):
            return epochs
        station, channel = self._codes_in(os.path.basename(path).upper())
        return [
            x if x.station else replace(x, station=station, channel=x.channel or channel)
            for x in epochs
        ]

    def _codes_in(self, name: str) -> tuple[str, str]:
        words = re.split(r"[._-]", name)
        channel = next((word for word in words if re.fullmatch(r"[A-Z][HLNP][ZNE123]", word)), "")
        # A code may have a dot in it, as Hi-net's N.ABCH has.
        for width in (2, 1):
            runs = {".".join(words[at : at + width]): at + width for at in range(len(words))}
            found = [code for code in runs if _plain(code) in self._recorded]
            if len(found) == 1:
                following = [*words, ""][min(runs[found[0]], len(words))]
                return found[0], channel or following * bool(re.fullmatch("[ZNEU]", following))
        return "", channel

    def add_among_data(self, indexed: Mapping[str, FileIndex]) -> None:
        for path, index in indexed.items():
            if not index.metadata or path in self.files:
                continue
            is_list = index.metadata == "table"
            try:
                epochs = self._read(path, index.metadata)
            except InputError as error:
                self.skipped[path] = _without_path(error, path)
                continue
            self._add(
                LIST_AMONG_DATA if is_list else AMONG_DATA + (index.metadata == "sacpz"), epochs
            )
        self._add(SAC_HEADER, _sac_epochs(x for x in indexed.values() if x.sac_header))

    def _add(self, rank: int, epochs: Iterable[Epoch]) -> None:
        for epoch in epochs:
            # Daily SEED volumes repeat their epochs. The text makes NaN equal to NaN.
            key = repr(
                (rank, *list(vars(epoch).values())[:-1], epoch.response and epoch.response.key)
            )
            self._by_station[_plain(epoch.station)].setdefault(key, (rank, epoch))

    def network_of(self, station: str) -> str:
        """The network of records that name none, if the metadata leaves no doubt."""
        networks = {epoch.network for _, epoch in self.of_station("", station)} - {""}
        return networks.pop() if len(networks) == 1 else ""

    def of_station(self, network: str, station: str) -> list[Ranked]:
        epochs = self._by_station.get(_plain(station), {}).values()
        if "." in station and not network:  # a list's N.ABCH was read as network and station
            return [*epochs, *self.of_station(*station.rsplit(".", 1))]
        ours = [x for x in epochs if not network or x[1].network.upper() in ("", network.upper())]
        return [x for x in ours if x[1].station == station] or ours

    def shared_response(self) -> list[Ranked]:
        """The responses that serve every station without its own, if there are such.

        They name no station, or come from files given with --stations that describe the only
        instrument whose response is known.
        """
        with_response = {
            _plain(epoch.station)
            for epochs in self._by_station.values()
            for rank, epoch in epochs.values()
            if epoch.response and rank < SAC_HEADER
        }
        alone = [x for x in self._given if len({epoch.station for epoch in x}) == 1]
        lenders = [epoch for epochs in alone for epoch in epochs if epoch.response]
        unnamed = (x for code in ("", "*") for _, x in self._by_station.get(code, {}).values())
        anonymous = [epoch for epoch in unnamed if epoch.response]
        # Of two stations, the one without a response more probably lacks it than shares it.
        many_lack_one = len(self._recorded - with_response) >= min(2, len(self._recorded))
        if not anonymous and not (len(with_response) == 1 and many_lack_one):
            return []
        lenders = anonymous or lenders
        by_channel = {(epoch.channel, epoch.response and epoch.response.key) for epoch in lenders}
        if len(by_channel) > len({epoch.channel for epoch in lenders}):
            log.warning("Several different responses could serve the whole array, so none does.")
            return []
        return [(GIVEN, Epoch("", "", None, x.channel, response=x.response)) for x in lenders]


def _record_beside(path: str) -> Chunk | None:
    """The one channel in the file whose name this response's file shares."""
    folder, name = os.path.split(path)
    stem = os.path.join(folder, _RESPONSE_AFFIX.sub("", name))
    for candidate in (stem + suffix for suffix in _RECORD_SUFFIXES):
        if candidate != path and os.path.isfile(candidate):
            with suppress(OSError):
                chunks = index_file(FoundFile(candidate, [0, 0, 0])).chunks
                if len({chunk[:4] for chunk in chunks}) == 1:
                    return chunks[0]
    return None


def of_channel(epochs: list[Ranked], location: str, code: str, locations: set[str]) -> list[Ranked]:
    """A channel's epochs among its station's. `locations` are all that the station recorded."""
    named = [x for x in epochs if x[1].channel is not None and _fits(x[1].channel, code)]
    exact = [x for x in named if x[1].location in (None, location)]
    if any(rank < SAC_HEADER for rank, _ in exact):
        return exact
    # Converters often drop a location code or invent one.
    others = {x[1].location for x in named} - locations - {None}
    if len(others) == 1 and "" in (location, *others):
        return exact + [x for x in named if x[1].location in others]
    return exact


def borrowed(shared: list[Ranked], code: str) -> list[Ranked]:
    """The shared response that suits a channel best: of its code, its component, or any."""
    exact = [x for x in shared if x[1].channel == code]
    return exact or [x for x in shared if (x[1].channel or "").endswith(code[-1])] or shared[:1]


def _fits(stated: str, code: str) -> bool:
    return fnmatchcase(code.upper(), (stated[-1:] if len(code) == 1 else stated).upper() or "*")


def _plain(station: str) -> str:
    """A code without what a spreadsheet may change: its case, and a number's leading zeros."""
    return (station.lstrip("0") or "0") if station.isdigit() else station.upper()


def _without_path(error: InputError, path: str) -> str:
    return str(error).removeprefix(path).lstrip(" ,:").rstrip(".")


def _back_azimuth_deg(header: dict[str, Any]) -> float:
    ends = [header.get(key, math.nan) for key in ("evla", "evlo", "stla", "stlo")]
    if "baz" in header or math.isnan(sum(ends)):
        return float(header.get("baz", math.nan))
    return float(geodesic(*ends).back_azimuth_deg)


def _sac_epochs(indexes: Iterable[FileIndex]) -> Iterable[Epoch]:
    """Each channel's header values, from the first file that has them until they change."""
    latest: dict[tuple[str, ...], tuple[str, Epoch]] = {}
    for index in sorted(indexes, key=lambda index: index.chunks[0].start_s):
        chunk, header = index.chunks[0], index.sac_header or {}
        codes = chunk[:4]
        values = [header.get(key, math.nan) for key in ("stla", "stlo", "stel", "cmpaz", "cmpinc")]
        if chunk.channel[-1] in _FROM_BACK_AZIMUTH_DEG and "cmpaz" not in header:
            values[3:] = _back_azimuth_deg(header) + _FROM_BACK_AZIMUTH_DEG[chunk.channel[-1]], 90
        stated = repr((values, header.get("idep")))
        if codes in latest and latest[codes][0] == stated:
            continue
        start_s = -math.inf
        if codes in latest:
            start_s = chunk.start_s
            yield replace(latest[codes][1], end_s=start_s)
        lat, lon, elevation_m, azimuth_deg, inclination_deg = values
        # Some writers put SEED's dip in cmpinc: -90 for up, and 0 for a horizontal.
        is_dip = inclination_deg < 0 or (inclination_deg == 0 and chunk.channel[-1] in "NE12RT")
        is_default = inclination_deg == 0 == azimuth_deg and chunk.channel[-1] in "NE"
        epoch = Epoch(
            *(*codes, start_s, math.inf, lat, lon, elevation_m),
            azimuth_deg=math.nan if is_default else azimuth_deg,
            dip_deg=inclination_deg if is_dip else inclination_deg - 90,
            response=_ALREADY_MOTION.get(header.get("idep", 0)),
        )
        latest[codes] = stated, epoch
    yield from (epoch for _, epoch in latest.values())
