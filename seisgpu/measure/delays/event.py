"""From events' records to their wavefronts: a travel time and an amplitude at each station."""

import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.compute.threads import thread_map
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.events.surface_waves import DEAD_CHANNEL, plan_cuts
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.geometry import geodesic
from seisgpu.measure.delays.bands import EventSpectra, WindowedBand, windowed_band
from seisgpu.measure.delays.cycles import best_plane_wave, station_times
from seisgpu.measure.delays.neighbours import Neighbours
from seisgpu.measure.delays.pairs import Delays, measure_pairs
from seisgpu.measure.delays.settings import DelaySettings
from seisgpu.progress import progress_bar
from seisgpu.signal.narrowband import transform_length

NO_WAVE, FEW_STATIONS = "no wave at an allowed group velocity", "too few coherent stations"
NO_PLANE_WAVE, DEFLECTED = "phases fit no wave from the event", "too far off the great circle"
OPEN_LOOP = "disagrees with other pairs"
UNPAIRED, FEW_RECORDS = "too few coherent neighbours", "too few records"
RECORDS, BANDS, PAIRS = "records", "records at a period", "pairs at a period"
_DEAD_RATIO = 1e-5
_LEAST_AGREEMENT = 0.4
_LEAST_SHARE = 0.25  # of an event's live stations

Tally = defaultdict[str, Counter[str]]  # counts by status, for each kind of thing counted


class EventRecords(NamedTuple):
    """Vertical records of one event, with a row for every station of the array."""

    lat: float
    lon: float
    samples: np.ndarray  # (station, sample)
    rate_hz: float
    start_s: np.ndarray  # after the origin
    span_s: np.ndarray  # (station, 2): the recorded part, after the origin
    distance_km: np.ndarray
    status: np.ndarray


class Wavefront(NamedTuple):
    """One event at one period. Arrays are on (station,), NaN where nothing was measured."""

    time_s: np.ndarray  # less a constant for each patch
    patch: np.ndarray
    log_amplitude: np.ndarray
    slowness_s_km: float  # the array's mean
    window_s: tuple[float, float, float]  # its centre at zero distance, slope and half-length


class MeasuredEvent(NamedTuple):
    lat: float
    lon: float
    distance_km: np.ndarray
    fronts: list[Wavefront | str]  # for each period; or why there is none


def measure_event(
    records: EventRecords, array: Neighbours, settings: DelaySettings, backend: Backend
) -> tuple[MeasuredEvent, Tally]:
    tally: Tally = defaultdict(Counter)
    peak, status = np.abs(records.samples).max(axis=1), records.status.copy()
    if (is_read := status == "ok").any():
        status[is_read & (peak <= _DEAD_RATIO * np.median(peak[is_read]))] = DEAD_CHANNEL
    tally[RECORDS].update(status)
    live = np.flatnonzero(status == "ok")
    fronts: list[Wavefront | str] = [FEW_RECORDS] * len(settings.periods_s)
    if len(live) >= settings.min_stations:
        # Scaled, since squares of metres a second would underflow.
        samples = backend.upload(records.samples[live] / peak[live, None])
        length = transform_length(samples.shape[1])
        geometry = records.start_s[live], records.span_s[live], records.distance_km[live]
        spectra = EventSpectra(backend.rfft(samples, length), records.rate_hz / length, *geometry)
        across_km = array.position_km @ array.across(records.lat, records.lon)
        place_km = np.stack([records.distance_km - records.distance_km[live].mean(), across_km])
        for index, period_s in enumerate(settings.periods_s):
            band = windowed_band(backend, spectra, period_s, settings)
            if band is None:
                fronts[index] = NO_WAVE
                continue
            delays = measure_pairs(backend, band, live, array, settings.min_coherence, tally[PAIRS])
            delays.log_amplitude[live] += np.log(peak[live])
            fronts[index] = _wavefront(delays, place_km, band, live, period_s, settings, tally)
    distance_km = records.distance_km.astype(np.float32)
    return MeasuredEvent(records.lat, records.lon, distance_km, fronts), tally


def _wavefront(
    delays: Delays,
    place_km: np.ndarray,
    band: WindowedBand,
    live: np.ndarray,
    period_s: float,
    settings: DelaySettings,
    tally: Tally,
) -> Wavefront | str:
    """`place_km` is (2, station): along the great circle and across it."""

    def rejected(reason: str) -> str:
        tally[BANDS].update(np.where(band.status == "ok", f"event: {reason}", band.status))
        tally[PAIRS][f"event: {reason}"] += len(delays.weight)
        return reason

    enough = max(settings.min_stations, _LEAST_SHARE * len(live))
    if len(np.unique(delays.pairs)) < enough:
        return rejected(FEW_STATIONS)
    offset_km = place_km[:, delays.pairs[1]] - place_km[:, delays.pairs[0]]
    plane = best_plane_wave(delays.phase_rad, offset_km, period_s, band.window.slowness_s_km)
    if plane.agreement < _LEAST_AGREEMENT:
        return rejected(NO_PLANE_WAVE)
    delay_s = delays.phase_rad * period_s / (2 * np.pi)
    time_s, patch, closes = station_times(
        delay_s, delays.weight, delays.pairs, place_km, plane, period_s
    )
    is_known = np.isfinite(time_s)
    if is_known.sum() < enough:
        return rejected(FEW_STATIONS)
    used = closes & is_known[delays.pairs].all(axis=0)
    first, second = delays.pairs[:, used]
    along, across = np.linalg.lstsq(offset_km[:, used].T, time_s[second] - time_s[first])[0]
    if np.degrees(np.arctan2(abs(across), along)) > settings.max_deflection_deg:
        return rejected(DEFLECTED)
    tally[PAIRS].update({"ok": int(used.sum()), OPEN_LOOP: int((~used).sum())})
    tally[BANDS].update(np.where((band.status == "ok") & ~is_known[live], UNPAIRED, band.status))
    return Wavefront(
        time_s.astype(np.float32),
        patch.astype(np.int16),
        delays.log_amplitude,
        float(np.hypot(along, across)),
        (*band.window.line, band.window.reach_s),
    )


def read_event(
    event: pd.Series,
    readers: Sequence[Reader],
    array: Neighbours,
    settings: DelaySettings,
    threads: int,
) -> EventRecords:
    distance_km = geodesic(event["lat"], event["lon"], array.lat, array.lon).distance_km
    nearest_km, farthest_km = np.multiply(settings.distance_deg, KM_PER_DEGREE)
    failures = [distance_km < nearest_km, distance_km > farthest_km]
    status = np.select(failures, ["too near", "too far"], "ok").astype(object)
    cuts = plan_cuts(distance_km, settings)
    samples = np.zeros((len(readers), cuts.samples), np.float32)
    span = np.zeros((len(readers), 2))

    def read(row: int) -> None:
        (samples[row : row + 1, None], span[row], (status[row],)) = cut_windows(
            readers[row],
            event["time_s"] + cuts.start_s[[row]],
            cuts.samples,
            cuts.rate_hz,
            cuts.needed[[row]],
            keep_silence=True,
            components="Z",
            band_s=cuts.band_s,
            taper_s=cuts.taper_s,
        )

    thread_map(read, np.flatnonzero(status == "ok").tolist(), threads)
    span_s = cuts.start_s[:, None] + span / cuts.rate_hz
    place = event["lat"], event["lon"]
    return EventRecords(*place, samples, cuts.rate_hz, cuts.start_s, span_s, distance_km, status)


def measure_events(
    events: pd.DataFrame,
    readers: Sequence[Reader],
    array: Neighbours,
    settings: DelaySettings,
    backend: Backend,
) -> tuple[list[MeasuredEvent], Tally]:
    """Only a few numbers for each station and period outlive an event's records."""
    total: Tally = defaultdict(Counter)
    adding = threading.Lock()

    def measure(row: int) -> MeasuredEvent:
        records = read_event(events.iloc[row], readers, array, settings, backend.threads)
        measured, tally = measure_event(records, array, settings, backend)
        with adding:
            for kind, counts in tally.items():
                total[kind] += counts
        advance(1)
        return measured

    with progress_bar("Measuring delays", len(events)) as advance:
        return backend.map(measure, range(len(events))), total
