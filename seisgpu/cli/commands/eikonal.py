"""`seisgpu eikonal`."""

from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.maps.eikonal.settings import EikonalSettings


@with_settings(EikonalSettings)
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
    """Map Rayleigh-wave phase velocity from earthquakes, by the eikonal and Helmholtz equations."""
    sources = {"events": events or None, "stations": stations or None}
    seisgpu.eikonal(data, out, **sources, backend=backend, threads=threads, **settings)
