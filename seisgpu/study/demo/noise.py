"""A simulated array as files: what a user's archive would hold."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.io.archive.writer import (
    VelocityResponse,
    channel_code,
    write_miniseed,
    write_stationxml,
)
from seisgpu.io.safe.atomic import PathLike
from seisgpu.progress import progress_bar
from seisgpu.simulate.noise import NoiseField
from seisgpu.simulate.sensors import mixed_sensors

FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)


class NoiseArchive(NamedTuple):
    records: Path  # a folder of miniSEED files, one for each channel and day
    stations: Path  # StationXML


def write_noise_archive(
    field: NoiseField, folder: PathLike, days: int, *, raw_counts: bool = True
) -> NoiseArchive:
    """Write counts from mixed sensors, or else ground velocity in m/s with a flat response."""
    archive = NoiseArchive(Path(folder) / "records", Path(folder) / "stations.xml")
    sensors = mixed_sensors(len(field.stations))
    gains = {sensor: sensor.gain(field.frequency_hz) for sensor in set(sensors)}
    gain = [gains[sensor] for sensor in sensors] if raw_counts else None
    responses = [
        VelocityResponse(list(sensor.poles_rad_s), sensor.counts_per_m_s)
        if raw_counts
        else VelocityResponse([], 1.0)
        for sensor in sensors
    ]
    write_stationxml(archive.stations, field.stations, field.components, field.rate_hz, responses)
    names = field.stations["network"] + "." + field.stations["station"]
    with progress_bar("Simulating", days) as advance:
        for day in range(days):
            start = FIRST_DAY + timedelta(days=day)
            for name, motion in zip(names, field.day(day, gain), strict=True):
                samples = np.rint(motion).astype(np.int32) if raw_counts else motion
                for component, trace in zip(field.components, samples, strict=True):
                    channel = f"{name}..{channel_code(field.rate_hz, component)}"
                    path = archive.records / f"{channel}.{start:%Y.%j}.mseed"
                    write_miniseed(path, channel, start, field.rate_hz, trace)
            advance(1)
    return archive
