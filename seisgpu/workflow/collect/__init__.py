"""`collect`: other programs' results into our files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.files import find_files
from seisgpu.io.metadata.places import read_places
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import write_table
from seisgpu.progress import log
from seisgpu.workflow.collect.settings import CollectSettings

_STORE_SUFFIXES = (".h5", ".hdf5")


@takes_overwrite
def collect(
    files: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    stations: Any = None,
    **settings: Any,
) -> pd.DataFrame:
    """Turn other programs' stacks, receiver functions, paths, curves or layers into ours.

    Traces go to an `out` that ends in .h5, and the table of their pairs or stations is returned.
    Anything else is a table, which is returned and, with `out`, written. `stations` gives the
    coordinates that the files lack.
    """
    chosen = CollectSettings.parse(settings)
    sources = [files] if isinstance(files, str | os.PathLike) else list(files)
    found, unreadable = find_files(sources)
    for path, reason in unreadable.items():
        log.warning("Skipped: %s %s.", path, reason)
    listed = stations if isinstance(stations, list | tuple) else [stations]
    beside = {os.path.abspath(x) for x in (out, *listed) if isinstance(x, str | os.PathLike)}
    found = [file for file in found if file.path not in beside]  # they may lie among the files
    paths, places, inputs = [file.path for file in found], read_places(stations), [sources, listed]
    if not found:
        if out is not None:
            check_output(out, inputs)
        raise InputError(f"There is nothing to collect in {', '.join(map(str, sources[:3]))}.")
    if out is None or Path(out).suffix.lower() not in _STORE_SUFFIXES:
        from seisgpu.workflow.collect.tables import collect_tables

        table, kind = collect_tables(paths, places, chosen)
        if out is not None:
            write_table(table, check_output(out, inputs, kind))
    else:
        from seisgpu.workflow.collect import receiver_functions as receivers
        from seisgpu.workflow.collect.stacks import check_store, collect_stacks

        is_told = chosen.kind != "auto"
        if chosen.kind == "receiver-functions" or (
            not is_told and receivers.are_receiver_functions(paths, chosen)
        ):
            check_output(out, inputs, "receiver_functions")
            table = receivers.collect_receiver_functions(paths, out, places, chosen)
        else:
            check_store(check_output(out, inputs, "correlations"))
            table = collect_stacks(found, out, places, chosen)
    if out is not None:
        log.info("Wrote %s.", out)
    return table
