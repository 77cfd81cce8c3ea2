"""`seisgpu run`."""

from pathlib import Path
from typing import Annotated

import typer

import seisgpu
from seisgpu.cli.flags import BackendName, Scheduler, Threads


def command(
    study: Annotated[Path, typer.Argument(help="A study file, or the folder of study.toml.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the file, and say what would run and why.")
    ] = False,
    backend: BackendName = "auto",
    threads: Threads = None,
    memory: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="Memory for each process of correlate, as in 8GB."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run every stage of a study that is not up to date, and write its report.

    Give the same command again to resume after an interruption, or after changing the file.
    """
    where = {"backend": backend, "threads": threads, "memory": memory, "scheduler": scheduler}
    table = seisgpu.run(study, dry_run=dry_run, **where)
    if dry_run:
        from seisgpu.study.run import summary

        print(summary(table))
