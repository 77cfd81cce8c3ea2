"""`dispersion`."""

from collections.abc import Iterator
from functools import partial

from seisgpu.commands import GRID, PATH, TABLE, Command, file, files
from seisgpu.commands.spac import yield_to_spac
from seisgpu.commands.stage import (
    DIAGNOSIS,
    Call,
    Figures,
    Finished,
    Stage,
    StudyFile,
    check_periods_in_band,
    round_periods_s,
    stored_band_s,
)
from seisgpu.measure.ftan.settings import DispersionSettings

COMMAND = Command(
    help="Measure phase and group velocity on correlations, by frequency-time analysis.",
    settings=(DispersionSettings,),
    arguments={
        "stacks": files(
            "A store from correlate, or SAC or text stacks.", takes="Correlations Stream Trace"
        ),
        "reference": file("A curve (period_s, phase_km_s) to count cycles against.", takes=TABLE),
        "maps": file("Maps from tomography, for a second count of cycles.", takes=GRID),
        "reject": file(
            "A standing list of picks to reject: station1, and perhaps station2, period_min_s and "
            "period_max_s.",
            takes=TABLE,
        ),
        "counts": file("Where to write the picks left after each quality step.", takes=PATH),
    },
)

_CAPTIONS = {
    "ftan": "Frequency-time images of paths from short to long, with their picks.",
    "picks": "The accepted picks, by path length.",
    "quality": "What became of the paths at each period.",
}


def _check(study: StudyFile) -> None:
    is_correlated = "correlate" in study.stages and "correlations" not in study.data()
    is_vertical = is_correlated and study.parsed["correlate"].components == "Z"
    if is_vertical and study.parsed["dispersion"].wave == "love":
        message = 'Love waves need components = "ZNE" in [correlate]. Change either.'
        raise study.fault("dispersion", message)
    check_periods_in_band(study, "dispersion")


def _fit(call: Call, needs: str = "") -> None:
    yield_to_spac(call)
    periods_s = round_periods_s(stored_band_s(call, needs), (1.25, 0.75))
    if "frequencies" not in call.settings:
        call.settings.setdefault("periods", periods_s)


def _report(finished: Finished) -> Iterator[Figures]:
    yield Figures("Dispersion", "paths", _CAPTIONS)


STAGES = (
    Stage(
        name="dispersion",
        about="Phase and group velocity along each path.",
        command="dispersion",
        settings=DispersionSettings,
        product="paths",
        outputs={"out": "paths.csv", "counts": "paths-counts.csv"},
        needs={"stacks": "correlations"},
        takes={"reference": "reference", "reject": "reject", **DIAGNOSIS},
        is_vital=True,
        check=_check,
        fit=_fit,
        fitted=("periods",),
        report=_report,
    ),
    Stage(
        name="love_dispersion",
        about="Love waves along each path, beside Rayleigh waves.",
        command="dispersion",
        settings=DispersionSettings,
        product="love_paths",
        outputs={"out": "love-paths.csv", "counts": "love-paths-counts.csv"},
        needs={"stacks": "correlations"},
        takes={"reject": "reject", **DIAGNOSIS},
        fixed={"wave": "love"},
        withheld=("component",),
        after="tomography",
        runs="if listed",
        check=partial(check_periods_in_band, table="love_dispersion"),
        fit=partial(_fit, needs="horizontals"),
        fitted=("periods",),
        report=_report,
    ),
)
