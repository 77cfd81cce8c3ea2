"""`export`: a store's traces as SAC files."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, safe_file_name
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.progress import log
from seisgpu.workflow.export.settings import ExportSettings


def export(store: PathLike, out: PathLike, **settings: Any) -> list[Path]:
    """Write the traces of `store` into the folder `out`, and return the files' paths."""
    chosen, folder, kind = ExportSettings.parse(settings), Path(out), stored_kind(store) or ""
    if not kind.isidentifier() or not find_spec(f"seisgpu.workflow.export.{kind}"):
        raise InputError(f"{store} holds no traces. Give the output of correlate or rf.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Give --out a folder.")
    exporter, written = import_module(f"seisgpu.workflow.export.{kind}"), list[Path]()
    # Renaming keeps each file whole; waiting for the disk on each of so many would take hours.
    partial = folder / f".{os.getpid()}.partial"
    try:
        for name, content in exporter.traces(Path(store), chosen):
            if not written:
                folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            written.append(partial.replace(folder / safe_file_name(name)))
    finally:
        partial.unlink(missing_ok=True)
    if not written:
        raise InputError(f"No trace of {store} is selected. Change --select or --components.")
    log.info("Wrote %d files to %s.", len(written), folder)
    return written
