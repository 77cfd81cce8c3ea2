"""Why a stage's earlier result no longer stands. Each answer is empty if it does."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisgpu.commands.stage import Call
from seisgpu.io.study.record import StageRecord
from seisgpu.io.study.toml import toml_value
from seisgpu.study.calls import deciding_settings
from seisgpu.study.digests import digest_of

_LONGEST_VALUE = 30


def changed_settings(old: StageRecord, call: Call, chosen: Collection[str]) -> str:
    """A setting that is newer than the record counts only if the study file has `chosen` it."""
    if old.revision != call.stage.revision:
        return f"seisgpu {old.version} made it by another method"
    settings = deciding_settings(call)
    known = [name for name in settings if name in old.settings or name in chosen]
    names = [name for name in known if settings[name] != old.settings.get(name)]
    if len(names) == 1:
        before, after = (_shown(x.get(names[0])) for x in (old.settings, settings))
        if len(before + after) <= 2 * _LONGEST_VALUE:
            return f"{names[0]} changed from {before} to {after}"
    return f"{', '.join(names)} changed" if names else ""


def foreseen_change(old: StageRecord, call: Call) -> str:
    """For a dry run, of a stage whose inputs a real run would make first.

    Settings that those inputs would decide are taken to stay as they were.
    """
    if unset := [x for x in call.stage.fitted if x in old.chosen and x not in call.settings]:
        return f"{', '.join(unset)} changed"
    decided = {x: old.settings.get(x) for x in call.stage.fitted if x not in old.chosen}
    settings = {name: value for name, value in decided.items() if value} | call.settings
    return changed_settings(old, replace(call, settings=settings), call.settings)


def _shown(value: Any) -> str:
    return "the default" if value is None else toml_value(value)


def changed_inputs(old: StageRecord, new: StageRecord) -> str:
    for role, source in (old.inputs | new.inputs).items():
        if role not in new.inputs:
            return f"{source.paths[0]} is no longer used"
        if role not in old.inputs:
            return f"{source.paths[0]} is new"
        if source.digest != old.inputs[role].digest:
            return f"{' or '.join(source.paths[:3])} changed"
    return ""


def changed_outputs(
    old: StageRecord, files: list[str], results: Path, is_settled: bool
) -> tuple[str, list[str]]:
    """The reason, and the files that are not as the stage left them.

    A table that a user has edited is no reason. After an interruption, though, one that differs
    may be the stage's own work.
    """
    reasons, altered = [], []
    for name in files:
        path = results / name
        if name not in old.outputs or not path.is_file():
            reasons.append(f"{name} is missing")
        elif digest_of([path])[1] != old.outputs[name]:
            altered.append(name)
            if not (is_settled and name.endswith(".csv") and path.stat().st_size):
                reasons.append(f"{name} is not as the stage left it")
    return next(iter(reasons), ""), altered
