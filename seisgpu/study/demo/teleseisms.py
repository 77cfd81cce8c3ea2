"""Simulated P waves as files: what a user's archive for receiver functions would hold."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.events.selection import select_events
from seisgpu.events.settings import EventSelection
from seisgpu.io.archive.writer import (
    channel_code,
    write_miniseed_traces,
)
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.simulate.sensors import mixed_sensors
from seisgpu.simulate.teleseisms import p_records

P_RATE_HZ = 10.0
_TIME_S = np.arange(-600, 1000) / P_RATE_HZ
_PEAK_M_S = 5e-6
_NOISE = 0.02  # RMS, over the peak


def write_p_archive(
    stations: pd.DataFrame,
    layers: np.ndarray,
    events: pd.DataFrame,
    records: Path,
    backend: Backend,
) -> None:
    """A file of counts from each of the mixed sensors, over `layers` of (station, layer, 4)."""
    sensors, travel_times = mixed_sensors(len(stations)), load_travel_times()
    length = 2 * len(_TIME_S)
    frequency_hz = np.fft.rfftfreq(length, 1 / P_RATE_HZ)
    for index, site in enumerate(stations.to_dict("records")):
        seen = select_events(events, site["lat"], site["lon"], EventSelection())
        delay_s, slowness_s_km = travel_times.arrival(seen["distance_deg"], seen["depth_km"])
        geometry = slowness_s_km, seen["back_azimuth_deg"].to_numpy(), _TIME_S
        # One seed gives every station the same sources, so the noise is added apart.
        motion = p_records(layers[index], *geometry, backend, noise=0)
        motion += _NOISE * np.random.default_rng(index).standard_normal(motion.shape, np.float32)
        spectra = np.fft.rfft(_PEAK_M_S * motion, length) * sensors[index].gain(frequency_hz)
        counts = np.rint(np.fft.irfft(spectra)[..., : len(_TIME_S)]).astype(np.int32)
        name = f"{site['network']}.{site['station']}"
        traces = [
            (
                f"{name}..{channel_code(P_RATE_HZ, letter)}",
                datetime.fromtimestamp(start_s, UTC),
                row,
            )
            for start_s, rows in zip(seen["time_s"] + delay_s + _TIME_S[0], counts, strict=True)
            for letter, row in zip("ZNE", rows, strict=True)
        ]
        write_miniseed_traces(records / f"{name}.mseed", traces, P_RATE_HZ)
