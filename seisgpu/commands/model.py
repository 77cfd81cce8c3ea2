"""`model`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from seisgpu.commands import GRID, Command, file
from seisgpu.commands.spac import is_asked_for
from seisgpu.commands.stage import RECOVERY, Call, Figures, Findings, Finished, Stage, Unfit
from seisgpu.maps.settings import ModelSettings

COMMAND = Command(
    help="Grid profiles into a 3-D model. The Moho and sediments go beside it, in "
    "NAME-surfaces.nc.",
    settings=(ModelSettings,),
    arguments={"profiles": file("The profiles that invert wrote.", takes=GRID)},
)

_CAPTIONS = {
    "slices": "Shear velocity at each depth. The first panel shows where the sections lie.",
    "section-?": "Shear velocity and its standard deviation. Lines are the base of the sediments "
    "and the Moho, with one standard deviation.",
    "moho-slice": "Shear velocity at a share of the Moho's depth.",
    "uncertainty": "The standard deviation of shear velocity.",
    "surfaces": "The interfaces, above their standard deviations.",
    "resolved-depth": "How deep the data reach. Below that the model is the prior, and left blank.",
}
_RECOVERY_CAPTIONS = {
    "recovered": "The true model above the recovered one, on the same colour scales. The dashed "
    "line is the true Moho.",
    "errors": "The recovered model minus the true one, beside the uncertainty that it states.",
}


def _plan(call: Call) -> None:
    is_alone = not call.at_hand.keys() & {"paths", "maps", "earthquake_maps"}
    if "array_curves" in call.at_hand and (is_alone or is_asked_for(call.study, "spac")):
        if "radius" not in call.study.given["spac"]:
            raise Unfit("the array has one profile; `radius` in [spac] gives more")
    elif not call.at_hand.keys() & {"maps", "earthquake_maps"}:
        raise Unfit("without maps the profiles are of paths, not of places")


def _recovery(path: Path, truth: Path) -> Any:
    from seisgpu.imaging.recovery import recovery_scores, truth_on
    from seisgpu.io.models.emc import read_model
    from seisgpu.io.study.report_page import Table

    model = read_model(path)
    rows = [
        (name, f"{x.bias:+.3f}", f"{x.rms:.3f}", f"{x.stated:.3f}", f"{x.covered:.0%}")
        for name, x in recovery_scores(model, truth_on(model, read_model(truth))).items()
    ]
    headings = "Quantity", "Mean error", "RMS error", "RMS stated σ", "Within 2 σ"
    return Table("Recovered minus true, at the nodes that both have", headings, list(rows), 4)


def _report(finished: Finished) -> Iterator[Figures | Findings]:
    if finished.truth is not None:
        yield Findings(RECOVERY, partial(_recovery, truth=finished.truth))
        yield Figures(RECOVERY, "recovery", _RECOVERY_CAPTIONS, {"truth": finished.truth})
    yield Figures("Model", "model", _CAPTIONS)


STAGES = (
    Stage(
        name="model",
        about="The profiles as a 3-D model.",
        command="model",
        settings=ModelSettings,
        product="model",
        outputs={"out": "model.nc"},
        beside=("model-surfaces.nc",),
        needs={"profiles": "profiles"},
        plan=_plan,
        report=_report,
    ),
)
