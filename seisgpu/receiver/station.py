"""From one station's records to its receiver functions."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.compute.threads import thread_map
from seisgpu.data.receiver_functions import SLOWNESS_RANGE_S_KM, ReceiverFunctions
from seisgpu.data.records import DAY_S, Station
from seisgpu.events.selection import select_events
from seisgpu.events.travel_times import TravelTimes
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.receiver import quality
from seisgpu.receiver.deconvolution import deconvolve, lag_samples
from seisgpu.receiver.settings import RfSettings

DEAD_CHANNEL, STEEP_OR_FLAT = "dead channel", "slowness out of range"
FLAGS = quality.FLAGS | {STEEP_OR_FLAT: "--distance"}
_COLUMNS = [
    *("time_s", "event_lat", "event_lon", "depth_km", "magnitude", "distance_deg"),
    *("back_azimuth_deg", "slowness_s_km", "p_time_s"),
]
_NEEDED_S = (-8.0, 30.0)
_TAPER_S = 5.0
_EVENTS_PER_READ = 32
_EVENTS_AT_ONCE = 256
_DEAD_RATIO = 1e-4


def receiver_functions(
    station: Station,
    reader: Reader,
    days: Collection[int],
    events: pd.DataFrame,
    travel_times: TravelTimes,
    settings: RfSettings,
    backend: Backend,
) -> tuple[ReceiverFunctions, Counter[str]]:
    """Every trace that could be deconvolved, each with its status; and the fate of every event.

    `days` are those on which the station recorded, counted from 1970.
    """
    if settings.band_s is None:  # slow records give what they have
        shortest_s, longest_s = settings.passband_s
        band_s = min(max(shortest_s, 2 / station.rate_hz), 4.0), longest_s
        settings = settings.model_copy(update={"band_s": band_s})
    table = select_events(events, station.lat, station.lon, settings)
    delay_s, slowness = travel_times.first_p(table["distance_deg"], table["depth_km"])
    table = table.assign(p_time_s=table["time_s"] + delay_s, slowness_s_km=slowness)
    failures = {
        STEEP_OR_FLAT: ~table["slowness_s_km"].between(*SLOWNESS_RANGE_S_KM),
        "no data": ~np.isin(table["p_time_s"].to_numpy() // DAY_S, list(days)),
    }
    status = table["status"].to_numpy(object)
    status = np.where(
        status == "ok", np.select(list(failures.values()), list(failures), "ok"), status
    )
    counts = Counter(status[status != "ok"].tolist())
    table = table[status == "ok"].rename(columns={"lat": "event_lat", "lon": "event_lon"})

    rate_hz, lags = settings.sampling_hz, lag_samples(settings, settings.sampling_hz)
    data = np.empty((2, len(table), len(lags)), np.float32)
    tables = [table.iloc[:0][_COLUMNS].assign(snr=np.nan, fit=np.nan)]
    for first in range(0, len(table), _EVENTS_AT_ONCE):
        part = table.iloc[first : first + _EVENTS_AT_ONCE][_COLUMNS]
        records, snr, status = _read_rotated(reader, part, settings, backend.threads)
        sound = status == "ok"
        counts.update(status[~sound])
        result = deconvolve(records[sound], rate_hz, settings, backend)
        done = sum(map(len, tables))
        data[:, done : done + sound.sum()] = result.traces.swapaxes(0, 1)
        tables.append(part[sound].assign(snr=snr[sound], fit=result.fit[:, 0]))
    table = pd.concat(tables, ignore_index=True).assign(gauss=settings.gauss)
    place = station.name, station.lat, station.lon, station.elevation_m
    radial, transverse = data[:, : len(table)]
    traces = ReceiverFunctions(*place, lags.start / rate_hz, 1 / rate_hz, radial, table, transverse)
    traces = _judged(traces, settings)
    return traces, counts + Counter(traces.table["status"])


def _read_rotated(
    reader: Reader, events: pd.DataFrame, settings: RfSettings, threads: int
) -> list[np.ndarray]:
    """Z, R and T on (event, component, sample), with each event's SNR and status."""
    rate_hz = settings.sampling_hz
    onset = round(-settings.window_s[0] * rate_hz)
    count = onset + round(settings.window_s[1] * rate_hz)
    first, last = (min(onset + round(time_s * rate_hz), count) for time_s in _NEEDED_S)
    start_s = events["p_time_s"].to_numpy() - onset / rate_hz
    back_azimuth = np.radians(events["back_azimuth_deg"].to_numpy(np.float32))[:, None]

    def read(row: int) -> tuple[np.ndarray, ...]:
        rows = slice(row, row + _EVENTS_PER_READ)
        samples, span, status = cut_windows(
            reader,
            start_s[rows],
            count,
            rate_hz,
            (first, last),
            keep_silence=True,
            band_s=settings.passband_s,
            taper_s=_TAPER_S,
        )
        sizes = np.abs(samples).max(axis=2)
        up, north, east = samples.swapaxes(0, 1)
        cosine, sine = np.cos(back_azimuth[rows]), np.sin(back_azimuth[rows])
        radial, transverse = -north * cosine - east * sine, north * sine - east * cosine
        # One horizontal is rightly still when a noiseless wave runs along the other.
        still = sizes <= _DEAD_RATIO * sizes.max(axis=1, keepdims=True)
        across = np.abs(np.hstack([cosine, sine])) > 0.01
        is_dead = still[:, 0] | (still[:, 1:] & across).any(axis=1)
        status[(status == "ok") & is_dead] = DEAD_CHANNEL
        snr, sound = np.full(len(status), np.nan), status == "ok"
        inside = span[sound] + round(_TAPER_S * rate_hz / 2) * np.array([1, -1])
        snr[sound] = quality.spectral_snr(up[sound], inside, onset, settings)
        status[snr < settings.min_snr] = quality.LOW_SNR
        return np.stack([up, radial, transverse], axis=1), snr, status

    parts = thread_map(read, range(0, len(events), _EVENTS_PER_READ), threads)
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _judged(traces: ReceiverFunctions, settings: RfSettings) -> ReceiverFunctions:
    polarity = -1 if settings.quality_control and quality.is_reversed(traces, settings) else 1
    for component in (traces.radial, traces.transverse):
        if component is not None:
            component *= polarity
    status, coherence = quality.judge(traces, settings)
    if not settings.quality_control:
        status[:] = "ok"
    table = traces.table.assign(coherence=coherence, polarity=polarity, status=status)
    return replace(traces, table=table)
