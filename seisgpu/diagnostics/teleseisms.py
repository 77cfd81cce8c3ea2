"""Polarity from teleseismic P, whose waveform neighbouring stations share."""

from collections import Counter
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from seisgpu.compute.threads import thread_map
from seisgpu.diagnostics.evidence import AGREEMENT
from seisgpu.diagnostics.settings import DiagnoseSettings
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts, select_events
from seisgpu.events.settings import EventSelection
from seisgpu.events.travel_times import TravelTimes
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.geometry import geodesic
from seisgpu.progress import log, report_counts

RATE_HZ = 1.0
BAND_S = (4.0, 25.0)
BEFORE_S, AFTER_S = 60, 45  # the record wanted about P
NEEDED_S = (-12, 25)
_SIGNAL_S = (-6, 20)
_MAX_DELAY_S = 3.0
_STEPS_PER_SAMPLE = 4
_MIN_SNR = 2.5
_NEIGHBOURS, _LEAST_NEIGHBOURS = 8, 2
_MIN_CORRELATION, _MIN_MARGIN = 0.75, 0.1
_SELECTION = {"distance": (25.0, 95.0), "min_magnitude": 5.0}
_MOST_EVENTS = 40
EARTH_MODEL = "iasp91"
_TAPER_S = 5.0
_NO_MATCH = "P is weak, or unlike its neighbours'"


class StationRecords(Reader, Protocol):
    def fingerprint(self, start_s: float, end_s: float) -> str:
        """Empty if a span has no records."""


class Teleseisms:
    """An array's verticals and their events, checked before the long work so that a slip shows."""

    def __init__(
        self,
        readers: Mapping[str, StationRecords],
        events: pd.DataFrame,
        stations: pd.DataFrame,
        settings: DiagnoseSettings,
        threads: int,
    ) -> None:
        self.readers, self.events, self.stations = readers, events, stations
        self.settings, self.threads = settings, threads
        if not stations["station"].isin(list(readers)).any():
            raise InputError(
                "The earthquake records hold no vertical of a station in the store, such as "
                f"{stations['station'].iloc[0]}. Give records of the same array."
            )

    def polarity(self, clock_s: np.ndarray, travel_times: TravelTimes) -> np.ndarray:
        """1, -1 or 0 for each station. One whose `clock_s` is NaN is passed over."""
        events = self._largest_recorded()
        selection = EventSelection.parse(_SELECTION)
        count = round((BEFORE_S + AFTER_S) * RATE_HZ)
        first, last = (round((x + BEFORE_S) * RATE_HZ) for x in NEEDED_S)
        records = np.zeros((len(self.stations), len(events), count), np.float32)
        status = np.full(records.shape[:2], "no data", object)
        status[np.isnan(clock_s)] = "changing clock"

        def read(station: int) -> None:
            name, lat, lon = self.stations.iloc[station][["station", "lat", "lon"]]
            if name not in self.readers or np.isnan(clock_s[station]):
                return
            seen = select_events(events, lat, lon, selection)
            status[station] = seen["status"]
            chosen = np.flatnonzero(status[station] == "ok")
            seen = seen.iloc[chosen]
            p_s = travel_times.arrival(seen["distance_deg"], seen["depth_km"])[0]
            start_s = seen["time_s"].to_numpy() + p_s + clock_s[station] - BEFORE_S
            options = {"band_s": BAND_S, "components": "Z", "taper_s": _TAPER_S}
            reader, rate_hz = self.readers[name], RATE_HZ
            windows = cut_windows(reader, start_s, count, rate_hz, (first, last), True, **options)
            records[station, chosen], status[station, chosen] = (
                windows.samples[:, 0],
                windows.status,
            )

        thread_map(read, range(len(self.stations)), self.threads)
        votes = p_votes(self.stations, records)
        status[(status == "ok") & (votes == 0)] = _NO_MATCH
        counts = Counter(status.ravel())
        if counts["ok"]:
            report_counts("P waves", counts)
        else:
            why = (
                explain_counts(counts, {})
                or "no event of magnitude 5 at 25 to 95 degrees has a record"
            )
            log.warning("No P wave could check a polarity: %s.", why)
        return p_polarity(votes, self.settings.min_events)

    def _largest_recorded(self) -> pd.DataFrame:
        lat, lon = self.stations.iloc[len(self.stations) // 2][["lat", "lon"]]
        seen = select_events(self.events, lat, lon, EventSelection.parse(_SELECTION))
        usable = self.events[seen["status"] == "ok"].sort_values("magnitude", ascending=False)
        readers = [self.readers[name] for name in sorted(self.readers)]
        rows: list[int] = []
        for row, time_s in enumerate(usable["time_s"]):
            if len(rows) < _MOST_EVENTS and any(
                x.fingerprint(time_s + 240, time_s + 860) for x in readers
            ):
                rows.append(row)
        return usable.iloc[rows]


def p_votes(stations: pd.DataFrame, records: np.ndarray) -> np.ndarray:
    """1 where a station's P is like its neighbours', -1 where it is their opposite, or else 0.

    `records` (station, event, sample) start `BEFORE_S` before the predicted P; zero where missing.
    """
    lat, lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    nearest = np.argsort(geodesic(lat[:, None], lon[:, None], lat, lon).distance_km, axis=1)
    votes = np.zeros(records.shape[:2], int)
    for event in range(records.shape[1]):
        spectra, is_clear = _p_spectra(records[:, event].astype(float))
        if is_clear.sum() <= _LEAST_NEIGHBOURS:
            continue
        for station in np.flatnonzero(is_clear):
            others = nearest[station][is_clear[nearest[station]] & (nearest[station] != station)]
            signs = _signs(spectra[station], spectra[others[:_NEIGHBOURS]])
            for sign in (1, -1):
                needed = max(_LEAST_NEIGHBOURS, AGREEMENT * np.count_nonzero(signs))
                votes[station, event] += sign * (np.sum(signs == sign) >= needed)
    return votes


def p_polarity(votes: np.ndarray, min_events: int) -> np.ndarray:
    """1 or -1 for each station whose events agree, or else 0."""
    needed = np.maximum(min_events, AGREEMENT * np.count_nonzero(votes, axis=1))
    normal, opposite = (np.sum(votes == sign, axis=1) >= needed for sign in (1, -1))
    return normal.astype(int) - opposite


def _p_spectra(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spectra of unit energy of the tapered P waves, and which of them stand above the noise."""
    time_s = np.arange(records.shape[1]) / RATE_HZ - BEFORE_S
    taper = np.clip(
        np.minimum(time_s - _SIGNAL_S[0] + 4, (_SIGNAL_S[1] - time_s) / 2 + 4) / 4, 0, 1
    )
    waves, before = records * taper, records[:, time_s < _SIGNAL_S[0]]
    energy = np.sum(waves**2, axis=1)
    noise = np.sum(before**2, axis=1) / np.maximum(np.count_nonzero(before, axis=1), 1)
    is_clear = energy > _MIN_SNR**2 * noise * np.sum(taper**2)
    length = 2 * (records.shape[1] // 2)
    return np.fft.rfft(waves / np.sqrt(energy + 1e-300)[:, None], length), is_clear


def _signs(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A ringing wave matches either way at some delay, so one sign must win by a margin."""
    length = 2 * (len(own) - 1) * _STEPS_PER_SAMPLE
    reach = round(_MAX_DELAY_S * RATE_HZ * _STEPS_PER_SAMPLE)
    match = np.fft.irfft(own * others.conj(), length)[:, np.arange(-reach, reach + 1)]
    same, opposite = _STEPS_PER_SAMPLE * match.max(axis=1), -_STEPS_PER_SAMPLE * match.min(axis=1)
    is_sure = np.maximum(same, opposite) >= _MIN_CORRELATION
    return np.sign(same - opposite) * (is_sure & (np.abs(same - opposite) >= _MIN_MARGIN))
