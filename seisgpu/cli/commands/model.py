"""`seisgpu model`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.maps.settings import ModelSettings


@with_settings(ModelSettings)
def command(
    profiles: Annotated[Path, typer.Argument(help="The profiles that invert wrote.")],
    out: Out,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Grid profiles into a 3-D model. The Moho and sediments go beside it, in NAME-surfaces.nc."""
    seisgpu.model(profiles, out, backend=backend, threads=threads, **settings)
