"""Faults of a study that no one table shows."""

import os
from contextlib import suppress
from glob import glob

from seisgpu.commands.stage import Unfit
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import check_output
from seisgpu.io.study.record import RECORD_NAME
from seisgpu.study.calls import plan_call
from seisgpu.study.file import TOP, Study
from seisgpu.study.stages import STAGES

_STARTS = (
    "records",
    "earthquakes",
    "p_waves",
    "correlations",
    "stacks",
    "paths",
    "maps",
    "receiver_functions",
)


def check_study(study: Study) -> None:
    data = study.data()
    for name in study.stages:
        STAGES[name].check(study)
    if not data.keys() & set(_STARTS):
        raise study.fault("data", f"There are no data. Set {', '.join(_STARTS[:2])} or both.")
    for name, sources in data.items():
        for source in sources:
            if not os.path.exists(source) and not glob(source, recursive=True):
                message = f"There is no file or folder {source}. Correct `{name}`."
                raise study.fault("data", message)
    if "events" in data:
        from seisgpu.io.metadata.events import read_events

        read_events(data["events"])
    _check_outputs(study, [study.path, *(x for sources in data.values() for x in sources)])


def _check_outputs(study: Study, inputs: list[object]) -> None:
    if study.page.suffix.lower() not in (".html", ".htm"):
        raise study.fault(TOP, "`page` is a web page. End its name in .html.")
    stages = [STAGES[name] for name in study.stages]
    # With every product at hand, each stage names all that it may write.
    at_hand = {product: [""] for stage in STAGES.values() for product in stage.products_taken}
    made = []
    for stage in stages:
        with suppress(Unfit):
            made += plan_call(stage, study, at_hand).files
    for keyword, paths in (
        ("results", [study.results / name for name in (RECORD_NAME, *made)]),
        ("page", [study.page]),
    ):
        for path in paths:
            try:
                check_output(path, inputs)
            except InputError as error:
                raise study.fault(TOP, str(error).replace("--out", f"--{keyword}")) from None
