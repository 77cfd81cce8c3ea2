"""Going through a study's stages, running those that are out of date, and recording each."""

import logging
import os
import resource
import sys
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from typing import Any

from seisgpu.commands.stage import Call, Stage, Unfit
from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.safe.outputs import overwriting
from seisgpu.io.study.record import Source, StageRecord, read_record, write_record
from seisgpu.progress import log
from seisgpu.settings import Settings
from seisgpu.study.calls import deciding_settings, make_call, plan_call
from seisgpu.study.changes import (
    changed_inputs,
    changed_outputs,
    changed_settings,
    digest_of,
    foreseen_change,
    keeping_edits,
)
from seisgpu.study.file import Study
from seisgpu.study.stages import STAGES
from seisgpu.study.wording import as_settings
from seisgpu.version import __version__

_NEW = "it has no result yet"
_EDITED = "was edited, and is used as it stands."
_MOST_LINES = 500


class StudyRun:
    """One pass through the stages. `machine` is None for a dry run, which writes nothing."""

    def __init__(self, study: Study, machine: Mapping[str, Any] | None) -> None:
        self.study, self.machine = study, machine
        self.record = record = read_record(study.results)
        record.earlier |= {x.name: x for x in record.stages if x.finished and x.status != "failed"}
        record.stages = []
        self.at_hand = study.data()
        if "events" in self.at_hand and "records" in self.at_hand:
            self.at_hand.setdefault("earthquakes", self.at_hand["records"])
        self.outcomes: list[tuple[str, str, str]] = []  # stage, status, reason
        self.failure: SeisgpuError | None = None
        self._awaited: dict[str, str] = {}  # in a dry run, the stage that would remake a product
        self._digests: dict[tuple[str, ...], tuple[int, str]] = {}

    def go(self) -> None:
        for name in self.study.stages:
            if self._is_beside_the_point(STAGES[name]):
                continue
            if self.failure:
                self._note(StageRecord(name=name, status="not reached"))
                continue
            try:
                call = plan_call(STAGES[name], self.study, self.at_hand)
                self._take(call)
            except Unfit as unfit:
                self._note(StageRecord(name=name, status="skipped", reason=str(unfit)))
            if self.outcomes[-1][1] not in ("failed", "skipped"):
                self.at_hand |= {x: [str(self.study.results / y)] for x, y in call.made.items()}

    def save(self) -> None:
        record = self.record
        record.title = self.study.top.title or self.study.path.resolve().parent.name
        record.study_text, record.seisgpu_version = self.study.text, __version__
        write_record(record, self.study.results)

    def _is_beside_the_point(self, stage: Stage) -> bool:
        """A stage that nobody asked for, and that the data are not known to suit."""
        study = self.study
        if stage.runs != "if fit" or study.top.stages is not None or study.given[stage.name]:
            return False
        try:
            call = plan_call(stage, study, self.at_hand)
            if self.failure or self._awaited.keys() & set(call.products.values()):
                return stage.name not in self.record.earlier
            stage.fit(call)
        except Unfit:
            return True
        return False

    def _take(self, call: Call) -> None:
        name = call.stage.name
        old = self.record.earlier.get(name)
        if old and old.status == "skipped" and not self._is_dispensable(call.stage):
            old = None
        if awaited := [self._awaited[x] for x in call.products.values() if x in self._awaited]:
            reason = foreseen_change(old, call) if old else _NEW
            after = f"if {' or '.join(dict.fromkeys(awaited))} gives a new result"
            self._await(call, "to run" if reason else "may run", reason or after)
            return
        call.stage.fit(call)
        new = StageRecord(name=name, status="done", settings=deciding_settings(call))
        new.revision = call.stage.revision
        new.chosen = [x for x in new.settings if x in self.study.given.get(name, ())]
        new.inputs = {role: self._source(product) for role, product in call.products.items()}
        reason = _NEW
        edited: list[str] = []
        if old:
            files = call.files if old.status == "done" else []
            is_settled = name not in self.record.unsettled
            reason, edited = changed_outputs(old, files, self.study.results, is_settled)
            if files and not reason:
                reason = call.stage.unfinished(self.study.results / files[0])
            reason = changed_inputs(old, new) or reason
            reason = changed_settings(old, call, new.chosen) or reason
        if old and not reason:
            self._reuse(old.model_copy(update={"reused": True, "chosen": new.chosen}), edited)
        elif self.machine is None:
            self._await(call, "to run", reason)
        else:
            kept = keeping_edits(self.study.results, call.files, old.outputs if old else (), edited)
            self._run(call, new, reason, self.machine, kept)

    def _await(self, call: Call, status: str, reason: str) -> None:
        self.outcomes.append((call.stage.name, status, reason))
        self._awaited |= dict.fromkeys(call.made, call.stage.name)

    def _reuse(self, record: StageRecord, edited: list[str]) -> None:
        said = [f"{name} {_EDITED}" for name in edited]
        record.warnings = [x for x in record.warnings if not x.endswith(_EDITED)] + said
        self._settle(record)
        self._note(record, "up to date" if record.status == "done" else "", " ".join(said))

    def _run(
        self,
        call: Call,
        new: StageRecord,
        reason: str,
        machine: Mapping[str, Any],
        kept: AbstractContextManager[None],
    ) -> None:
        stage, results = call.stage, self.study.results
        log.info("\n== %s%s ==", stage.name, "" if reason == _NEW else f": {reason}")
        self.record.unsettled = sorted({*self.record.unsettled, stage.name})
        self.save()
        try:
            with _captured(new, stage.settings), kept, overwriting():  # a study owns its results
                for warning in call.warnings:
                    log.warning("%s", warning)
                make_call(call, results, machine)
        except SeisgpuError as error:
            self._give_up(call, new, error)
            return
        made = [name for name in call.files if (results / name).exists()]
        new.outputs = {name: digest_of([results / name])[1] for name in made}
        self._settle(new)
        self._note(new, "done", reason)
        self.save()

    def _is_dispensable(self, stage: Stage) -> bool:
        """A stage that nobody asked for by name, and that never worked, may find too little."""
        study = self.study
        is_asked_for = study.top.stages is not None or study.given.get(stage.name)
        return not (stage.is_vital or is_asked_for or (study.results / stage.files[0]).exists())

    def _give_up(self, call: Call, record: StageRecord, error: SeisgpuError) -> None:
        record.reason = as_settings(str(error), call.stage.settings)
        if isinstance(error, InputError) and self._is_dispensable(call.stage):
            record.status = "skipped"
            record.warnings.append(f"The study goes on without {record.name}. {record.reason}")
            log.warning("%s", record.warnings[-1])
            self._settle(record)
        else:
            record.status = "failed"
            self.failure = type(error)(f"{record.name} failed. {record.reason}")
        self._note(record)

    def _settle(self, record: StageRecord) -> None:
        self.record.earlier.pop(record.name, None)
        self.record.unsettled = [name for name in self.record.unsettled if name != record.name]

    def _note(self, record: StageRecord, status: str = "", reason: str = "") -> None:
        self.record.stages.append(record)
        self.outcomes.append((record.name, status or record.status, reason or record.reason))

    def _source(self, product: str) -> Source:
        study, sources = self.study, tuple(self.at_hand[product])
        if sources not in self._digests:
            self._digests[sources] = digest_of(sources, [study.results, study.page, study.path])
        folder = os.path.join(study.path.parent, "")
        files, digest = self._digests[sources]
        return Source(paths=[x.removeprefix(folder) for x in sources], files=files, digest=digest)


def _cpu_seconds() -> float:
    """Of this process and its finished workers."""
    return sum(os.times()[:4])


@contextmanager
def _captured(record: StageRecord, kind: type[Settings]) -> Iterator[None]:
    """Notes are kept whatever the logger's level, and shown only as that level allows."""
    own_level, shown_level = log.level, log.getEffectiveLevel()

    def keep(entry: logging.LogRecord) -> bool:
        # File names that are not UTF-8 could not be written to the record.
        text = entry.getMessage().encode(errors="backslashreplace").decode()
        entry.msg, entry.args = as_settings(text, kind), None
        lines = record.warnings if entry.levelno >= logging.WARNING else record.notes
        if len(lines) < _MOST_LINES:
            lines.append(entry.msg)
        if hasattr(entry, "counts"):
            what, counts = entry.counts
            total = Counter(record.counts.get(what)) + Counter(counts)
            record.counts[what] = {str(status): int(count) for status, count in total.items()}
        # `run` has named the back end once for all.
        return entry.levelno >= shown_level and not entry.msg.startswith("Back end:")

    log.setLevel(min(shown_level, logging.INFO))
    log.filters.insert(0, keep)  # before any that rewords flags in its own way
    started_s, started_cpu_s = time.perf_counter(), _cpu_seconds()
    try:
        yield
    finally:
        log.removeFilter(keep)
        log.setLevel(own_level)
        record.seconds = round(time.perf_counter() - started_s, 2)
        record.cpu_seconds = round(_cpu_seconds() - started_cpu_s, 2)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        record.peak_bytes = peak * (1 if sys.platform == "darwin" else 1024)
        record.finished = datetime.now(UTC).isoformat(timespec="seconds")
