"""`seisgpu hk`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.receiver.settings import HkSettings


@with_settings(HkSettings)
def command(
    data: Annotated[
        list[str], typer.Argument(help="The output of rf, or SAC files, folders or patterns.")
    ],
    out: Out,
    sediment: Annotated[
        Path | None, typer.Option(help="A table of sediment layers to correct for.")
    ] = None,
    crust1: Annotated[
        Path | None, typer.Option(metavar="DIR", help="CRUST1.0, to take the sediment from.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Estimate each station's crustal thickness and Vp/Vs from its receiver functions."""
    seisgpu.hk(
        data, out, sediment=sediment, crust1=crust1, backend=backend, threads=threads, **settings
    )
