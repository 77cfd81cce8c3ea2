"""The rows of the header index."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from seisgpu.data.records import DAY_S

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
    unit: str = ""  # what the samples seem to be: see units.py
    quality: int = 0  # miniSEED's publication version, the highest among the records


class FileIndex(NamedTuple):
    """What a file holds. All of it survives a trip through JSON."""

    waveforms: str = ""  # the format of its records, or nothing
    metadata: str = ""  # a format of seisgpu.io.metadata, or nothing
    fault: str = ""
    chunks: tuple[Chunk, ...] = ()
    sac_header: dict[str, Any] | None = None


def daily_spans(start_s: float, count: int, rate_hz: float) -> Iterator[tuple[int, float, float]]:
    """Each day that an unbroken trace reaches into, with the times that it covers of it."""
    for day in range(
        int(start_s // DAY_S), int((start_s + (count - 0.999) / rate_hz) // DAY_S) + 1
    ):
        yield day, max(start_s, day * DAY_S), min(start_s + count / rate_hz, (day + 1) * DAY_S)
