"""`seisgpu scan`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import Data, Stations, Threads, with_settings
from seisgpu.noise.settings import CorrelateSettings

_DEFAULT_OUT = Path("seisgpu-scan")


@with_settings(CorrelateSettings)
def command(
    data: Data,
    stations: Stations = None,
    out: Annotated[
        Path | None,
        typer.Option(help=f"A folder for the tables and figures. Default: {_DEFAULT_OUT}."),
    ] = None,
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Show what an archive holds, what lacks metadata, and what a run on it would need.

    Only headers are read. The settings are those of correlate, so the estimate is for your run.
    """
    if out is None and os.access(os.curdir, os.W_OK):
        out = _DEFAULT_OUT
    print(seisgpu.scan(data, out, stations=stations, threads=threads, **settings))
