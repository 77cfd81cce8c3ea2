"""`seisgpu synthetics`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.earth.synthetics_settings import SyntheticsSettings


@with_settings(SyntheticsSettings)
def command(
    layers: Annotated[Path, typer.Argument(help="A layers table or a CPS model96 file.")],
    out: Out,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Compute the receiver functions of a layered model, as a store like that of `rf`."""
    seisgpu.synthetics(layers, out=out, backend=backend, threads=threads, **settings)
