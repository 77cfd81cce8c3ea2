"""Going through a study's stages, and running those that are out of date."""

import os
from collections.abc import Mapping
from typing import Any

from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.study_record import Source, StageRecord, read_record, write_record
from seisgpu.progress import log
from seisgpu.version import __version__
from seisgpu.workflow.study.calls import (
    Call,
    Unfit,
    choose_inputs,
    deciding_settings,
    fit_to_data,
    make_call,
)
from seisgpu.workflow.study.capture import captured
from seisgpu.workflow.study.changes import changed_inputs, changed_outputs, changed_settings
from seisgpu.workflow.study.digests import digest_of
from seisgpu.workflow.study.file import Study
from seisgpu.workflow.study.stages import CURVES_FILE, STAGES, Stage
from seisgpu.workflow.study.wording import as_settings

UP_TO_DATE, TO_RUN, MAY_RUN = "up to date", "to run", "may run"


class StudyRun:
    """One pass through the stages. `machine` is None for a dry run, which writes nothing."""

    def __init__(self, study: Study, machine: Mapping[str, Any] | None) -> None:
        self.study, self.machine = study, machine
        self.record = read_record(study.results)
        done = {stage.name: stage for stage in self.record.stages if stage.status == "done"}
        self.record.earlier |= done
        self.record.stages = []
        self.at_hand = study.data()
        if "events" in self.at_hand and "records" in self.at_hand:
            self.at_hand.setdefault("earthquakes", self.at_hand["records"])
        self.outcomes: list[tuple[str, str, str]] = []  # stage, status, reason
        self.failure: SeisgpuError | None = None
        self._awaited: dict[str, str] = {}  # in a dry run, the stage that would remake a product
        self._digests: dict[tuple[str, ...], tuple[int, str]] = {}

    def go(self) -> None:
        for stage in map(STAGES.__getitem__, self.study.stages):
            if self.failure:
                self._note(StageRecord(name=stage.name, status="not reached"))
                continue
            try:
                self._take(stage)
            except Unfit as unfit:
                self._note(StageRecord(name=stage.name, status="skipped", reason=str(unfit)))

    def save(self) -> None:
        record = self.record
        record.title = self.study.top.title or self.study.path.resolve().parent.name
        record.study_text, record.seisgpu_version = self.study.text, __version__
        write_record(record, self.study.results)

    def _take(self, stage: Stage) -> None:
        call, old = (
            choose_inputs(stage, self.study, self.at_hand),
            self.record.earlier.get(stage.name),
        )
        if awaited := [self._awaited[x] for x in call.products.values() if x in self._awaited]:
            self._foresee(call, old, awaited)
            return
        fit_to_data(call, self.study, self.at_hand)
        new = StageRecord(name=stage.name, status="done", settings=deciding_settings(call))
        new.chosen = [x for x in new.settings if x in self.study.given.get(stage.name, ())]
        new.inputs = {name: self._source(product) for name, product in call.products.items()}
        reason, edited = "it has not been run", []
        if old is not None:
            is_settled = stage.name not in self.record.unsettled
            reason, edited = changed_outputs(old, call.files, self.study.results, is_settled)
            reason = changed_settings(old, new.settings) or changed_inputs(old, new) or reason
        if old is not None and not reason:
            self._reuse(old.model_copy(update={"reused": True, "chosen": new.chosen}), edited)
        elif self.machine is None:
            self._await(call, TO_RUN, reason)
        else:
            self._run(call, new, reason, self.machine)
        if self.outcomes[-1][1] not in ("failed", "skipped"):
            self._offer(call)

    def _foresee(self, call: Call, old: StageRecord | None, awaited: list[str]) -> None:
        """What can be said of a stage whose inputs a real run would make first."""
        reason = "it has not been run"
        if old is not None:
            # Settings that the data would decide are taken to stay as they were.
            decided = {
                x: old.settings.get(x) for x in ("periods", "exclude") if x not in old.chosen
            }
            call.settings = {x: y for x, y in decided.items() if y} | call.settings
            try:
                reason = changed_settings(old, deciding_settings(call))
            except InputError:
                reason = "its periods are now left to the data"
        after = f"if {' or '.join(dict.fromkeys(awaited))} gives a new result"
        self._await(call, TO_RUN if reason else MAY_RUN, reason or after)
        self._offer(call)

    def _await(self, call: Call, status: str, reason: str) -> None:
        self.outcomes.append((call.stage.name, status, reason))
        self._awaited |= dict.fromkeys(self._products(call), call.stage.name)

    def _reuse(self, record: StageRecord, edited: list[str]) -> None:
        reason = f"{' and '.join(edited)} was edited, and is used as it stands" if edited else ""
        if edited and (warning := f"{reason}.") not in record.warnings:
            record.warnings = [*record.warnings, warning]
        self._settle(record)
        self._note(record, UP_TO_DATE, reason)

    def _run(self, call: Call, new: StageRecord, reason: str, machine: Mapping[str, Any]) -> None:
        stage, results = call.stage, self.study.results
        log.info("\n== %s: %s ==", stage.name, reason)
        self.record.unsettled = sorted({*self.record.unsettled, stage.name})
        self.save()
        try:
            with captured(new, stage.settings):
                for warning in call.warnings:
                    log.warning("%s", warning)
                make_call(call, self.at_hand, results, machine)
        except SeisgpuError as error:
            self._give_up(call, new, error)
            return
        made = [name for name in call.files if (results / name).exists()]
        new.outputs = {name: digest_of([results / name])[1] for name in made}
        self._settle(new)
        self._note(new, "done", reason)
        self.save()

    def _give_up(self, call: Call, record: StageRecord, error: SeisgpuError) -> None:
        """A stage that nobody asked for by name, and that never worked, may find too little."""
        stage, study = call.stage, self.study
        record.reason = as_settings(str(error), stage.settings)
        is_asked_for = study.top.stages is not None or study.given.get(stage.name)
        had_result = (study.results / call.files[0]).exists()
        if stage.is_vital or is_asked_for or had_result or not isinstance(error, InputError):
            record.status = "failed"
            self.failure = type(error)(f"{stage.name} failed. {record.reason}")
        else:
            record.status = "skipped"
            record.warnings.append(f"The study goes on without {stage.name}. {record.reason}")
            log.warning("%s", record.warnings[-1])
        self._note(record)

    def _settle(self, record: StageRecord) -> None:
        self.record.earlier.pop(record.name, None)
        self.record.unsettled = [name for name in self.record.unsettled if name != record.name]

    def _note(self, record: StageRecord, status: str = "", reason: str = "") -> None:
        self.record.stages.append(record)
        self.outcomes.append((record.name, status or record.status, reason or record.reason))

    def _products(self, call: Call) -> dict[str, str]:
        curves = {"curves": CURVES_FILE} if CURVES_FILE in call.files else {}
        return {call.stage.product: call.files[0], **curves}

    def _offer(self, call: Call) -> None:
        for product, name in self._products(call).items():
            self.at_hand[product] = [str(self.study.results / name)]

    def _source(self, product: str) -> Source:
        study, sources = self.study, tuple(self.at_hand[product])
        if sources not in self._digests:
            self._digests[sources] = digest_of(sources, [study.results, study.page, study.path])
        folder = os.path.join(study.path.parent, "")
        files, digest = self._digests[sources]
        return Source(paths=[x.removeprefix(folder) for x in sources], files=files, digest=digest)
