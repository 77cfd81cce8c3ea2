"""`init`: a commented study file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisgpu.commands import PATH, Argument, Command, file, files
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, whole_file
from seisgpu.progress import log
from seisgpu.study.file import FILE_NAME
from seisgpu.study.presets import PRESETS
from seisgpu.study.template import Tables, study_text
from seisgpu.study.wording import nearest

Sources = PathLike | Sequence[PathLike] | None

COMMAND = Command(
    arguments={
        "folder": file("Where to write study.toml.", "DIR", takes=PATH),
        "preset": Argument(f"A published study's settings: {', '.join(PRESETS)}.", "NAME"),
        "records": files("Continuous records. May repeat.", takes=PATH),
        "stations": files("Station metadata. May repeat.", takes=PATH),
        "earthquakes": files("Records of earthquakes. May repeat.", takes=PATH),
        "events": files("QuakeML or an event list. May repeat.", takes=PATH),
    }
)


def init(
    folder: PathLike,
    preset: str | None = None,
    *,
    records: Sources = None,
    stations: Sources = None,
    earthquakes: Sources = None,
    events: Sources = None,
) -> Path:
    """Write `folder`/study.toml, with a published study's settings if `preset` names one.

    The other arguments fill in the file's [data]. An existing study file is never replaced.
    """
    if preset is not None and preset not in PRESETS:
        raise InputError(
            f"There is no preset '{preset}'. The nearest is '{nearest(preset, PRESETS)}'; "
            f"choose from {', '.join(PRESETS)}."
        )
    path = Path(folder) / FILE_NAME
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Edit it, remove it, or give another folder.")
    about, tables = PRESETS[preset] if preset else ("", {})
    named = {"records": records, "stations": stations, "earthquakes": earthquakes, "events": events}
    data = {name: _from_folder(sources, folder) for name, sources in named.items() if sources}
    write_study(path, {**tables, "data": data}, f"The preset {preset}. {about}" if preset else "")
    step = "Next" if records or earthquakes else "Name your files under [data] in it. Then"
    log.info("Wrote %s. %s: seisgpu run %s", path, step, path)
    return path


def write_study(path: Path, tables: Tables, about: str) -> None:
    if path.parent.exists() and not path.parent.is_dir():
        raise InputError(f"{path.parent} is a file. Give a folder for the study.")
    with whole_file(path) as partial:
        partial.write_text(study_text(tables, about), encoding="utf-8")


def _from_folder(sources: Any, folder: PathLike) -> list[str]:
    """Relative paths stay relative, so that the study can move together with its data."""
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths = [os.path.expanduser(source) for source in listed]
    home = os.path.realpath(folder)
    return [path if os.path.isabs(path) else os.path.relpath(path, home) for path in paths]
