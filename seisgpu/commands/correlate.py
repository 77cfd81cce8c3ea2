"""`correlate`."""

from collections.abc import Iterator

from seisgpu.commands import Command
from seisgpu.commands.stage import Figures, Finished, Stage, StudyFile, captions_of
from seisgpu.noise.settings import CorrelateSettings

COMMAND = Command(
    help="""Correlate continuous records and stack them.

    Give the same command again to resume after an interruption, or to add new days to the store.
    """,
    settings=(CorrelateSettings,),
)

_CAPTIONS = {
    "section": "Stacked correlations by distance, each scaled to its own peak.",
    "account": "The windows used of each station-day, or why the day was dropped.",
}


def _check(study: StudyFile) -> None:
    chosen = study.parsed["correlate"]
    is_too_long = chosen.max_lag_s and chosen.window_s and chosen.max_lag_s >= chosen.window_s
    if is_too_long and "correlations" not in study.data():
        raise study.fault("correlate", "`max_lag` must be under `window`. Change either.")


def _report(finished: Finished) -> Iterator[Figures]:
    has_dropped = any(sum(x.values()) > x.get("ok", 0) for x in finished.counts.values())
    shown = captions_of(_CAPTIONS, "section account" if has_dropped else "section")
    yield Figures("Correlations", "correlations", shown)


STAGES = (
    Stage(
        name="correlate",
        about="Stacked correlations of the continuous records.",
        command="correlate",
        settings=CorrelateSettings,
        product="correlations",
        outputs={"out": "ccf.h5"},
        needs={"data": "records"},
        takes={"stations": "stations", "pairs": "pairs"},
        withheld=("pairs",),
        is_vital=True,
        check=_check,
        report=_report,
    ),
)
