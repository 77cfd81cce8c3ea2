"""`seisgpu correlate`."""

from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Scheduler, Threads, with_settings
from seisgpu.noise.settings import CorrelateSettings


@with_settings(CorrelateSettings)
def command(
    data: Annotated[list[str], typer.Argument(help="Files, folders or patterns of records.")],
    out: Out,
    stations: Annotated[
        list[str] | None,
        typer.Option(metavar="META", help="A file or folder of metadata. May repeat."),
    ] = None,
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
