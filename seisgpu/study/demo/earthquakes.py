"""Simulated earthquakes as files: what a user's archive of events would hold."""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.io.archive.writer import (
    VelocityResponse,
    channel_code,
    write_miniseed_volume,
    write_stationxml,
)
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.tables import write_table
from seisgpu.progress import progress_bar
from seisgpu.simulate.earthquakes import EarthquakeField
from seisgpu.simulate.sensors import mixed_sensors


class EarthquakeArchive(NamedTuple):
    records: Path  # a folder of miniSEED files, one for each event
    stations: Path  # StationXML
    events: Path  # an event list


def write_earthquake_archive(field: EarthquakeField, folder: PathLike) -> EarthquakeArchive:
    """Write counts from the sensors that `write_noise_archive` gives the same stations."""
    names = "earthquakes", "stations.xml", "events.csv"
    archive = EarthquakeArchive(*(Path(folder) / name for name in names))
    sensors = mixed_sensors(len(field.stations))
    responses = [VelocityResponse(list(x.poles_rad_s), x.counts_per_m_s) for x in sensors]
    write_stationxml(archive.stations, field.stations, field.components, field.rate_hz, responses)
    channels = [
        f"{name}..{channel_code(field.rate_hz, component)}"
        for name in field.stations["network"] + "." + field.stations["station"]
        for component in field.components
    ]
    origins = [datetime.fromtimestamp(time_s, UTC) for time_s in field.events["time_s"]]
    with progress_bar("Simulating earthquakes", len(origins)) as advance:
        for index, origin in enumerate(origins):
            counts = np.rint(field.record(index, [x.gain for x in sensors])).astype(np.int32)
            path = archive.records / f"{origin:%Y%m%dT%H%M%S}.mseed"
            write_miniseed_volume(path, channels, origin, field.rate_hz, np.vstack(list(counts)))
            advance(1)
    listed = field.events.rename(columns={"time_s": "time"})
    write_table(listed.assign(time=[origin.isoformat() for origin in origins]), archive.events)
    return archive
