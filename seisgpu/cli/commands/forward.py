"""`seisgpu forward`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.earth.settings import ForwardSettings


@with_settings(ForwardSettings)
def command(
    layers: Annotated[Path, typer.Argument(help="A layers table or a CPS model96 file.")],
    out: Out,
    sensitivity: Annotated[
        Path | None, typer.Option(help="Also write sensitivity kernels to this NetCDF file.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    settings["wave"] = settings["wave"] or "rayleigh"
    seisgpu.forward(
        layers, out=out, sensitivity=sensitivity, backend=backend, threads=threads, **settings
    )
