"""`seisgpu rf`."""

from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.receiver.settings import RfSettings


@with_settings(RfSettings)
def command(
    data: Annotated[list[str], typer.Argument(help="Files, folders or patterns of records.")],
    out: Out,
    events: Annotated[
        list[str] | None,
        typer.Option(metavar="CATALOG", help="QuakeML or an event list. Default: SAC headers."),
    ] = None,
    stations: Annotated[
        list[str] | None, typer.Option(metavar="META", help="Station metadata; may repeat.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Compute P receiver functions from continuous or event records, check them and stack them."""
    seisgpu.rf(
        data,
        out,
        events=events or None,
        stations=stations or None,
        backend=backend,
        threads=threads,
        **settings,
    )
