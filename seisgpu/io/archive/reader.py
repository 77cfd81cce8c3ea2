"""From one station's files to clean samples on a time grid."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, get_args

import numpy as np

from seisgpu.data.records import Motion, Record
from seisgpu.io.archive import streams
from seisgpu.io.archive.chunks import Chunk
from seisgpu.io.archive.miniseed import read_miniseed
from seisgpu.io.archive.other_formats import read_other_format
from seisgpu.io.archive.sac import read_sac
from seisgpu.io.archive.sensors import Channel, Sensor, rotation_of
from seisgpu.io.files import ByteFile
from seisgpu.progress import log
from seisgpu.signal.resample import TimeGrid, resample
from seisgpu.signal.response import Response
from seisgpu.signal.restitution import Band, Filter, Unfiltered, level_and_taper, outranges_single
from seisgpu.signal.runs import Run, join_runs
from seisgpu.signal.screen import NOT_FINITE, sound_parts

NO_DATA, GAPS = "no data", "gaps"
NO_RESPONSE = "no response for that time"
NO_ORIENTATION = "no usable azimuth and dip"
MISSING_CHANNEL = "missing channel"
TOO_SLOW = "sampled too slowly for the band"
MOVED = "station moved"
DISAGREE = "overlapping records disagree"
UNREADABLE = "unreadable file"
# A later sensor is taken only if the preferred one has less than this share of its data.
_GOOD_ENOUGH = 0.9
_VELOCITY = get_args(Motion).index("velocity")


class _Request(NamedTuple):
    band_s: tuple[float, ...]
    components: str
    order: int
    screen: bool
    taper_s: float


class _Trace(NamedTuple):
    samples: np.ndarray
    valid: np.ndarray
    lost_s: Counter[str]


@dataclass(frozen=True)
class StationReader:
    """Reads one station. It holds no open file and no changing state."""

    name: str
    position: tuple[float, float]
    sensors: tuple[Sensor, ...]
    removes_response: bool
    span_s: tuple[float, float]  # the times selected
    away_s: tuple[tuple[float, float], ...] = ()  # when it stood somewhere else

    def read(
        self,
        start_s: float,
        count: int,
        rate_hz: float,
        band_s: tuple[float, ...] = (5.0, 50.0),
        components: str = "ZNE",
        *,
        motion: Motion = "velocity",
        margin_s: float = 0.0,
        screen: bool = True,
        taper_s: float | None = None,
    ) -> Record:
        """Band-passed ground motion in SI units, or counts, from `start_s` on.

        Only records inside the span and its margins are used, and each unbroken run is tapered
        over `taper_s`, by default one longest period. Without `screen`, constant and clipped
        stretches are kept.
        """
        margin = math.ceil(margin_s * rate_hz)
        grid = TimeGrid(start_s - margin / rate_hz, count + 2 * margin, rate_hz)
        order, taper_s = get_args(Motion).index(motion), band_s[1] if taper_s is None else taper_s
        request = _Request(tuple(band_s), components, order, screen, taper_s)
        records = []
        for sensor in self._candidates(grid, request):
            records.append(self._read_sensor(sensor, grid, request, slice(margin, margin + count)))
            if records[-1].valid.any():
                return records[-1]
        return records[0]

    def read_unfiltered(
        self, grid: TimeGrid, band_s: tuple[float, ...], components: str, samples: np.ndarray
    ) -> Unfiltered:
        """As `read`, into `samples` (channel, sample), leaving the filters to a batch of stations.

        A span in which the sensor changes, or lacks something, is finished here.
        """
        request = _Request(tuple(band_s), components, _VELOCITY, True, band_s[1])
        if plain := self._read_plain(grid, request, samples):
            return plain
        record = self.read(*grid, band_s, components)
        samples[...] = record.samples
        turn = np.eye(len(components), dtype=np.float32)
        return Unfiltered((None,) * len(components), turn, record.valid, record.reasons)

    def recorded_span_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        """From the first record within these times to the end of the last, by the index."""
        start_s, end_s = max(start_s, self.span_s[0]), min(end_s, self.span_s[1])
        channels = (channel for sensor in self.sensors for channel in sensor.channels.values())
        chunks = [item.chunk for channel in channels for item in channel.stored(start_s, end_s)]
        first_s = max(start_s, min((chunk.start_s for chunk in chunks), default=start_s))
        return first_s, min(end_s, max((chunk.end_s for chunk in chunks), default=start_s))

    def on_day(self, day: int) -> "StationReader":
        """A reader of that day alone, which is small to send to a worker."""

        def narrowed(channel: Channel) -> Channel:
            days = {day: channel.days.get(day, [])}
            return Channel(channel.location, channel.code, days, channel.setups)

        sensors = (
            Sensor(sensor.name, {key: narrowed(x) for key, x in sensor.channels.items()})
            for sensor in self.sensors
        )
        return replace(self, sensors=tuple(sensors))

    def files(self, day: int) -> set[str]:
        """Those from which a day will most likely be read: the preferred sensor's."""
        stored = (x for one in self.sensors[0].channels.values() for x in one.days.get(day, ()))
        return {item.path for item in stored if item.format != streams.FORMAT}

    def fingerprint(self, start_s: float, end_s: float) -> str:
        """Changes when a span's records or metadata do; empty if it has no records."""
        start_s, end_s = max(start_s, self.span_s[0]), min(end_s, self.span_s[1])
        parts: list[object] = []
        for sensor in self.sensors if start_s < end_s else ():
            for letter, channel in sorted(sensor.channels.items()):
                if digests := {item.chunk.digest for item in channel.stored(start_s, end_s)}:
                    setups = [
                        (setup.start_s, setup.key if self.removes_response else setup.axis)
                        for setup in channel.setups_within(start_s, end_s)
                    ]
                    parts.append((sensor.name, letter, sorted(digests), setups))
        away_s = [
            (max(a, start_s), min(b, end_s)) for a, b in self.away_s if a < end_s and b > start_s
        ]
        identity = repr((parts, self.position, float(start_s), float(end_s), away_s))
        return hashlib.blake2b(identity.encode(), digest_size=12).hexdigest() if parts else ""

    def response_fault(self, response: Response | None, band_s: tuple[float, ...]) -> str:
        """Why records with this response cannot be read in a band, or nothing."""
        if not self.removes_response:
            return ""
        if response is None:
            return NO_RESPONSE
        return f"response {fault}" if (fault := response.fault_in(band_s)) else ""

    def _candidates(self, grid: TimeGrid, request: _Request) -> list[Sensor]:
        if len(self.sensors) == 1:
            return list(self.sensors)
        usable_s = [self._usable_s(sensor, grid, request) for sensor in self.sensors]
        enough_s = _GOOD_ENOUGH * max(usable_s)
        order = sorted(range(len(usable_s)), key=lambda at: -min(usable_s[at], enough_s))
        if not enough_s:  # whichever has records can say what is wrong with them
            order.sort(key=lambda at: not _channels_in(self.sensors[at], grid))
        return [self.sensors[at] for at in order]

    def _usable_s(self, sensor: Sensor, grid: TimeGrid, request: _Request) -> float:
        """The seconds of the wanted components that a sensor should give, by the index."""
        channels = _channels_in(sensor, grid)
        setups = [channel.setups_within(grid.start_s, grid.end_s)[-1] for channel in channels]
        seconds = []
        for channel, setup in zip(channels, setups, strict=True):
            rate_hz = min(x.chunk.rate_hz for x in channel.stored(grid.start_s, grid.end_s))
            is_usable = not self.response_fault(setup.response, request.band_s)
            is_usable &= is_fast_enough(rate_hz, request.band_s)
            seconds.append(channel.recorded_s(grid.start_s, grid.end_s) * is_usable)
        rotation = rotation_of(channels, setups)
        wanted = [rotation[name] for name in request.components if name in rotation]
        return sum(min(seconds[at] for at in weights) for weights in wanted)

    def _read_sensor(
        self, sensor: Sensor, grid: TimeGrid, request: _Request, kept: slice
    ) -> Record:
        shape = (len(request.components), grid.count)
        samples, valid = np.zeros(shape, np.float32), np.zeros(shape, bool)
        lost_s: list[Counter[str]] = [Counter() for _ in request.components]
        for first, last in pairwise(self._steady_edges(sensor, grid)):
            traces = self._read_steady(sensor, grid.part(first, last), request)
            for row, trace in enumerate(traces):
                lost_s[row] += trace.lost_s
                if trace.samples.size:
                    samples[row, first:last], valid[row, first:last] = trace.samples, trace.valid
                    if not trace.valid.all():
                        samples[row, first:last] *= trace.valid
        samples, valid = (
            np.ascontiguousarray(samples[:, kept]),
            np.ascontiguousarray(valid[:, kept]),
        )
        reasons = (_main_reason(*row, grid.rate_hz) for row in zip(valid, lost_s, strict=True))
        return Record(samples, valid, tuple(reasons))

    def _steady_edges(self, sensor: Sensor, grid: TimeGrid) -> list[int]:
        """The grid samples between which no response, orientation or position changes."""
        start_s, end_s = max(grid.start_s, self.span_s[0]), min(grid.end_s, self.span_s[1])
        times_s = [start_s, end_s, *(time_s for span_s in self.away_s for time_s in span_s)]
        for channel in _channels_in(sensor, grid):
            for before, after in pairwise(channel.setups_within(start_s, end_s)):
                if self.removes_response or before.axis != after.axis:
                    times_s.append(after.start_s)
        return sorted({grid.first_from(time_s) for time_s in times_s if start_s <= time_s <= end_s})

    def _read_steady(self, sensor: Sensor, grid: TimeGrid, request: _Request) -> list[_Trace]:
        channels = _channels_in(sensor, grid)
        middle_s = (grid.start_s + grid.end_s) / 2
        if not channels or any(first_s <= middle_s < last_s for first_s, last_s in self.away_s):
            return [_nothing(MOVED if channels else "", grid)] * len(request.components)
        setups = [channel.setups_within(middle_s, middle_s)[0] for channel in channels]
        rotation = rotation_of(channels, setups)
        traces = {
            at: self._read_channel(channels[at], setups[at].response, grid, request)
            for at in {at for name in request.components for at in rotation.get(name, ())}
        }
        is_unoriented = len(channels) == 3 or any(setup.axis is None for setup in setups)
        return [
            _combine([(weight, traces[at]) for at, weight in rotation[name].items()])
            if name in rotation
            else _nothing(NO_ORIENTATION if is_unoriented else MISSING_CHANNEL, grid)
            for name in request.components
        ]

    def _read_channel(
        self, channel: Channel, response: Response | None, grid: TimeGrid, request: _Request
    ) -> _Trace:
        if fault := self.response_fault(response, request.band_s):
            return _nothing(fault, grid)
        counts, restitution = self._read_counts(
            channel, response, grid, request, np.empty(grid.count, np.float32)
        )
        return counts._replace(samples=restitution.apply(counts.samples)) if restitution else counts

    def _read_counts(
        self,
        channel: Channel,
        response: Response | None,
        grid: TimeGrid,
        request: _Request,
        samples: np.ndarray,
    ) -> tuple[_Trace, Filter | None]:
        """Fill `samples` with tapered counts. The filter, if any is left, makes ground motion."""
        runs, lost_s = _sound_runs(channel, grid, request)
        if not runs:
            samples.fill(0)
            return _Trace(np.empty(0), np.empty(0), lost_s), None
        band = Band.of(request.band_s, min(grid.rate_hz, *(run.rate_hz for run in runs)))
        valid = np.zeros(grid.count, bool)
        for run in runs:
            first, values = resample(run, grid, band.stop_hz, out=samples)
            if len(values):
                level_and_taper(values, round(request.taper_s * grid.rate_hz))
                valid[first : first + len(values)] = True
        if not valid.all():
            samples[~valid] = 0
        removed = response if self.removes_response else None
        restitution = Filter(grid.rate_hz, band, removed, request.order)
        if outranges_single(samples):
            samples[...] = restitution.apply_in_double(samples)
            return _Trace(samples, valid, lost_s), None
        return _Trace(samples, valid, lost_s), restitution

    def _read_plain(
        self, grid: TimeGrid, request: _Request, samples: np.ndarray
    ) -> Unfiltered | None:
        """None unless the preferred sensor gives every component, and stays as it is throughout."""
        sensor = self._candidates(grid, request)[0]
        channels = _channels_in(sensor, grid)
        is_away = any(first < grid.end_s and last > grid.start_s for first, last in self.away_s)
        if is_away or not channels or self._steady_edges(sensor, grid) != [0, grid.count]:
            return None
        middle_s = (grid.start_s + grid.end_s) / 2
        setups = [channel.setups_within(middle_s, middle_s)[0] for channel in channels]
        rotation = rotation_of(channels, setups)
        weights = [rotation.get(name, {}) for name in request.components]
        used = sorted({at for row in weights for at in row})
        is_faulty = any(self.response_fault(setups[at].response, request.band_s) for at in used)
        if is_faulty or not all(weights) or len(used) != len(weights):
            return None
        traces, filters = {}, []
        for at, row in zip(used, samples, strict=True):
            traces[at], one = self._read_counts(
                channels[at], setups[at].response, grid, request, row
            )
            filters.append(one)
        valid, reasons = np.ones(samples.shape, bool), []
        for flags, sources in zip(valid, weights, strict=True):
            lost_s: Counter[str] = Counter()
            for at in sources:
                flags &= traces[at].valid if traces[at].valid.size else False
                lost_s |= traces[at].lost_s
            reasons.append(_main_reason(flags, lost_s, grid.rate_hz))
        if len(self.sensors) > 1 and not valid.any():
            return None
        turn = np.array([[row.get(at, 0) for at in used] for row in weights], np.float32)
        return Unfiltered(tuple(filters), turn, valid, tuple(reasons))


def _channels_in(sensor: Sensor, grid: TimeGrid) -> list[Channel]:
    span_s = grid.start_s, grid.end_s
    return sensor.axes_among(k for k, x in sensor.channels.items() if any(x.stored(*span_s)))


def is_fast_enough(rate_hz: float, band_s: tuple[float, ...]) -> bool:
    return rate_hz * band_s[0] > 1.99 and rate_hz * band_s[1] > 2.3


def _sound_runs(
    channel: Channel, grid: TimeGrid, request: _Request
) -> tuple[list[Run], Counter[str]]:
    """A channel's usable raw samples in a span, and the seconds lost by cause."""
    pieces: list[Run] = []
    lost_s: Counter[str] = Counter()
    # Copies of a file have the same digest, and one of them is enough.
    distinct = {(x.chunk.digest, x.chunk.day): x for x in channel.stored(grid.start_s, grid.end_s)}
    for _, (path, format_name, chunk) in sorted(distinct.items()):
        span_s = max(grid.start_s, chunk.start_s), min(grid.end_s, chunk.end_s)
        if format_name == streams.FORMAT:
            pieces += streams.read_trace(chunk, *span_s)
            continue
        try:
            with ByteFile(path) as file:
                pieces += _reader_of(format_name)(file, chunk, *span_s)
        except OSError as error:
            log.warning("%s cannot be read (%s), and is skipped.", path, error.strerror)
            lost_s[UNREADABLE] += math.ceil(span_s[1] - span_s[0])
    inside = (piece.between(grid.start_s, grid.end_s) for piece in pieces)
    joined, disagreed = join_runs(run for run in inside if len(run.samples))
    runs = []
    for run in joined:
        if not is_fast_enough(run.rate_hz, request.band_s):
            lost_s[TOO_SLOW] += math.ceil(run.end_s - run.start_s)
            continue
        parts, faults_s = sound_parts(run, request.screen)
        lost_s += faults_s
        # Less than one period says nothing of the band, and what lies between faults is suspect.
        least_s = request.band_s[1 if faults_s else 0]
        runs += [part for part in parts if part.end_s - part.start_s >= least_s]
        if not faults_s and run.end_s - run.start_s < least_s:
            lost_s[GAPS] += math.ceil(run.end_s - run.start_s)
    if disagreed:
        lost_s[DISAGREE] = lost_s.pop(NOT_FINITE, 0)
    return runs, lost_s


def _reader_of(format_name: str) -> Callable[[ByteFile, Chunk, float, float], list[Run]]:
    if format_name == "asdf":
        from seisgpu.io.archive.asdf import read_asdf  # importing h5py takes a while

        return read_asdf
    return {"miniseed": read_miniseed, "sac": read_sac}.get(format_name, read_other_format)


def _nothing(reason: str, grid: TimeGrid) -> _Trace:
    lost_s = Counter({reason: math.ceil(grid.count / grid.rate_hz)} if reason else {})
    return _Trace(np.empty(0), np.empty(0), lost_s)


def _combine(parts: list[tuple[float, _Trace]]) -> _Trace:
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    lost_s: Counter[str] = Counter()
    for _, trace in parts:
        lost_s |= trace.lost_s
    if not all(trace.samples.size for _, trace in parts):
        return _Trace(np.empty(0), np.empty(0), lost_s)
    samples = np.add.reduce([np.float32(weight) * trace.samples for weight, trace in parts])
    return _Trace(samples, np.logical_and.reduce([trace.valid for _, trace in parts]), lost_s)


def _main_reason(valid: np.ndarray, lost_s: Counter[str], rate_hz: float) -> str:
    kept = np.count_nonzero(valid)
    if kept == len(valid):
        return ""
    # What is wrong with the records says more than that the rest of the span has none.
    if lost_s and (not kept or 10 * lost_s.total() * rate_hz > len(valid) - kept):
        return lost_s.most_common(1)[0][0]
    return GAPS if kept else NO_DATA
