"""`init`: a commented study file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisgpu.commands import PATH, Argument, Command, file, files
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, whole_file
from seisgpu.progress import log
from seisgpu.study.file import FILE_NAME, TOP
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
        "region": Argument("Begin by downloading the stations in this box.", "W,E,S,N"),
        "start": Argument("With --region: the first day.", "DATE"),
        "end": Argument("With --region: the last day.", "DATE"),
        "networks": Argument("With --region: only these networks.", "LIST"),
        "provider": Argument("With --region: the FDSN service.", "NAME|URL"),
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
    region: str | Sequence[float] | None = None,
    start: object = None,
    end: object = None,
    networks: str | Sequence[str] | None = None,
    provider: str | None = None,
) -> Path:
    """Write `folder`/study.toml, with a published study's settings if `preset` names one.

    `records` to `events` fill in the file's [data], and `region` to `provider` its [download].
    An existing study file is never replaced.
    """
    if preset is not None and preset not in PRESETS:
        raise InputError(
            f"There is no preset '{preset}'. The nearest is '{nearest(preset, PRESETS)}'; "
            f"choose from {', '.join(PRESETS)}."
        )
    path = Path(folder) / FILE_NAME
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Edit it, remove it, or give another folder.")
    tables: Tables
    about, tables = PRESETS[preset] if preset else ("", {})
    named = {"records": records, "stations": stations, "earthquakes": earthquakes, "events": events}
    data = {name: _from_folder(sources, folder) for name, sources in named.items() if sources}
    asked = {
        "region": region,
        "start": start,
        "end": end,
        "networks": networks,
        "provider": provider,
    }
    if download := {name: value for name, value in asked.items() if value is not None}:
        tables = _with_download(tables, download, data)
    write_study(path, {**tables, "data": data}, f"The preset {preset}. {about}" if preset else "")
    step = "Next" if records or earthquakes else "Name your files under [data] in it. Then"
    if download:
        step = "Next" if start and end else "Set start and end under [download] in it. Then"
    log.info("Wrote %s. %s: seisgpu run %s", path, step, path)
    return path


def _with_download(tables: Tables, given: dict[str, Any], data: dict[str, list[str]]) -> Tables:
    """A preset that has stages for earthquakes downloads those too."""
    from seisgpu.io.fdsn import checked_provider
    from seisgpu.workflow.download.settings import DownloadSettings

    if data:
        raise InputError(f"A study that downloads its data takes no --{next(iter(data))}.")
    chosen = DownloadSettings.parse({"start": "1900-01-01", "end": "2200-01-01"} | given)
    checked_provider(chosen.provider)
    download = {name: chosen.keywords()[name] for name in given}
    top = dict(tables.get(TOP, {}))
    if stages := top.get("stages"):
        top["stages"] = ["download", *stages]
        download["continuous"] = "correlate" in stages
        download["events"] = bool({"rf", "eikonal", "earthquake_zh"} & set(stages))
    return {**tables, TOP: top, "download": download}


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
