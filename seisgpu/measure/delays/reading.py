"""Cutting one event's vertical records from every station of an array."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisgpu.compute.threads import thread_map
from seisgpu.events.selection import KM_PER_DEGREE
from seisgpu.events.surface_waves import plan_cuts
from seisgpu.events.windows import Reader, cut_windows
from seisgpu.geometry import geodesic
from seisgpu.measure.delays.event import EventRecords
from seisgpu.measure.delays.neighbours import Array
from seisgpu.measure.delays.settings import DelaySettings


def read_event(
    event: pd.Series, readers: Sequence[Reader], array: Array, settings: DelaySettings, threads: int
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
    span_s = cuts.start_s[:, None] + span / cuts.rate_hz + [cuts.taper_s, -cuts.taper_s]
    place = event["lat"], event["lon"]
    return EventRecords(*place, samples, cuts.rate_hz, cuts.start_s, span_s, distance_km, status)
