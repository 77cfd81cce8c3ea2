"""study.json: what each stage of a study was given, and what it made and said."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import whole_file
from seisgpu.progress import log
from seisgpu.version import __version__

RECORD_NAME = "study.json"
_FORMAT_VERSION = 1

Status = Literal["done", "skipped", "failed", "not reached"]


class Source(BaseModel):
    """One input of a stage. Paths are as the study file gives them, or from its folder."""

    paths: list[str]
    files: int
    digest: str


class StageRecord(BaseModel):
    name: str
    status: Status
    reason: str = ""  # why it is not done
    reused: bool = False  # an earlier run made it, and all that follows is from that run
    version: str = __version__
    revision: int = 1  # of the stage's method; the version alone makes no result out of date
    finished: str = ""  # UTC, ISO 8601
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_bytes: int = 0  # of the process, up to the end of this stage
    settings: dict[str, Any] = {}  # all of them; None is left to the data
    chosen: list[str] = []  # those that the study file sets
    inputs: dict[str, Source] = {}
    outputs: dict[str, str] = {}  # digest by name in the results folder, the main file first
    counts: dict[str, dict[str, int]] = {}  # by what was counted, then by status; `ok` is kept
    notes: list[str] = []
    warnings: list[str] = []


class StudyRecord(BaseModel):
    seisgpu_format: Literal["study"] = "study"
    format_version: int = _FORMAT_VERSION
    seisgpu_version: str = __version__
    title: str = ""
    study_text: str = ""  # the study file as it was run
    stages: list[StageRecord] = []  # of the last run, in order
    earlier: dict[str, StageRecord] = {}  # results that are still on disk but not in that run
    unsettled: list[str] = []  # stages that may have replaced their files since their record
    report_digest: str = ""


def read_record(results: Path) -> StudyRecord:
    """An empty record if there is none. A damaged one only costs the work again."""
    path = results / RECORD_NAME
    if not path.is_file():
        return StudyRecord()
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] <= _FORMAT_VERSION:
            return StudyRecord.model_validate(content)
    except (ValueError, KeyError, TypeError, ValidationError):
        log.warning("%s is damaged, so every stage counts as new.", path)
        return StudyRecord()
    raise InputError(f"{path} is from a newer seisgpu. Upgrade, or choose another results folder.")


def write_record(record: StudyRecord, results: Path) -> None:
    with whole_file(results / RECORD_NAME) as partial:
        partial.write_text(record.model_dump_json(indent=1), encoding="utf-8")
