"""Writes records as miniSEED and their stations as StationXML."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisgpu.io.safe.atomic import PathLike, whole_file

_AZIMUTH_AND_DIP = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


class VelocityResponse(NamedTuple):
    """Counts per m/s are `scale` s² over the product of (s - pole)."""

    poles_rad_s: Sequence[complex]
    scale: float


def channel_code(rate_hz: float, component: str) -> str:
    """SEED's name for a broadband seismometer's channel at this rate."""
    band = "H" if rate_hz >= 80 else "B" if rate_hz >= 10 else "M" if rate_hz > 1 else "L"
    return f"{band}H{component}"


def write_miniseed(
    path: PathLike, channel_id: str, start: datetime, rate_hz: float, samples: np.ndarray
) -> None:
    """One trace of NET.STA.LOC.CHA: Steim-2 for integers, and floats as they are."""
    write_miniseed_traces(path, [(channel_id, start, samples)], rate_hz)


def write_miniseed_volume(
    path: PathLike, channel_ids: Sequence[str], start: datetime, rate_hz: float, samples: np.ndarray
) -> None:
    """Traces (channel, sample) that start together, in one file."""
    traces = [(name, start, row) for name, row in zip(channel_ids, samples, strict=True)]
    write_miniseed_traces(path, traces, rate_hz)


def write_miniseed_traces(
    path: PathLike, traces: Sequence[tuple[str, datetime, np.ndarray]], rate_hz: float
) -> None:
    """Each trace is a channel's name, a start and samples."""
    from obspy import Stream, Trace, UTCDateTime

    stream = Stream()
    for channel_id, start, samples in traces:
        stream.append(Trace(samples, {"starttime": UTCDateTime(start), "sampling_rate": rate_hz}))
        stream[-1].id = channel_id
    with whole_file(path) as partial:
        stream.write(str(partial), format="MSEED", reclen=4096)


def write_stationxml(
    path: PathLike,
    stations: pd.DataFrame,
    components: str,
    rate_hz: float,
    responses: Sequence[VelocityResponse],
) -> None:
    """A station list (network, station, lat, lon) with one response for each station."""
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, Inventory, Network, Station

    networks: dict[str, list[Any]] = {}
    since = UTCDateTime(2000, 1, 1)
    for row, given in zip(stations.to_dict("records"), responses, strict=True):
        place = {"latitude": row["lat"], "longitude": row["lon"], "elevation": 0.0}
        channels = [
            Channel(
                channel_code(rate_hz, component),
                "",
                **place,
                depth=0.0,
                azimuth=_AZIMUTH_AND_DIP[component][0],
                dip=_AZIMUTH_AND_DIP[component][1],
                sample_rate=rate_hz,
                start_date=since,
                response=_response(given, rate_hz),
            )
            for component in components
        ]
        station = Station(row["station"], **place, channels=channels, start_date=since)
        networks.setdefault(row["network"], []).append(station)
    inventory = Inventory([Network(*entry) for entry in networks.items()], source="seisgpu")
    with whole_file(path) as partial:
        inventory.write(str(partial), format="STATIONXML")


def _response(given: VelocityResponse, rate_hz: float) -> Any:
    """The sensor, and a digitiser that changes nothing."""
    from obspy.core.inventory import (
        FIRResponseStage,
        InstrumentSensitivity,
        PolesZerosResponseStage,
        Response,
    )

    frequency_hz = rate_hz / 10
    s = 2j * np.pi * frequency_hz
    zeros = [0j] * len(given.poles_rad_s)
    size = float(np.abs(np.prod(s / (s - np.asarray(given.poles_rad_s)))))
    gain = (given.scale * size, frequency_hz, "M/S", "COUNTS")
    stage = PolesZerosResponseStage(
        1,
        *gain,
        "LAPLACE (RADIANS/SECOND)",
        frequency_hz,
        zeros,
        list(given.poles_rad_s),
        normalization_factor=1 / size,
    )
    digitiser = FIRResponseStage(
        *(2, 1.0, frequency_hz, "COUNTS", "COUNTS"),
        coefficients=[1.0],
        decimation_input_sample_rate=rate_hz,
        decimation_factor=1,
        decimation_offset=0,
        decimation_delay=0.0,
        decimation_correction=0.0,
    )
    sensitivity = InstrumentSensitivity(*gain)
    return Response(instrument_sensitivity=sensitivity, response_stages=[stage, digitiser])
