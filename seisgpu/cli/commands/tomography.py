"""`seisgpu tomography`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.maps.settings import TomographySettings


@with_settings(TomographySettings)
def command(
    paths: Annotated[Path, typer.Argument(help="A table of path velocities.")],
    out: Out,
    curves: Annotated[
        Path | None, typer.Option(help="Also write the maps' curves, as a table for invert.")
    ] = None,
    residuals: Annotated[
        Path | None, typer.Option(help="Also write the paths with their residuals.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Turn path velocities into maps, with their resolution and uncertainty."""
    seisgpu.tomography(
        paths, out, curves=curves, residuals=residuals, backend=backend, threads=threads, **settings
    )
