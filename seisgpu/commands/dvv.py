"""`dvv`."""

from seisgpu.commands import Command, file
from seisgpu.commands.stage import Call, Figures, Stage, StudyFile, stored_band_s
from seisgpu.measure.velocity_change.settings import DvvSettings

COMMAND = Command(
    help="""Measure relative velocity change through time, and the clocks' drift, on sub-stacks.

    Give the same command again when the store has new days.
    """,
    settings=(DvvSettings,),
    arguments={
        "store": file("A store with sub-stacks, from correlate or collect.", takes="Correlations")
    },
)

_CAPTIONS = {
    "dvv": "The network's mean velocity change, with its standard error, and each pair's.",
    "clocks": "How late each station's clock reads, against the reference period.",
}


def _check(study: StudyFile) -> None:
    is_correlated = "correlate" in study.stages and not {"correlations", "stacks"} & {*study.data()}
    if is_correlated and not study.parsed["correlate"].substacks:
        message = "dvv needs sub-stacks. Set `substacks = true` and `substack_days = 1`."
        raise study.fault("correlate", message)


def _fit(call: Call) -> None:
    stored_band_s(call, needs="store")


STAGES = (
    Stage(
        name="dvv",
        about="Velocity change through time, from the sub-stacks.",
        command="dvv",
        settings=DvvSettings,
        product="dvv",
        outputs={"out": "dvv.csv"},
        beside=("dvv-mean.csv",),
        needs={"store": "correlations"},
        runs="if set",
        check=_check,
        fit=_fit,
        report=lambda _: [Figures("Velocity change", "dvv", _CAPTIONS)],
    ),
)
