"""The stages that the commands declare, in the order that a study runs them."""

from importlib import import_module

from seisgpu.catalogue import COMMANDS, STUDY_COMMANDS
from seisgpu.commands.stage import Stage


def _declared() -> dict[str, Stage]:
    modules = (import_module(f"seisgpu.commands.{x}") for x in COMMANDS if x not in STUDY_COMMANDS)
    listed: list[Stage] = [stage for module in modules for stage in getattr(module, "STAGES", ())]
    ordered = [stage for stage in listed if not stage.after]
    for stage in (stage for stage in listed if stage.after):
        ordered.insert([x.name for x in ordered].index(stage.after) + 1, stage)
    return {stage.name: stage for stage in ordered}


STAGES = _declared()
USUAL_STAGES = tuple(name for name, stage in STAGES.items() if stage.runs == "always")
