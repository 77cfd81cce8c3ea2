"""`zh`: Rayleigh-wave Z/H at each station."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.atomic import PathLike, check_output
from seisgpu.io.tables import TableSource, write_table
from seisgpu.measure.zh.settings import NoiseZhSettings
from seisgpu.progress import log
from seisgpu.workflow.host import host_threads


def zh(
    data: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    diagnosis: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Z/H for each station and period, from a store of nine-component correlations.

    `diagnosis` is the table from `diagnose`, whose stations are then corrected or dropped.
    """
    from seisgpu.workflow.zh_noise import noise_zh

    sources = [data] if isinstance(data, str | os.PathLike) else list(data)
    chosen = NoiseZhSettings.parse(settings)
    if len(sources) != 1:
        raise InputError("Give one store from correlate.")
    if out is not None:
        check_output(out, [*sources, diagnosis])
    table = noise_zh(sources[0], diagnosis, chosen, host_threads(backend, threads))
    if out is not None:
        write_table(table, out)
        log.info("Wrote %s.", out)
    return table
