"""`collect`."""

from seisgpu.commands import PATH, TRACES, Command, file, files
from seisgpu.commands.stage import Figures, Stage, StudyFile
from seisgpu.workflow.collect.settings import CollectSettings

COMMAND = Command(
    help="""Turn other programs' stacks, receiver functions, paths, curves or layers into ours.

    Each program's conventions are found from the data where they can be, and are stated.
    """,
    settings=(CollectSettings,),
    arguments={
        "files": files("Files, folders or patterns of one kind of result.", takes=TRACES),
        "out": file(
            "A name in .h5 for stacks or receiver functions, or in .csv for a table.", takes=PATH
        ),
        "stations": files(
            "Coordinates, where the files lack them. May repeat.",
            "META",
            takes="Inventory DataFrame",
        ),
    },
)

_CAPTIONS = {"section": "The collected stacks by distance, each scaled to its own peak."}


def _check(study: StudyFile) -> None:
    if "correlate" in study.stages and {"records", "stacks"} <= study.data().keys():
        message = '`records` and `stacks` would both give correlations. Set skip = ["correlate"].'
        raise study.fault("data", message)


STAGES = (
    Stage(
        name="collect",
        about="A store of another program's stacks, which [data] gives as `stacks`.",
        command="collect",
        settings=CollectSettings,
        product="correlations",
        outputs={"out": "collected-ccf.h5"},
        needs={"files": "stacks"},
        takes={"stations": "stations"},
        fixed={"kind": "stacks"},
        withheld=(
            *("columns", "periods", "wave", "velocity"),
            *("slowness_header", "slowness", "gauss", "phase"),
        ),
        runs="if set",
        asked_by="stacks",
        is_vital=True,
        check=_check,
        report=lambda _: [Figures("Correlations", "correlations", _CAPTIONS)],
    ),
)
