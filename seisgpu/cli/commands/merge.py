"""`seisgpu merge`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.maps.settings import MergeSettings


@with_settings(MergeSettings)
def command(
    noise: Annotated[Path, typer.Argument(help="Maps from noise.")],
    earthquake: Annotated[Path, typer.Argument(help="Maps from earthquakes.")],
    out: Out,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Join noise and earthquake maps on one grid, and report how they differ where they overlap."""
    seisgpu.merge(noise, earthquake, out, backend=backend, threads=threads, **settings)
