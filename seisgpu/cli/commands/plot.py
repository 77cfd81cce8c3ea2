"""`seisgpu plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import with_settings
from seisgpu.plots.settings import PlotSettings


@with_settings(PlotSettings)
def command(
    file: Annotated[Path, typer.Argument(help="A store, table or NetCDF file.")],
    out: Annotated[
        Path | None, typer.Option(help="A folder or an image name. Default: beside the file.")
    ] = None,
    **settings: Any,
) -> None:
    seisgpu.plot(file, out=out, **settings)
