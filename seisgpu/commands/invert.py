"""`invert`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from seisgpu.commands import PATH, TABLE, Command, file, files
from seisgpu.commands.spac import is_asked_for
from seisgpu.commands.stage import FITS, Call, Figures, Findings, Finished, Stage, StudyFile
from seisgpu.inversion.settings import InvertSettings
from seisgpu.settings import Names, setting

COMMAND = Command(
    settings=(InvertSettings,),
    arguments={
        "curves": files(
            "Curves, paths, SURF96 files or maps.", takes="DataFrame Dataset ReceiverFunctionSet"
        ),
        "zh": file("Stations' Z/H, to fit as well.", takes=TABLE),
        "rf": files(
            "Receiver functions, to fit as well or alone: a store or SAC.",
            takes="ReceiverFunctionSet ReceiverFunctions Stream Trace",
        ),
        "hk": file("An H-kappa table that centres the Moho.", takes=TABLE),
        "crust1": file("The CRUST1.0 folder, for water, sediment and Moho.", takes=PATH),
        "centres": file(
            "A table or grid of moho_km, sediment_km, water_km or ice_km.",
            takes="DataFrame Dataset",
        ),
        "reference": file(
            "Profiles that centre the prior on Vs: layers, points or a model.",
            takes="DataFrame Dataset",
        ),
    },
)

_USES = ("zh", "hk", "rf")
_CAPTIONS = {
    "fits": "Every site's misfit and convergence. Residuals are observed minus predicted, in "
    "standard errors of the data.",
    "chosen-*": "A chosen site's profile, and its fit to the data.",
    "typical-*": "The site with the median misfit: its profile, and its fit to the data.",
    "rf-*": "Its observed and predicted receiver functions.",
    "worst-*": "The site with the largest misfit.",
}


def _check_uses(names: tuple[str, ...]) -> tuple[str, ...]:
    if set(names) - set(_USES):
        raise ValueError(f"choose from {', '.join(_USES)}")
    return tuple(name for name in _USES if name in names)


class StudyInvertSettings(InvertSettings):
    use: Annotated[Names, AfterValidator(_check_uses)] = setting(
        _USES,
        "What joins the velocities, where the study has it: Z/H, the Moho of H-kappa as the "
        "prior's centre, and receiver functions.",
    )


def _check(study: StudyFile) -> None:
    chosen, data = study.parsed["invert"], study.data()
    has_rf = "receiver_functions" in data or (
        "rf" in study.stages and data.keys() & {"earthquakes", "p_waves", "events"}
    )
    if chosen.sampler == "linear" and not (has_rf and "rf" in chosen.use):
        raise study.fault(
            "invert",
            "The linear sampler fits receiver functions, and none reach it. Give earthquakes in "
            "[data], keep rf in `stages` and in `use`, or choose another `sampler`.",
        )
    if chosen.anisotropy and "love_dispersion" not in study.stages:
        message = (
            "`anisotropy` needs Love waves. Add love_dispersion and love_tomography to stages."
        )
        raise study.fault("invert", message)


def _plan(call: Call) -> None:
    call.leave_out(*set(_USES) - set(call.study.parsed["invert"].use))
    if "array_curves" in call.at_hand and is_asked_for(call.study, "spac"):
        call.products["curves"] = "array_curves"
    if call.products["curves"] == "array_curves":
        call.leave_out("love", *(() if "use" in call.settings else _USES))  # of other sites
    is_of_paths = call.products["curves"] == "paths"
    if is_of_paths != (call.products.get("love") == "love_paths"):  # their sites would differ
        call.leave_out("love")
    if is_of_paths and not call.settings.keys() & {"use", "sampler"}:
        call.leave_out("hk", "rf")  # a station says little of a whole path


def _fit(call: Call) -> None:
    from seisgpu.io.tables import accepted, read_table

    for argument in ("zh", "hk"):
        if argument in call.products:
            path = call.sources(argument)[0]
            if accepted(read_table(path)).empty:
                call.leave_out(argument)
                call.warnings.append(f"{path} has no accepted row, and is not used.")


def _run(invert: Callable[..., Any], keywords: dict[str, Any]) -> None:
    keywords.pop("use", None)
    if "love" in keywords:
        keywords["curves"] = [keywords["curves"], keywords.pop("love")]
    invert(**keywords)


def _doubtful_sites(path: Path) -> Any:
    import pandas as pd

    from seisgpu.io.results import read_result
    from seisgpu.io.study.report_tables import flagged_rows

    profiles = read_result(path)
    columns = {"site": "Site", "status": "Status", "prior_edge": "At the edge of the prior"}
    sizes = {"chi2": "χ² a datum", "rhat": "R-hat", "ess": "Effective samples"}
    names = [name for name in columns | sizes if name in profiles]
    sites = pd.DataFrame({name: profiles[name].to_numpy() for name in names})
    return flagged_rows("Sites that are flagged or skipped", sites, columns, sizes)


def _report(finished: Finished) -> Iterator[Figures | Findings]:
    yield Findings(FITS, _doubtful_sites)
    yield Figures(FITS, "fits", _CAPTIONS)


STAGES = (
    Stage(
        name="invert",
        about="A shear-velocity profile at each site.",
        command="invert",
        settings=StudyInvertSettings,
        product="profiles",
        outputs={"out": "profiles.nc"},
        needs={"curves": "merged_maps curves maps earthquake_maps paths array_curves"},
        takes={
            "love": "love_maps love_paths",
            "zh": "combined_zh zh earthquake_zh",
            "hk": "hk",
            "rf": "receiver_functions",
            "crust1": "crust1",
            "centres": "centres",
            "reference": "start_model",
        },
        is_vital=True,
        check=_check,
        plan=_plan,
        fit=_fit,
        run=_run,
        report=_report,
    ),
)
