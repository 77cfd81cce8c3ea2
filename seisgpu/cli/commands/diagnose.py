"""`seisgpu diagnose`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import (
    BackendName,
    Events,
    Out,
    Stations,
    Threads,
    with_settings,
)
from seisgpu.diagnostics.settings import DiagnoseSettings


@with_settings(DiagnoseSettings)
def command(
    store: Annotated[Path, typer.Argument(help="A store from correlate.")],
    out: Out,
    records: Annotated[
        list[str] | None,
        typer.Argument(help="Records of earthquakes, to check polarity on teleseismic P too."),
    ] = None,
    events: Events = None,
    stations: Stations = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Find stations with a wrong polarity, clock, azimuth or response, and a persistent source."""
    given = {"records": records or None, "events": events or None, "stations": stations or None}
    seisgpu.diagnose(store, out, backend=backend, threads=threads, **given, **settings)
