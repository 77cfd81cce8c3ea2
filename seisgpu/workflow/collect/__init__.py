"""`collect`: other programs' results into our files."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.archive.miniseed import holds_records
from seisgpu.io.files import ByteFile, find_files
from seisgpu.io.metadata.places import read_places
from seisgpu.io.receivers.sac import read_header
from seisgpu.io.results import read_result
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import is_hdf5
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.sources import as_sac_files, sort_sources
from seisgpu.io.tables import write_table
from seisgpu.progress import log
from seisgpu.workflow.collect.settings import CollectSettings

_STORE_SUFFIXES = (".h5", ".hdf5")
_MOST_OPENED = 8


@takes_overwrite
def collect(
    files: Any,
    out: PathLike | None = None,
    *,
    stations: Any = None,
    **settings: Any,
) -> Any:
    """Turn other programs' stacks, receiver functions, paths, curves or layers into ours.

    Traces go to an `out` that ends in .h5, and the table of their pairs or stations is returned.
    With no `out` they come as a `Correlations` or a `ReceiverFunctionSet`. Anything else is a
    table, which is returned and, with `out`, written. `stations` gives the coordinates that the
    files lack.
    """
    chosen = CollectSettings.parse(settings)
    paths, streams = sort_sources(files, "files", "Stream", "Trace")
    with as_sac_files(streams) as written:
        sources = [*paths, *written]
        if out is not None or not _are_traces(sources):
            return _collect(sources, out, stations, chosen)
        with tempfile.TemporaryDirectory() as folder:
            _collect(sources, Path(folder, "traces.h5"), stations, chosen, is_kept=False)
            return read_result(Path(folder, "traces.h5")).load()


def _are_traces(sources: list[Any]) -> bool:
    first = [file.path for file in find_files(sources)[0][:_MOST_OPENED]]
    return any(is_hdf5(path) or read_header(path) or _is_miniseed(path) for path in first)


def _is_miniseed(path: str) -> bool:
    with ByteFile(path) as file:
        return holds_records(file.read(0, 4096))


def _collect(
    sources: list[Any],
    out: PathLike | None,
    stations: Any,
    chosen: CollectSettings,
    is_kept: bool = True,
) -> pd.DataFrame:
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
    if out is not None and is_kept:
        log.info("Wrote %s.", out)
    return table
