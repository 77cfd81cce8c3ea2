"""Stations' coordinates by name, for results of other programs that lack them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from seisgpu.errors import InputError
from seisgpu.geometry import wrap_longitude
from seisgpu.io.files import ByteFile, find_files
from seisgpu.io.metadata import HEAD_BYTES, metadata_format, metadata_in_memory, read_metadata
from seisgpu.io.metadata.epochs import Epoch
from seisgpu.io.text import decode_head, read_text
from seisgpu.progress import log

_NUMBER = r"[ \t]+([-+]?\d+\.?\d*)"
# msnoise-tomo's list, which has no header: station, network, latitude, longitude, elevation.
_BARE_ROW = re.compile(rf"^[ \t]*(\S+)[ \t]+(\w\w?){_NUMBER * 3}\s*$", re.MULTILINE)
_MOVED_DEG = 0.01


class Located(NamedTuple):
    name: str  # NET.STA
    lat: float
    lon: float


class Places:
    """Finds NET.STA or a bare station code, in any letter case."""

    def __init__(self, epochs: Iterable[Epoch] = ()) -> None:
        self._by_code: dict[str, dict[str, list[Located]]] = defaultdict(dict)
        for x in (epoch for epoch in epochs if epoch.has_position):
            name = f"{x.network}.{x.station}".lstrip(".")
            place = Located(name, x.lat, float(wrap_longitude(x.lon)))
            self._by_code[x.station.upper()].setdefault(x.network.upper(), []).append(place)
        self.find = cache(self._find)

    def __len__(self) -> int:
        return len(self._by_code)

    def _find(self, name: str) -> Located | None:
        network, _, code = name.upper().rpartition(".")
        networks = self._by_code.get(code, {})
        if not network and len(networks) > 1:
            raise InputError(
                f"Station {name} is in the networks {' and '.join(networks)} of --stations. "
                "Leave only the one that is meant."
            )
        places = networks.get(network) or networks.get("")
        if not (places := places if network else next(iter(networks.values()), None)):
            return None
        first = places[0]
        if any(abs(x.lat - first.lat) + abs(x.lon - first.lon) > _MOVED_DEG for x in places):
            log.warning("--stations has %s in more than one place. The first is used.", name)
        return first if "." in first.name or not network else first._replace(name=name)


def name_of_place(lat: float, lon: float) -> str:
    """For a station that is known only by its coordinates."""
    return f"{lat:.8g}N_{lon:.8g}E"


def is_bare_station_list(path: str) -> bool:
    with ByteFile(path) as file:
        first_line = decode_head(file.read(0, 512)).lstrip("\ufeff\r\n").partition("\n")[0]
    return bool(_BARE_ROW.match(first_line)) and not re.match(r"\s*[-+]?\d+\.\d", first_line)


def read_places(sources: Any) -> Places:
    """From files, folders, tables or ObsPy inventories; one, a list, or None."""
    if sources is None:
        return Places()
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    paths = [x for x in listed if isinstance(x, str | os.PathLike)]
    in_memory = [x for x in listed if not isinstance(x, str | os.PathLike)]
    epochs = [epoch for source in in_memory for epoch in metadata_in_memory(source)]
    for path, _ in find_files(paths)[0]:
        with ByteFile(path) as file:
            format_name = metadata_format(file.read(0, HEAD_BYTES))
        if not format_name and is_bare_station_list(path):
            epochs += [
                Epoch(network, station, lat=float(lat), lon=float(lon))
                for station, network, lat, lon, _ in _BARE_ROW.findall(read_text(path))
            ]
        elif format_name or path in map(os.path.abspath, paths):
            epochs += read_metadata(path, format_name or "table")
    places = Places(epochs)
    if listed and not len(places):
        raise InputError(
            "--stations holds no coordinates. Give StationXML, or a table of station, lat and lon."
        )
    return places
