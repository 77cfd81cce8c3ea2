"""`export`: our files in the formats of other programs."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from seisgpu.data.results import file_of, name_of
from seisgpu.errors import InputError
from seisgpu.io.results import kind_of_result
from seisgpu.io.safe.atomic import PathLike, safe_file_name, write_error
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_path
from seisgpu.io.tables import write_table
from seisgpu.progress import log
from seisgpu.workflow.export.settings import ExportSettings


@takes_overwrite
def export(store: Any, out: PathLike, **settings: Any) -> list[Path]:
    """Write a result, or its file, into the folder `out` in another format. Returns the paths."""
    chosen, folder, written = ExportSettings.parse(settings), Path(out), list[Path]()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Give --out a folder.")
    name = str(store) if is_path(store) else name_of(store)
    # Renaming keeps each file whole; waiting for the disk on each of so many would take hours.
    partial = folder / f".{os.getpid()}.partial"
    _remove_abandoned(folder)
    try:
        for file_name, content in _files(store, name, chosen):
            target = check_output(folder / safe_file_name(file_name), [store, file_of(store)])
            folder.mkdir(parents=True, exist_ok=True)
            if isinstance(content, pd.DataFrame):
                write_table(content, target)
            else:
                try:
                    partial.write_bytes(content.encode() if isinstance(content, str) else content)
                except OSError as error:
                    raise write_error(target, error) from None
                partial.replace(target)
            written.append(target)
    finally:
        if folder.is_dir():
            partial.unlink(missing_ok=True)
    if not written:
        raise InputError(f"Nothing in {name} is selected. Change --select or --components.")
    log.info("Wrote %d file%s to %s.", len(written), "s" * (len(written) > 1), folder)
    return written


def _remove_abandoned(folder: Path) -> None:
    """What killed runs left."""
    for path in folder.glob(".[0-9]*.partial"):
        with suppress(OSError, ValueError):
            if not psutil.pid_exists(int(path.name.split(".")[1])):
                path.unlink()


def _files(source: Any, name: str, settings: ExportSettings) -> Iterator[tuple[str, Any]]:
    """File names, and their content as bytes, text or a table."""
    kind = stored_kind(source) if is_path(source) else getattr(kind_of_result(source), "name", "")
    if kind in ("correlations", "receiver_functions"):
        from seisgpu.workflow.export import correlations, receiver_functions

        if settings.format not in (None, "sac"):
            raise InputError(f"{name} holds traces, which are written only as --format sac.")
        return (correlations if kind == "correlations" else receiver_functions).files(
            source, settings
        )
    from seisgpu.workflow.export import results

    return results.files(source, name, settings)
