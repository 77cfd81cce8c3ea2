"""`seisgpu correlate`."""

from typing import Any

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
    from seisgpu.workflow.correlate import make_store

    make_store(data, out, stations, CorrelateSettings.parse(settings), scheduler, backend, threads)
