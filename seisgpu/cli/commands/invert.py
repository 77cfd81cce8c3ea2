"""`seisgpu invert`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Out, Scheduler, Threads, with_settings
from seisgpu.inversion.settings import InvertSettings


@with_settings(InvertSettings)
def command(
    curves: Annotated[list[Path], typer.Argument(help="Curves, paths, SURF96 files or maps.")],
    out: Out,
    zh: Annotated[Path | None, typer.Option(help="Stations' Z/H, to fit as well.")] = None,
    rf: Annotated[
        list[Path] | None, typer.Option(help="Receiver functions, to fit as well: a store or SAC.")
    ] = None,
    hk: Annotated[Path | None, typer.Option(help="An H-kappa table that centres the Moho.")] = None,
    crust1: Annotated[
        Path | None, typer.Option(help="The CRUST1.0 folder, for water, sediment and Moho.")
    ] = None,
    centres: Annotated[
        Path | None, typer.Option(help="A table or grid of moho_km, sediment_km or water_km.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    scheduler: Scheduler = None,
    **settings: Any,
) -> None:
    sources = {"zh": zh, "rf": rf, "hk": hk, "crust1": crust1, "centres": centres}
    seisgpu.invert(
        curves, out, **sources, backend=backend, threads=threads, scheduler=scheduler, **settings
    )
