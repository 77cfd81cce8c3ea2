"""`tomography`."""

from collections.abc import Iterator
from functools import partial

from seisgpu.commands import PATH, TABLE, Command, file
from seisgpu.commands.stage import Call, Figures, Finished, Stage, StudyFile, captions_of
from seisgpu.maps.settings import TomographySettings

COMMAND = Command(
    help="Turn path velocities into maps, with their resolution and uncertainty.",
    settings=(TomographySettings,),
    arguments={
        "paths": file("A table of path velocities.", takes=TABLE),
        "curves": file("Also write the maps' curves, as a table for invert.", takes=PATH),
        "residuals": file("Also write the paths with their residuals.", takes=PATH),
    },
)

_CAPTIONS = {
    "phase": "Phase velocity from {}. Triangles are stations.",
    "group": "Group velocity from {}.",
    "phase-sigma": "The standard error of phase velocity from {}.",
    "resolution": "The resolution of phase velocity from {}.",
    "residuals": "Travel-time residuals of the paths that were kept.",
    "trade-off": "How the weight of smoothing was chosen.",
    "checkerboard": "A checkerboard, and what the paths recover of it.",
    "anisotropy": "Fast directions over the isotropic velocity, from {}.",
    "disagreement": "Phase velocity from noise and from earthquakes, where both give it.",
}


def map_figures(source: str, names: str, periods: int = 3, is_first: bool = False) -> Figures:
    """Some figures of maps from `source`. Those that are inverted get six periods."""
    options = {"only": names.split(), "periods": periods}
    return Figures("Maps", "maps", captions_of(_CAPTIONS, names, source), options, is_first)


def _check(study: StudyFile, maps: str, paths: str) -> None:
    is_known = paths in study.stages and "periods" in study.given[paths]
    absent = set(study.parsed[maps].periods_s or ()) - set(study.parsed[paths].wanted_s)
    if is_known and absent and "paths" not in study.data():
        message = f"`periods` holds {min(absent):g} s, and [{paths}] does not. Add it there."
        raise study.fault(maps, message)


def _plan(call: Call) -> None:
    if "curves_at" in call.settings:
        call.outputs["curves"] = call.made["curves"] = "curves.csv"


def _report(finished: Finished) -> Iterator[Figures]:
    is_merged = "merge" in finished.done
    doubts = "" if is_merged else "phase-sigma resolution"
    yield map_figures("noise", "phase", 3 if is_merged else 6)
    yield map_figures("noise", f"group {doubts} checkerboard anisotropy residuals trade-off")


STAGES = (
    Stage(
        name="tomography",
        about="Maps of those velocities.",
        command="tomography",
        settings=TomographySettings,
        product="maps",
        outputs={"out": "noise-maps.nc"},
        needs={"paths": "paths"},
        check=partial(_check, maps="tomography", paths="dispersion"),
        plan=_plan,
        report=_report,
    ),
    Stage(
        name="love_tomography",
        about="Maps of Love waves.",
        command="tomography",
        settings=TomographySettings,
        product="love_maps",
        outputs={"out": "love-maps.nc"},
        needs={"paths": "love_paths"},
        withheld=("wave", "curves_at", "max_resolution"),
        runs="if listed",
        check=partial(_check, maps="love_tomography", paths="love_dispersion"),
        report=lambda _: [map_figures("Love waves", "phase group resolution checkerboard")],
    ),
)
