"""Which channels and times to ask for."""

import io
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.io.archive.sensors import match_rank
from seisgpu.io.fdsn import Service, TooLarge
from seisgpu.io.safe.atomic import safe_file_name
from seisgpu.workflow.download.settings import DownloadSettings

RECORDS, EARTHQUAKES, STATIONS, EVENTS = "records", "earthquakes", "stations", "events"
BYTES_A_SAMPLE = 1.7  # what Steim compression leaves of broadband noise
MAX_REQUESTS = 3_000_000
_BEFORE_ORIGIN_S, _SLOWEST_KM_S, _AFTER_WAVES_S = 300.0, 2.3, 700.0


class ChannelEpoch(NamedTuple):
    """One epoch of one channel."""

    network: str
    station: str
    location: str
    code: str
    start_s: float
    end_s: float
    rate_hz: float
    lat: float
    lon: float

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}"


class Request(NamedTuple):
    channel: ChannelEpoch
    start_s: int
    end_s: int
    folder: str  # RECORDS or EARTHQUAKES

    @property
    def file(self) -> str:
        first, last = (f"{datetime.fromtimestamp(x, UTC):%Y%m%dT%H%M%SZ}" for x in self[1:3])
        name = safe_file_name(f"{'.'.join(self.channel[:4])}__{first}__{last}.mseed")
        return f"{self.folder}/{safe_file_name(self.channel.name)}/{name}"

    @property
    def samples(self) -> float:
        span_s = min(self.end_s, self.channel.end_s) - max(self.start_s, self.channel.start_s)
        return span_s * self.channel.rate_hz


def list_channels(service: Service, settings: DownloadSettings) -> dict[str, list[ChannelEpoch]]:
    """The selected epochs, by station. Services differ in what they filter, so we do it again."""
    start_s, end_s = settings.span_s
    query: dict[str, Any] = {"starttime": start_s, "endtime": end_s}
    query["channel"] = ",".join(settings.channels).upper()
    if settings.networks:
        query["network"] = ",".join(settings.networks).upper()
    if settings.select:
        query["station"] = ",".join(name.rpartition(".")[2] for name in settings.select).upper()
    found = defaultdict(list)
    boxes = _boxes(settings.region_deg)
    for channel in dict.fromkeys(x for box in boxes for x in _listed(service, query | box)):
        if _is_selected(channel, settings) and channel.start_s < end_s and channel.end_s > start_s:
            found[channel.name].append(channel)
    return dict(sorted(found.items()))


def _boxes(region_deg: Sequence[float] | None) -> list[dict[str, float]]:
    """Not every service takes a box across 180 degrees."""
    if region_deg is None:
        return [{}]
    west = float(wrap_longitude(region_deg[0]))
    east = west + _width_deg(region_deg)
    spans = [(west, east)] if east <= 180 else [(west, 180), (-180, east - 360)]
    lat = {"minlatitude": region_deg[2], "maxlatitude": region_deg[3]}
    return [{"minlongitude": round(a, 8), "maxlongitude": round(b, 8), **lat} for a, b in spans]


def _width_deg(region_deg: Sequence[float]) -> float:
    return (region_deg[1] - region_deg[0]) % 360 or 360


def _listed(service: Service, query: dict[str, Any]) -> Iterator[ChannelEpoch]:
    try:
        replies = [service.stations(level="channel", **query)]
    except TooLarge:
        codes = {
            (x.code, y.code)
            for x in _networks(service.stations(level="station", **query))
            for y in x
        }
        parts = (query | {"network": x, "station": y} for x, y in sorted(codes))
        replies = [service.stations(level="channel", **part) for part in parts]
    for network in (network for reply in replies for network in _networks(reply)):
        for station in network:
            for one in station:
                yield ChannelEpoch(
                    network=network.code,
                    station=station.code,
                    location=one.location_code.strip(" -"),
                    code=one.code,
                    start_s=one.start_date.timestamp if one.start_date else -math.inf,
                    end_s=one.end_date.timestamp if one.end_date else math.inf,
                    rate_hz=float(one.sample_rate or 1),
                    lat=float(station.latitude),
                    lon=float(station.longitude),
                )


def _networks(reply: bytes) -> list[Any]:
    from obspy import read_inventory

    try:
        return read_inventory(io.BytesIO(reply), format="STATIONXML").networks if reply else []
    except (SyntaxError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"The service's list of stations cannot be read ({error}).") from None


def _is_selected(channel: ChannelEpoch, settings: DownloadSettings) -> bool:
    names = channel.name, channel.station
    if region := settings.region_deg:
        is_between = (channel.lon - region[0]) % 360 <= _width_deg(region)
        if not (is_between and region[2] <= channel.lat <= region[3]):
            return False
    # A virtual network, whose code begins with _, holds stations of other codes.
    networks = () if any(x.startswith("_") for x in settings.networks) else settings.networks
    choices = (
        ([channel.network], networks),
        (names, settings.select),
        ([channel.code], settings.channels),
        ([channel.location or "--"], settings.locations),
    )
    is_wanted = all(match_rank(patterns, *x) is not None for x, patterns in choices)
    return is_wanted and (not settings.exclude or match_rank(settings.exclude, *names) is None)


def day_windows(span_s: tuple[float, float]) -> np.ndarray:
    """(window, 2), in whole seconds."""
    midnights = np.arange(span_s[0] // DAY_S, math.ceil(span_s[1] / DAY_S) + 1) * DAY_S
    edges = midnights.clip(math.floor(span_s[0]), math.ceil(span_s[1])).astype(np.int64)
    return np.stack([edges[:-1], edges[1:]], axis=1)


def event_windows(events: pd.DataFrame, at: ChannelEpoch, settings: DownloadSettings) -> np.ndarray:
    distance_km = geodesic(events["lat"], events["lon"], at.lat, at.lon).distance_km
    distance_deg, time_s = distance_km / KM_PER_DEGREE, events["time_s"].to_numpy()
    if settings.window_s is None:
        first_s = time_s - _BEFORE_ORIGIN_S
        last_s = time_s + distance_km / _SLOWEST_KM_S + _AFTER_WAVES_S
    else:
        from seisgpu.io.metadata.travel_times import load_travel_times

        p_s = time_s + load_travel_times().arrival(distance_deg, events["depth_km"].to_numpy())[0]
        first_s, last_s = (p_s + x for x in settings.window_s)
    windows = np.stack([np.floor(first_s), np.ceil(last_s)], axis=1)
    is_near = (distance_deg >= settings.distance_deg[0]) & (
        distance_deg <= settings.distance_deg[1]
    )
    return windows[is_near & np.isfinite(first_s)].astype(np.int64)


def sensors_in(
    channels: list[ChannelEpoch], windows: np.ndarray, settings: DownloadSettings
) -> list[tuple[ChannelEpoch, np.ndarray]]:
    """Each epoch, with the windows in which it belongs to its station's preferred sensor."""
    sensors = defaultdict(list)
    for channel in channels:
        sensors[channel.location, channel.code[:-1]].append(channel)

    def preference(sensor: tuple[str, str]) -> tuple[int, int, str]:
        by_code = min(match_rank(settings.channels, x.code) or 0 for x in sensors[sensor])
        return by_code, match_rank(settings.locations, sensor[0] or "--") or 0, sensor[0]

    is_open, chosen = np.ones(len(windows), bool), []
    for sensor in sorted(sensors, key=preference):
        is_taken: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(windows), bool))
        for epoch in sensors[sensor]:
            is_own = (windows[:, 0] < epoch.end_s) & (windows[:, 1] > epoch.start_s) & is_open
            chosen.append((epoch, windows[is_own & ~is_taken[epoch.code]]))
            is_taken[epoch.code] |= is_own
        is_open &= ~np.any(list(is_taken.values()), axis=0)
    return chosen
