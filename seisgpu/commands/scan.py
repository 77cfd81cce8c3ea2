"""`scan`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from seisgpu.commands import PATH, Command, file
from seisgpu.commands.stage import FLAGGED, Call, Figures, Findings, Finished, Stage
from seisgpu.data.records import Selection
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.settings import keywords_of

DEFAULT_OUT = "seisgpu-scan"

COMMAND = Command(
    help="""Show what an archive holds, what lacks metadata, and what a run on it would need.

    Only headers are read. The settings are those of correlate, so the estimate is for your run.
    """,
    settings=(CorrelateSettings,),
    arguments={
        "out": file(f"A folder for the tables and figures. Default: {DEFAULT_OUT}.", takes=PATH)
    },
    required=(),
)


def _plan(call: Call) -> None:
    if call.products["data"] != "records":
        call.settings = {"response": False}


def _run(scan: Callable[..., Any], keywords: dict[str, Any]) -> None:
    """With no output, as the report draws its figures."""
    from seisgpu.workflow.scan import write_tables

    out = keywords.pop("out")
    write_tables(scan(**keywords), out)


def _unusable(path: Path) -> Any:
    from seisgpu.io.study.report_tables import flagged_rows

    columns = {"station": "Station", "status": "Reason", "notes": "Notes"}
    return flagged_rows("Stations whose records cannot be used", path, columns)


def _report(finished: Finished) -> Iterator[Figures | Findings]:
    yield Figures("Stations", "archive", {"map": "The stations, by their days of records."})
    caption = "The share of each day that each station recorded."
    yield Figures("Stations", "archive", {"availability": caption})
    yield Findings(FLAGGED, _unusable)


STAGES = (
    Stage(
        name="scan",
        about="What the archive holds. The selection is that of [correlate].",
        command="scan",
        settings=CorrelateSettings,
        settings_from="correlate",
        deciding=(*keywords_of(Selection), "response"),
        product="archive",
        outputs={"out": "archive.csv"},
        beside=("archive-days.csv",),
        needs={"data": "records earthquakes p_waves"},
        takes={"stations": "stations"},
        is_vital=True,
        is_survey=True,
        plan=_plan,
        run=_run,
        report=_report,
    ),
)
