"""`seisgpu dispersion`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisgpu
from seisgpu.cli.flags import (
    BackendName,
    Diagnosis,
    Out,
    Threads,
    with_settings,
)
from seisgpu.measure.ftan.settings import DispersionSettings


@with_settings(DispersionSettings)
def command(
    stacks: Annotated[
        list[Path], typer.Argument(help="A store from correlate, or SAC or text stacks.")
    ],
    out: Out,
    reference: Annotated[
        Path | None, typer.Option(help="A curve (period_s, phase_km_s) to count cycles against.")
    ] = None,
    maps: Annotated[
        Path | None, typer.Option(help="Maps from tomography, for a second count of cycles.")
    ] = None,
    diagnosis: Diagnosis = None,
    counts: Annotated[
        Path | None, typer.Option(help="Where to write the picks left after each quality step.")
    ] = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Measure phase and group velocity on correlations, by frequency-time analysis."""
    seisgpu.dispersion(
        stacks,
        out,
        reference=reference,
        maps=maps,
        diagnosis=diagnosis,
        counts=counts,
        backend=backend,
        threads=threads,
        **settings,
    )
