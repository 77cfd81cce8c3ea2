"""Records of earthquakes, together with their events."""

from typing import Any, NamedTuple

import pandas as pd

from seisgpu.data.records import Selection
from seisgpu.io.archive import Archive, open_archive
from seisgpu.io.metadata.events import read_events


class Earthquakes(NamedTuple):
    archive: Archive
    events: pd.DataFrame  # as `read_events` gives them


def open_earthquakes(
    data: Any,
    events: Any,
    stations: Any,
    selection: Selection | None = None,
    *,
    response: bool | None,
    or_counts: bool = False,
    threads: int,
) -> Earthquakes:
    """As `open_archive`. With no `events`, they come from the records' SAC headers."""
    catalogue = None if events is None else read_events(events)  # a slip shows before the wait
    archive = open_archive(
        data, stations, selection, response=response, or_counts=or_counts, threads=threads
    )
    if catalogue is None:
        catalogue = read_events(None, archive.sac_files)
    return Earthquakes(archive, catalogue)
