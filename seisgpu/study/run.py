"""`run`: check a study, run every stage that is not up to date, and write the report."""

import hashlib
import os
from contextlib import suppress
from glob import glob
from pathlib import Path

import pandas as pd

from seisgpu.commands import PATH, Argument, Command, file
from seisgpu.commands.stage import Unfit
from seisgpu.compute import choose_backend
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, check_output
from seisgpu.io.safe.outputs import takes_overwrite
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.io.study.record import RECORD_NAME
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.progress import log
from seisgpu.study.calls import plan_call
from seisgpu.study.changes import digest_of
from seisgpu.study.file import REPORT, TOP, Study, read_study
from seisgpu.study.runner import StudyRun
from seisgpu.study.stages import STAGES

COMMAND = Command(
    help="""Run every stage of a study that is not up to date, and write its report.

    Give the same command again to resume after an interruption, or after changing the file.
    """,
    arguments={
        "study": file("A study file, or the folder of study.toml.", takes=PATH),
        "dry_run": Argument("Check the file, and say what would run and why."),
        "memory": Argument("Memory for each process of correlate, as in 8GB.", "SIZE"),
    },
)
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


@takes_overwrite
def run(
    study: PathLike,
    *,
    dry_run: bool = False,
    backend: str = "auto",
    threads: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a study file, and return each stage's `status`, its `reason` and its `seconds`.

    Stages whose inputs and settings are unchanged are not redone, so the same call resumes an
    interrupted run. A dry run writes nothing, and says what a real one would do.
    """
    chosen = read_study(study)
    _check_study(chosen)
    CorrelateSettings.parse({"memory": memory})
    choose_backend("auto" if scheduler and backend == "gpu" else backend, threads)
    planned = StudyRun(chosen, None)
    planned.go()
    _check_has_work(planned)
    if dry_run:
        return _table(planned)
    machine = {"backend": backend, "threads": threads, "memory": memory, "scheduler": scheduler}
    with work_folder(chosen.results / RECORD_NAME):
        running = StudyRun(chosen, machine)
        running.go()
        running.save()
        if REPORT not in chosen.top.skip and any(x.outputs for x in running.record.stages):
            _report(running, threads)
    log.info("\n%s", summary(_table(running)))
    if running.failure:
        raise running.failure
    _check_has_work(running)
    return _table(running)


def summary(table: pd.DataFrame) -> str:
    lines = []
    for stage, status, reason, seconds in table.itertuples(index=False):
        said = f"in {seconds:.1f} s" if status == "done" else reason.partition(". ")[0]
        lines.append(f"{stage:16}{status:12}{said}".rstrip())
    return "\n".join(lines)


def _check_has_work(passed: StudyRun) -> None:
    reasons = {stage: why for stage, status, why in passed.outcomes if status == "skipped"}
    surveys = [name for name in passed.study.stages if STAGES[name].is_survey]
    is_idle = all(stage in surveys or stage in reasons for stage, *_ in passed.outcomes)
    if is_idle and (reasons or not surveys):
        tried = [x.name for x in passed.record.stages if x.warnings] or list(reasons)[:3]
        told = " ".join(f"{x}: {reasons[x].rstrip('.')}." for x in tried if x in reasons)
        raise InputError(
            f"No stage of {passed.study.path} gives a result. {told} Check [data], stages and skip."
        )


def _table(passed: StudyRun) -> pd.DataFrame:
    table = pd.DataFrame(passed.outcomes, columns=["stage", "status", "reason"])
    seconds = {stage.name: stage.seconds for stage in passed.record.stages if not stage.reused}
    return table.assign(seconds=[seconds.get(stage, 0.0) for stage in table["stage"]])


def _report(running: StudyRun, threads: int | None) -> None:
    study, record = running.study, running.record
    truth = study.data().get("truth", [])
    files = [study.results / name for stage in record.stages for name in stage.outputs]
    told = [stage.model_dump_json(exclude={"reused"}) for stage in record.stages]
    shown = [record.study_text, record.title, *told, digest_of([*files, *truth])[1]]
    digest = hashlib.sha256(ascii(shown).encode()).hexdigest()[:32]
    if digest == record.report_digest and study.page.is_file():
        log.info("%s is up to date.", study.page)
        return
    from seisgpu.study.report import write_report

    log.info("\n== %s ==", REPORT)
    known = Path(truth[0]) if truth else None
    write_report(record, study.results, study.page, study.parsed[REPORT], known, threads)
    record.report_digest = digest
    running.save()


def _check_study(study: Study) -> None:
    data = study.data()
    for name in study.stages:
        STAGES[name].check(study)
    if not data.keys() & set(_STARTS) and "download" not in study.stages:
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
