"""`seisgpu init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.study.presets import PRESETS


def _sources(help: str) -> Any:
    return typer.Option(metavar="PATH", help=f"{help} May repeat.")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write study.toml.")],
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"A published study's settings: {', '.join(PRESETS)}."),
    ] = None,
    records: Annotated[list[str] | None, _sources("Continuous records.")] = None,
    stations: Annotated[list[str] | None, _sources("Station metadata.")] = None,
    earthquakes: Annotated[list[str] | None, _sources("Records of earthquakes.")] = None,
    events: Annotated[list[str] | None, _sources("QuakeML or an event list.")] = None,
) -> None:
    seisgpu.init(
        folder, preset, records=records, stations=stations, earthquakes=earthquakes, events=events
    )
