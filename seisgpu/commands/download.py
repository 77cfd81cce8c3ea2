"""`download`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from seisgpu.commands import PATH, Argument, Command, file
from seisgpu.commands.stage import Call, Figures, Stage, StudyFile
from seisgpu.settings import keywords_of
from seisgpu.workflow.download.settings import DownloadSettings

COMMAND = Command(
    help="""Fetch records, their StationXML and a catalogue from an FDSN service.

    Give the same command again to resume, or a later --end to add days.
    """,
    settings=(DownloadSettings,),
    arguments={
        "out": file("The folder of the archive.", "DIR", takes=PATH),
        "dry_run": Argument("Only state the size."),
    },
)

_FOLDER = "download"
_MANNER = ("credentials", "max_size", "connections", "retries", "timeout")
_CAPTIONS = {"download": "The share of each station's files that came, by day."}


def _products(settings: DownloadSettings) -> list[str]:
    return [
        "stations",
        *["records"] * settings.wants_days,
        *["earthquakes", "events"] * settings.events,
    ]


def _check(study: StudyFile) -> None:
    from seisgpu.io.fdsn import checked_provider

    chosen = study.parsed["download"]
    checked_provider(chosen.provider)
    checked_provider(chosen.catalogue_provider)
    if twice := [name for name in _products(chosen) if name in study.data()]:
        raise study.fault("data", f"[download] gives the {twice[0]}. Remove `{twice[0]}`, or that.")


def _plan(call: Call) -> None:
    call.made |= {name: f"{_FOLDER}/{name}" for name in _products(call.study.parsed["download"])}


def _run(download: Callable[..., Any], keywords: dict[str, Any]) -> None:
    folder = keywords.pop("out").parent
    download(folder, **keywords)
    for name in _products(DownloadSettings.parse(keywords)):
        (folder / name).mkdir(exist_ok=True)


def _unfinished(path: Path) -> str:
    from seisgpu.workflow.download import unfinished

    return unfinished(path)


STAGES = (
    Stage(
        name="download",
        about="Records and metadata from an FDSN service, in place of those of [data].",
        command="download",
        settings=DownloadSettings,
        deciding=tuple(name for name in keywords_of(DownloadSettings) if name not in _MANNER),
        product="download",
        outputs={"out": f"{_FOLDER}/download.csv"},
        needs={},
        runs="if set",
        is_vital=True,
        check=_check,
        plan=_plan,
        run=_run,
        unfinished=_unfinished,
        report=lambda _: [Figures("Stations", "download", _CAPTIONS)],
    ),
)
