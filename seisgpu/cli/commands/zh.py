"""`seisgpu zh`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import (
    BackendName,
    Diagnosis,
    Events,
    Out,
    Stations,
    Threads,
    with_settings,
)
from seisgpu.measure.zh.earthquake_settings import EarthquakeZhSettings
from seisgpu.measure.zh.settings import NoiseZhSettings


@with_settings(NoiseZhSettings, EarthquakeZhSettings)
def command(
    data: Annotated[
        list[str],
        typer.Argument(help="A store from correlate; or earthquake records, or their Z/H table."),
    ],
    out: Out,
    events: Events = None,
    stations: Stations = None,
    diagnosis: Diagnosis = None,
    compare: Annotated[
        Path | None,
        typer.Option(help="Z/H from noise, to check against the earthquakes' and combine with it."),
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Measure Rayleigh-wave Z/H at each station, from noise or earthquakes."""
    seisgpu.zh(
        data,
        out,
        events=events or None,
        stations=stations or None,
        diagnosis=diagnosis,
        compare=compare,
        backend=backend,
        threads=threads,
        **settings,
    )
