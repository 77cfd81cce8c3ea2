"""From a stage and the products at hand to one call of its command."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from seisgpu.data.records import Selection
from seisgpu.io.archive.notices import some_of
from seisgpu.io.correlations.store import open_store
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.tables import accepted, read_table, write_table
from seisgpu.study.file import Study
from seisgpu.study.stages import CURVES_FILE, Stage
from seisgpu.study.wording import keywords_of

_ROUND_NUMBERS = (10, 12, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 60, 70, 80, 90)
_ROUND_PERIODS_S = [number * 10**power / 10**5 for power in range(8) for number in _ROUND_NUMBERS]
# Shortest and longest period, as multiples of the two ends of the correlations' band.
_BAND_SHARES = {"dispersion": (1.25, 0.75), "love_dispersion": (1.25, 0.75), "zh": (2, 0.4)}
_EARTHQUAKE_PERIODS_S = {
    "eikonal": (20, 25, 32, 40, 50, 60, 80, 100),
    "earthquake_zh": (16, 20, 25, 32, 40, 50),
}
_STACK_PERIODS_S = (5, 60)  # of other programs' stacks, which state no band
_CALLED = {
    "records": "continuous records",
    "p_waves": "records",
    "earthquakes": "records of earthquakes",
    "paths": "velocities",
    "love_paths": "velocities of Love waves",
    "maps": "maps from noise",
    "zh": "Z/H values from noise",
    "earthquake_zh": "Z/H values from earthquakes",
}


class Unfit(Exception):
    """The data do not allow a stage. The message says why."""


@dataclass
class Call:
    stage: Stage
    products: dict[str, str]  # by argument
    settings: dict[str, Any]
    files: list[str]
    warnings: list[str] = field(default_factory=list)

    @property
    def made(self) -> dict[str, str]:
        """The file of each product."""
        curves = {"curves": CURVES_FILE} if CURVES_FILE in self.files else {}
        return {self.stage.product: self.files[0], **curves}


def choose_inputs(stage: Stage, study: Study, at_hand: Mapping[str, list[str]]) -> Call:
    """This opens no file, so that a dry run can look past stages that have yet to run."""
    if stage.product in study.data():
        raise Unfit(f"[data] gives {stage.product}")
    products = {}
    for argument, choices in {**stage.needs, **stage.takes}.items():
        if found := next((x for x in choices.split() if x in at_hand), None):
            products[argument] = found
        elif argument in stage.needs:
            lacking = choices.split()[-1]
            raise Unfit(f"there are no {_CALLED.get(lacking, lacking.replace('_', ' '))}")
    call = Call(stage, products, dict(study.given.get(stage.name, {})), list(stage.files))
    unused: set[str] = set()
    if stage.name == "scan" and products["data"] == "records":
        call.settings = dict(study.given["correlate"])
    elif stage.name == "scan":
        call.settings = {"response": False}
    elif stage.name == "diagnose" and "records" not in products:
        unused = {"events", "stations"}
    elif stage.name == "tomography" and "curves_at" in call.settings:
        call.files.append(CURVES_FILE)
    elif stage.name == "love_dispersion":
        call.settings["wave"] = "love"
    elif stage.name == "hk" and "sediment" in products:
        unused = {"crust1"}
    elif stage.name == "invert":
        unused = {"zh", "hk", "rf"} - set(study.parsed["invert"].use)
        is_of_paths = products["curves"] == "paths"
        if is_of_paths != (products.get("love") == "love_paths"):  # their sites would differ
            unused.add("love")
        if is_of_paths and not call.settings.keys() & {"use", "sampler"}:
            unused |= {"hk", "rf"}  # a station says little of a whole path
    elif stage.name == "model" and not at_hand.keys() & {"maps", "earthquake_maps"}:
        raise Unfit("without maps the profiles are of paths, not of places")
    call.products = {name: product for name, product in products.items() if name not in unused}
    return call


def fit_to_data(call: Call, study: Study, at_hand: Mapping[str, list[str]]) -> None:
    """Fill in what the study file leaves to the data, from the inputs themselves."""
    name, paths = call.stage.name, {key: at_hand[x] for key, x in call.products.items()}
    if "correlations" in call.products.values():
        _fit_to_correlations(call, at_hand["correlations"])
    if name in _EARTHQUAKE_PERIODS_S:
        call.settings.setdefault("periods", _EARTHQUAKE_PERIODS_S[name])
    if name in ("eikonal", "rf") and "diagnosis" in paths:
        del call.products["diagnosis"]
        _exclude_faulty(call, read_table(paths["diagnosis"][0]), study.parsed[name].exclude)
    for argument in ("zh", "hk") if name == "invert" else ():
        if argument in paths and accepted(read_table(paths[argument][0])).empty:
            del call.products[argument]
            call.warnings.append(f"{paths[argument][0]} has no accepted row, and is not used.")


def _fit_to_correlations(call: Call, sources: list[str]) -> None:
    name = call.stage.name
    if len(sources) > 1 or not os.path.isfile(sources[0]) or not stored_kind(sources[0]):
        if name in ("diagnose", "zh"):
            raise Unfit("it needs a store from correlate")
        shortest_s, longest_s = map(float, _STACK_PERIODS_S)
    else:
        with open_store(sources[0]) as store:
            band_s, components = store.band_s, store.components
        if name in ("zh", "love_dispersion") and "RR" not in components:
            raise Unfit("the correlations have no horizontal components")
        if name not in _BAND_SHARES:
            return
        shortest_s, longest_s = (x * y for x, y in zip(band_s, _BAND_SHARES[name], strict=True))
        if longest_s < 1.5 * shortest_s:
            shortest_s, longest_s = band_s
    periods_s = [x for x in _ROUND_PERIODS_S if 0.999 * shortest_s <= x <= 1.001 * longest_s]
    call.settings.setdefault("periods", periods_s or [shortest_s])


def _exclude_faulty(call: Call, diagnosis: Any, excluded: tuple[str, ...]) -> None:
    """These commands cannot correct a station, so they must not use one that needs it."""
    rows = diagnosis.reindex(columns=["station", "action"])
    if faulty := rows["station"][rows["action"].isin(["correct", "drop"])].astype(str).tolist():
        call.settings["exclude"] = [*excluded, *map(glob.escape, faulty)]
        call.warnings.append(f"Left out, as diagnose found a fault: {some_of(faulty)}.")


def deciding_settings(call: Call) -> dict[str, Any]:
    """All the settings that bear on a stage's result, defaults included."""
    every = call.stage.settings.parse(call.settings).keywords()
    if call.stage.name == "scan":
        return {name: every[name] for name in (*keywords_of(Selection), "response")}
    return {name: value for name, value in every.items() if name != "memory"}


def make_call(
    call: Call, at_hand: Mapping[str, list[str]], results: Path, machine: Mapping[str, Any]
) -> None:
    """`machine` holds the flags of `run`: backend, threads, memory and scheduler."""
    stage, outputs = call.stage, [results / name for name in call.files]
    command = getattr(import_module(f"seisgpu.workflow.{stage.command}"), stage.command)
    sources = {name: at_hand[product] for name, product in call.products.items()}
    if "love" in sources:
        sources["curves"] = [*sources["curves"], *sources.pop("love")]
    keywords: dict[str, Any] = {name: x if len(x) > 1 else x[0] for name, x in sources.items()}
    keywords |= {name: value for name, value in call.settings.items() if name != "use"}
    keywords["threads"] = machine["threads"]
    if stage.settings.model_fields.get("memory") and machine["memory"] is not None:
        keywords["memory"] = machine["memory"]
    if stage.name == "scan":  # called with no output, as the report draws its figures
        found = command(**keywords)
        write_table(found.days, outputs[1])
        write_table(found.stations, outputs[0])
        return
    keywords["backend"] = machine["backend"]
    if stage.name in ("correlate", "invert"):
        keywords["scheduler"] = machine["scheduler"]
    elif machine["scheduler"] and machine["backend"] == "gpu":  # the workers have the devices
        keywords["backend"] = "auto"
    if stage.command == "dispersion":
        keywords["counts"] = outputs[1]
    if CURVES_FILE in call.files:
        keywords["curves"] = outputs[1]
    command(out=outputs[0], **keywords)
