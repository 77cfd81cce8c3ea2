"""`seisgpu export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import with_settings
from seisgpu.workflow.export.settings import ExportSettings


@with_settings(ExportSettings)
def command(
    store: Annotated[Path, typer.Argument(help="The output of correlate or rf.")],
    out: Annotated[Path, typer.Option(help="The folder to write into.")],
    **settings: Any,
) -> None:
    """Write a store's correlations or receiver functions as SAC files."""
    seisgpu.export(store, out, **settings)
