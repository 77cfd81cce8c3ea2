"""The rows of the header index."""

from typing import Any, NamedTuple

# Slower channels are a station's state of health; faster ones, a corrupt header.
SLOWEST_HZ, FASTEST_HZ = 0.01, 1e6


class Chunk(NamedTuple):
    """What one file holds of one channel on one day."""

    network: str
    station: str
    location: str
    channel: str
    day: int
    start_s: float
    end_s: float
    recorded_s: float
    rate_hz: float
    digest: int  # changes when the records do
    layout: list[Any]  # where they are in the file, in terms that its format's module sets


class FileIndex(NamedTuple):
    """What a file holds. All of it survives a trip through JSON."""

    waveforms: str = ""  # "miniseed", "sac" or nothing
    metadata: str = ""  # a format of seisgpu.io.metadata, or nothing
    fault: str = ""
    chunks: tuple[Chunk, ...] = ()
    sac_header: dict[str, Any] | None = None
