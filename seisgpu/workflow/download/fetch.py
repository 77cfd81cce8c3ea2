"""Fetches a plan's catalogue, metadata and records into the archive."""

import math
import os
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.fdsn import Service, ServiceError, TooLarge
from seisgpu.io.metadata import read_metadata
from seisgpu.io.metadata.events import read_events
from seisgpu.io.safe.atomic import safe_file_name, whole_file
from seisgpu.io.safe.outputs import name_to_keep
from seisgpu.progress import log
from seisgpu.workflow.download.plan import EVENTS, STATIONS, Request
from seisgpu.workflow.download.settings import DownloadSettings

NO_DATA = "no data"
GIVEN_UP = "not asked for, as the station kept failing"
_SHORTEST_S = 30
_FAILURES_OF_A_STATION, _FAILURES_OF_THE_SERVICE = 3, 15  # in a row


def save(path: Path, content: bytes) -> None:
    with whole_file(path) as partial:
        partial.write_bytes(content)


def fetch_catalogue(
    service: Service, folder: Path | None, settings: DownloadSettings
) -> pd.DataFrame:
    """The span's earthquakes. Their QuakeML is kept in `folder`, in as many parts as it came."""
    with TemporaryDirectory() as scratch:
        home = Path(scratch) if folder is None else folder / EVENTS
        pending, files = [settings.span_s], []
        while pending:
            start_s, end_s = pending.pop()
            query = {"starttime": start_s, "endtime": end_s, "minmagnitude": settings.min_magnitude}
            try:
                reply = service.events(**query)
            except TooLarge:
                if end_s - start_s < 2 * _SHORTEST_S:
                    raise
                middle_s = (start_s + end_s) // 2
                pending += [(middle_s, end_s), (start_s, middle_s)]
                continue
            first, last = (
                f"{datetime.fromtimestamp(x, UTC):%Y%m%dT%H%M%SZ}" for x in (start_s, end_s)
            )
            if b"<event " in reply or b":event " in reply:
                files.append(home / f"M{settings.min_magnitude:g}__{first}__{last}.xml")
                if not files[-1].exists():  # later revisions would move every window a little
                    save(files[-1], reply)
        if not files:
            return pd.DataFrame(
                columns=["time_s", "lat", "lon", "depth_km", "magnitude"], dtype=float
            )
        events = read_events(files)
    is_inside = events["time_s"].between(*settings.span_s)
    return events[is_inside & ~(events["magnitude"] < settings.min_magnitude)]


class Fetcher:
    """Each station's requests run in turn, and several stations at once."""

    def __init__(self, service: Service, folder: Path, advance: Callable[[float], None]) -> None:
        self._service, self._folder, self._advance = service, folder, advance
        self.statuses: dict[str, str] = {}  # by file
        self._lock, self._failures = Lock(), 0
        self._most_samples = math.inf  # that the service has not refused

    def fetch(self, stations: list[list[Request]], connections: int) -> None:
        # With fewer stations than connections, each one's requests are shared out.
        parts = max(1, connections // max(1, len(stations)))
        with ThreadPoolExecutor(connections) as threads:
            try:
                faults = list(threads.map(self._metadata, stations))
                for requests, fault in zip(stations, faults, strict=True):
                    for request in requests if fault else ():
                        self._settle(request, f"no metadata: {fault}")
                described = [x for x, fault in zip(stations, faults, strict=True) if not fault]
                list(
                    threads.map(
                        self._records, (x[at::parts] for x in described for at in range(parts))
                    )
                )
            except BaseException:
                self._service.stopping.set()
                raise

    def _metadata(self, requests: list[Request]) -> str:
        """Why the station has no StationXML, if it has none. One that serves is left as it is."""
        channels = {request.channel for request in requests}
        one = requests[0].channel
        path = self._folder / STATIONS / safe_file_name(f"{one.name}.xml")
        try:
            held = read_metadata(str(path), "stationxml") if path.exists() else []
        except InputError:
            held = []
        epochs = {(x.location, x.channel, round(max(x.start_s, -1e12))) for x in held if x.channel}
        if all((x.location, x.code, round(max(x.start_s, -1e12))) in epochs for x in channels):
            return ""
        codes = {*(x.code for x in channels), *(x.channel for x in held if x.channel)}
        query = {"network": one.network, "station": one.station, "channel": ",".join(sorted(codes))}
        try:
            reply = self._service.stations(level="response", **query)
        except ServiceError as error:
            self._count(error)
            return str(error)
        self._count(None)
        if not reply:
            return "the service has no response for it"
        if path.exists() and path.read_bytes() != reply:
            kept = name_to_keep(self._folder / ".replaced" / path.name)
            save(kept, path.read_bytes())
            log.info(
                "%s lacked some channels, and is fetched again. The old one is %s.", path, kept
            )
        save(path, reply)
        return ""

    def _records(self, requests: list[Request]) -> None:
        failures = Counter[str]()  # in a row, by channel
        is_failing = False
        for request in requests:
            code = request.channel.code
            if self._service.stopping.is_set():
                return
            if min(failures[code], failures.total() // 2) >= _FAILURES_OF_A_STATION:
                self._settle(request, GIVEN_UP)
                continue
            try:
                # A station that has just failed is not waited for again.
                content = self._span(request, request.start_s, request.end_s, not is_failing)
            except ServiceError as error:
                is_failing = not error.is_refusal
                failures[code] += is_failing
                self._count(error, weight=failures.total() <= _FAILURES_OF_A_STATION)
                self._settle(request, str(error))
                continue
            failures[code], is_failing = 0, False
            self._count(None)
            if content:
                save(self._folder / request.file, content)
            self._settle(request, "ok" if content else NO_DATA)

    def _span(self, request: Request, start_s: int, end_s: int, may_retry: bool) -> bytes:
        """A record that both halves hold comes twice, which the archive's reader expects."""
        channel = request.channel
        samples, can_halve = (end_s - start_s) * channel.rate_hz, end_s - start_s > _SHORTEST_S
        if samples < self._most_samples or not can_halve:
            try:
                return self._service.records(
                    may_retry=may_retry,
                    network=channel.network,
                    station=channel.station,
                    location=channel.location or "--",
                    channel=channel.code,
                    starttime=start_s,
                    endtime=end_s,
                )
            except TooLarge:
                if not can_halve:
                    raise
        middle_s = (start_s + end_s) // 2
        first = self._span(request, start_s, middle_s, may_retry)
        self._most_samples = min(self._most_samples, samples)
        return first + self._span(request, middle_s, end_s, may_retry)

    def _count(self, error: ServiceError | None, weight: int = 1) -> None:
        """One station's failures count only so far, so that it cannot stop the others."""
        with self._lock:
            self._failures = 0 if error is None or error.is_refusal else self._failures + weight
            if self._failures >= _FAILURES_OF_THE_SERVICE:
                self._service.stopping.set()

    def _settle(self, request: Request, status: str) -> None:
        self.statuses[request.file] = status
        self._advance(request.samples)


def file_bytes(folder: Path, file: str) -> int:
    try:
        return os.stat(folder / file).st_size
    except OSError:
        return 0
