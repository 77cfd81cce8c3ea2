"""From a stage and the products at hand to one call of its command."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seisgpu.commands import function_of
from seisgpu.commands.stage import Call, Stage, Unfit
from seisgpu.settings import keywords_of
from seisgpu.study.file import Study

_PRODUCT_WORDS = {
    "records": "continuous records",
    "p_waves": "records",
    "earthquakes": "records of earthquakes",
    "paths": "velocities",
    "love_paths": "velocities of Love waves",
    "maps": "maps from noise",
    "zh": "Z/H values from noise",
    "earthquake_zh": "Z/H values from earthquakes",
}


def plan_call(stage: Stage, study: Study, at_hand: Mapping[str, list[str]]) -> Call:
    """This opens no file, so that a dry run can look past stages that have yet to run."""
    if stage.product in study.data():
        raise Unfit(f"[data] gives {stage.product}")
    products = {}
    for argument, choices in {**stage.needs, **stage.takes}.items():
        if found := next((x for x in choices.split() if x in at_hand), None):
            products[argument] = found
        elif argument in stage.needs:
            lacking = choices.split()[-1]
            raise Unfit(f"there are no {_PRODUCT_WORDS.get(lacking, lacking.replace('_', ' '))}")
    call = Call(
        stage=stage,
        study=study,
        at_hand=at_hand,
        products=products,
        settings={**study.given[stage.settings_from or stage.name], **stage.fixed},
        outputs=dict(stage.outputs),
        made={stage.product: stage.files[0]},
    )
    stage.plan(call)
    return call


def deciding_settings(call: Call) -> dict[str, Any]:
    """All the settings that bear on a stage's result, defaults included."""
    every = call.stage.settings.parse(call.settings).keywords()
    return {name: every[name] for name in call.stage.deciding or every if name != "memory"}


def make_call(call: Call, results: Path, machine: Mapping[str, Any]) -> None:
    """`machine` holds the flags of `run`: backend, threads, memory and scheduler."""
    stage, function = call.stage, function_of(call.stage.command)
    sources = {argument: call.sources(argument) for argument in call.products}
    keywords: dict[str, Any] = {name: x if len(x) > 1 else x[0] for name, x in sources.items()}
    keywords |= {argument: results / name for argument, name in call.outputs.items()}
    keywords |= call.settings
    taken = {*inspect.signature(function).parameters, *keywords_of(stage.settings)}
    keywords |= {name: x for name, x in machine.items() if name in taken and x is not None}
    if machine["scheduler"] and "scheduler" not in taken and keywords.get("backend") == "gpu":
        keywords["backend"] = "auto"  # the workers have the devices
    if stage.run:
        stage.run(function, keywords)
    else:
        function(**keywords)
