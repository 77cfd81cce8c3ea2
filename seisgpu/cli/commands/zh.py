"""`seisgpu zh`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Threads, with_settings
from seisgpu.measure.zh.settings import NoiseZhSettings


@with_settings(NoiseZhSettings)
def command(
    data: Annotated[list[str], typer.Argument(help="A store from correlate.")],
    out: Out,
    diagnosis: Annotated[
        Path | None, typer.Option(help="The table from diagnose: station faults, and any source.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Measure Rayleigh-wave Z/H at each station."""
    seisgpu.zh(data, out, diagnosis=diagnosis, backend=backend, threads=threads, **settings)
