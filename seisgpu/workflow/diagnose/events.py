"""Reading teleseismic P for `diagnose`."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.compute.threads import thread_map
from seisgpu.diagnostics import teleseisms
from seisgpu.diagnostics.settings import DiagnoseSettings
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts, select_events
from seisgpu.events.settings import EventSelection
from seisgpu.events.windows import cut_windows
from seisgpu.io.archive import open_archive
from seisgpu.io.metadata.events import read_events
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.progress import log, report_counts

_SELECTION = {"distance": (25.0, 95.0), "min_magnitude": 5.0}
_MOST_EVENTS = 40
_EARTH_MODEL = "iasp91"
_TAPER_S = 5.0
_NO_MATCH = "P is weak, or unlike its neighbours'"


class Teleseisms:
    """Records and their events, opened before the long work so that a slip shows at once."""

    def __init__(
        self,
        records: Any,
        events: Any,
        metadata: Any,
        stations: pd.DataFrame,
        settings: DiagnoseSettings,
        threads: int,
    ) -> None:
        catalogue = None if events is None else read_events(events)
        self.archive = open_archive(records, metadata, response=settings.response, threads=threads)
        self.events = read_events(None, self.archive.sac_files) if catalogue is None else catalogue
        self.stations, self.settings, self.threads = stations, settings, threads
        self.recorded = {x.name for x in self.archive.stations if "Z" in x.components}
        if not stations["station"].isin(self.recorded).any():
            raise InputError(
                "The earthquake records hold no vertical of a station in the store, such as "
                f"{stations['station'].iloc[0]}. Give records of the same array."
            )

    def polarity(self, clock_s: np.ndarray) -> np.ndarray:
        """1, -1 or 0 for each station. One whose `clock_s` is NaN is passed over."""
        events, travel_times = self._largest_recorded(), load_travel_times(_EARTH_MODEL)
        selection = EventSelection.parse(_SELECTION)
        count = round((teleseisms.BEFORE_S + teleseisms.AFTER_S) * teleseisms.RATE_HZ)
        first, last = (
            round((x + teleseisms.BEFORE_S) * teleseisms.RATE_HZ) for x in teleseisms.NEEDED_S
        )
        records = np.zeros((len(self.stations), len(events), count), np.float32)
        status = np.full(records.shape[:2], "no data", object)
        status[np.isnan(clock_s)] = "changing clock"

        def read(station: int) -> None:
            name, lat, lon = self.stations.iloc[station][["station", "lat", "lon"]]
            if name not in self.recorded or np.isnan(clock_s[station]):
                return
            seen = select_events(events, lat, lon, selection)
            status[station] = seen["status"]
            chosen = np.flatnonzero(status[station] == "ok")
            seen = seen.iloc[chosen]
            p_s = travel_times.first_p(seen["distance_deg"], seen["depth_km"])[0]
            start_s = seen["time_s"].to_numpy() + p_s + clock_s[station] - teleseisms.BEFORE_S
            options = {"band_s": teleseisms.BAND_S, "components": "Z", "taper_s": _TAPER_S}
            reader, rate_hz = self.archive.reader(name), teleseisms.RATE_HZ
            windows = cut_windows(reader, start_s, count, rate_hz, (first, last), True, **options)
            records[station, chosen], status[station, chosen] = (
                windows.samples[:, 0],
                windows.status,
            )

        thread_map(read, range(len(self.stations)), self.threads)
        votes = teleseisms.p_votes(self.stations, records)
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
        return teleseisms.p_polarity(votes, self.settings.min_events)

    def _largest_recorded(self) -> pd.DataFrame:
        lat, lon = self.stations.iloc[len(self.stations) // 2][["lat", "lon"]]
        seen = select_events(self.events, lat, lon, EventSelection.parse(_SELECTION))
        usable = self.events[seen["status"] == "ok"].sort_values("magnitude", ascending=False)
        readers = [self.archive.reader(name) for name in sorted(self.recorded)]
        rows: list[int] = []
        for row, time_s in enumerate(usable["time_s"]):
            if len(rows) < _MOST_EVENTS and any(
                x.fingerprint(time_s + 240, time_s + 860) for x in readers
            ):
                rows.append(row)
        return usable.iloc[rows]
