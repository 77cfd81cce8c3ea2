"""`seisgpu demo`."""

from pathlib import Path
from typing import Annotated

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Threads


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to work.")] = Path("demo"),
    backend: BackendName = "auto",
    threads: Threads = None,
) -> None:
    """Simulate a small array over a basin and a Moho step, and run a study on it.

    DIR/report.html shows the recovered model beside the true one.
    """
    seisgpu.demo(folder, backend=backend, threads=threads)
