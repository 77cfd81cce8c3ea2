"""`seisgpu correlate`."""

from typing import Any

import seisgpu
from seisgpu.cli.flags import BackendName, Data, Out, Scheduler, Stations, Threads, with_settings
from seisgpu.noise.settings import CorrelateSettings


@with_settings(CorrelateSettings)
def command(
    data: Data,
    out: Out,
    stations: Stations = None,
    scheduler: Scheduler = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Correlate continuous records and stack them.

    Give the same command again to resume after an interruption, or to add new days to the store.
    """
    where = {"scheduler": scheduler, "backend": backend, "threads": threads}
    seisgpu.correlate(data, out, stations=stations, **where, **settings)
