"""From one station's records to its receiver functions."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.compute.threads import thread_map
from seisgpu.data.receiver_functions import SLOWNESS_RANGE_S_KM, ReceiverFunctions
from seisgpu.data.records import DAY_S, Station
from seisgpu.events.selection import select_events
from seisgpu.events.travel_times import TravelTimes
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.progress import log
from seisgpu.receiver import quality
from seisgpu.receiver.deconvolution import deconvolve, lag_samples
from seisgpu.receiver.polarisation import Orientation, incidence_deg, orientation_of
from seisgpu.receiver.settings import RfSettings

DEAD_CHANNEL, STEEP_OR_FLAT = "dead channel", "slowness out of range"
FLAGS = quality.FLAGS | {STEEP_OR_FLAT: "--distance"}
_COLUMNS = [
    *("time_s", "event_lat", "event_lon", "depth_km", "magnitude", "distance_deg"),
    *("back_azimuth_deg", "slowness_s_km", "p_time_s"),
]
_NEEDED_S = {"P": (-8.0, 30.0), "S": (-20.0, 10.0)}
_S_SOURCE_LEAD_S = 15.0  # before this the radial holds P's coda, and nothing of the source
_TAPER_S = 5.0
_EVENTS_PER_READ = 32
_DEAD_RATIO = 1e-4


class Faults(NamedTuple):
    """Of a sensor, as `diagnose` states them."""

    polarity: int = 1  # of the vertical
    turn_deg: float = 0.0
    clock_s: float = 0.0


class StationResult(NamedTuple):
    traces: ReceiverFunctions  # every one that could be deconvolved, each with its status
    counts: Counter[str]  # the fate of every event
    orientation: Orientation  # what the direct wave shows, once the known faults are undone


def receiver_functions(
    station: Station,
    reader: Reader,
    days: Collection[int],
    events: pd.DataFrame,
    travel_times: TravelTimes,
    faults: Faults,
    settings: RfSettings,
    backend: Backend,
) -> StationResult:
    """`days` are those on which the station recorded, counted from 1970.

    Traces are judged on Z and R, where the direct wave shows whether they are sound, and are then
    made again on L and Q if those are wanted.
    """
    if settings.band_s is None:  # slow records give what they have
        shortest_s, longest_s = settings.passband_s
        band_s = min(max(shortest_s, 2 / station.rate_hz), 4.0), longest_s
        settings = settings.model_copy(update={"band_s": band_s})
    table, counts = _arrivals(station, days, events, travel_times, settings)
    onset_s = table["p_time_s"].to_numpy() + faults.clock_s
    records, snr, status = _read_rotated(reader, onset_s, table, settings, backend.threads)
    counts.update(status[status != "ok"])
    table = table.assign(snr=snr)[status == "ok"].reset_index(drop=True)
    _mend(records, faults.polarity, faults.turn_deg)

    traces, is_sound = _deconvolved(station, records, table, settings, backend)
    found = orientation_of(traces, is_sound)
    polarity, turn_deg = _correction(station.name, found, settings)
    if polarity < 0 or turn_deg:
        _mend(records, polarity, turn_deg)
        traces, _ = _deconvolved(station, records, table, settings, backend)
    status, coherence = quality.judge(traces, settings)
    table = traces.table.assign(
        coherence=coherence,
        polarity=faults.polarity * polarity,
        misorientation_deg=float(faults.turn_deg + turn_deg),
        status=status if settings.quality_control else "ok",
    )
    traces = replace(traces, table=table)
    if settings.is_lqt:
        angle_deg = incidence_deg(traces, settings)
        _rotate(records[:, 0], records[:, 1], -np.radians(angle_deg)[:, None])
        traces, _ = _deconvolved(station, records, table, settings, backend)
        traces = replace(traces, table=table.assign(incidence_deg=angle_deg), is_q=True)
    return StationResult(traces, counts + Counter(table["status"]), found)


def _arrivals(
    station: Station,
    days: Collection[int],
    events: pd.DataFrame,
    travel_times: TravelTimes,
    settings: RfSettings,
) -> tuple[pd.DataFrame, Counter[str]]:
    """The events worth reading, and why the others are not."""
    table = select_events(events, station.lat, station.lon, settings)
    delay_s, slowness = travel_times.arrival(table["distance_deg"], table["depth_km"])
    table = table.assign(p_time_s=table["time_s"] + delay_s, slowness_s_km=slowness)
    failures = {
        STEEP_OR_FLAT: ~table["slowness_s_km"].between(*SLOWNESS_RANGE_S_KM),
        "no data": ~np.isin(table["p_time_s"].to_numpy() // DAY_S, list(days)),
    }
    status = table["status"].to_numpy(object)
    status = np.where(
        status == "ok", np.select(list(failures.values()), list(failures), "ok"), status
    )
    table = table[status == "ok"].rename(columns={"lat": "event_lat", "lon": "event_lon"})
    return table[_COLUMNS], Counter(status[status != "ok"].tolist())


def _read_rotated(
    reader: Reader, onset_s: np.ndarray, events: pd.DataFrame, settings: RfSettings, threads: int
) -> list[np.ndarray]:
    """Z, R and T of the sound events on (event, component, sample); each event's SNR and status."""
    rate_hz = settings.sampling_hz
    onset = round(-settings.window_s[0] * rate_hz)
    count = onset + round(settings.window_s[1] * rate_hz)
    first, last = np.clip(
        onset + np.rint(np.multiply(_NEEDED_S[settings.phase], rate_hz)), 0, count
    )
    back_azimuth = np.radians(events["back_azimuth_deg"].to_numpy(np.float32))[:, None]

    def read(row: int) -> tuple[np.ndarray, ...]:
        rows = slice(row, row + _EVENTS_PER_READ)
        samples, span, status = cut_windows(
            reader,
            onset_s[rows] - onset / rate_hz,
            count,
            rate_hz,
            (int(first), int(last)),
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
        source = up if settings.phase == "P" else radial
        snr[sound] = quality.spectral_snr(source[sound], inside, onset, settings)
        status[snr < settings.min_snr] = quality.LOW_SNR
        return np.stack([up, radial, transverse], axis=1)[status == "ok"], snr, status

    parts = thread_map(read, range(0, max(len(events), 1), _EVENTS_PER_READ), threads)
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _rotate(first: np.ndarray, second: np.ndarray, angle: np.ndarray | float) -> None:
    """Turn the motion, in place, from the first axis towards the second."""
    cosine, sine = np.float32(np.cos(angle)), np.float32(np.sin(angle))
    first[:], second[:] = cosine * first - sine * second, sine * first + cosine * second


def _mend(records: np.ndarray, polarity: int, turn_deg: float) -> None:
    records[:, 0] *= polarity
    if turn_deg:
        _rotate(records[:, 1], records[:, 2], np.radians(turn_deg))


def _deconvolved(
    station: Station,
    records: np.ndarray,
    table: pd.DataFrame,
    settings: RfSettings,
    backend: Backend,
) -> tuple[ReceiverFunctions, np.ndarray]:
    """The traces, and which of them explain a component well. `records` is Z, R, T or L, Q, T."""
    rate_hz = settings.sampling_hz
    if settings.phase == "S":
        since_s = settings.window_s[0] + np.arange(records.shape[2]) / rate_hz + _S_SOURCE_LEAD_S
        gains = np.ones(records.shape[1:], np.float32)
        gains[0], gains[1] = np.sin(np.pi / 2 * np.clip(since_s / _TAPER_S, 0, 1)) ** 2, -1
        records = np.ascontiguousarray((records[:, [1, 0, 2]] * gains)[..., ::-1])
    result = deconvolve(records, rate_hz, settings, backend)
    traces = ReceiverFunctions(
        station=station.name,
        lat=station.lat,
        lon=station.lon,
        elevation_m=station.elevation_m,
        start_s=lag_samples(settings, rate_hz).start / rate_hz,
        delta_s=1 / rate_hz,
        radial=result.traces[:, 0],
        table=table.assign(fit=result.fit[:, 0], gauss=settings.gauss),
        transverse=result.traces[:, 1],
        phase=settings.phase,
    )
    # A sensor turned through a right angle has P on T.
    return traces, result.fit[:, : 1 + (settings.phase == "P")].max(axis=1) >= settings.min_fit


def _correction(station: str, found: Orientation, settings: RfSettings) -> tuple[int, float]:
    """The polarity and the turn to undo, each said aloud."""
    is_allowed = settings.quality_control if settings.orient is None else settings.orient
    is_turned = found.is_turned(settings.min_turn_deg)
    if found.polarity < 0:
        log.warning(
            "%s: direct %s is negative, so the vertical or both horizontals are the reverse of "
            "what the metadata say. %s",
            *(station, settings.phase),
            "The traces' sign is changed." if is_allowed else "--orient would correct it.",
        )
    if is_turned:
        log.warning(
            "%s: P's motion shows that the horizontals point %.0f° clockwise of their stated "
            "azimuths (± %.0f°). %s",
            *(station, found.turn_deg, max(found.sigma_deg, 1)),
            "They are turned back." if is_allowed else "--orient would correct it.",
        )
    return (found.polarity, found.turn_deg if is_turned else 0.0) if is_allowed else (1, 0.0)
