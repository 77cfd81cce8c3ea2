"""Which of the stages' figures a report shows, where, and with what caption.

A panel costs about a third of a second, so `plot` has many figures that the report leaves out.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisgpu.io.study.record import StageRecord

RECOVERY, FLAGGED, FITS = "Recovered and true", "Flagged stations", "Fits and convergence"
SECTIONS = (
    *(RECOVERY, "Stations", "Correlations", FLAGGED, "Dispersion", "Maps", "Z/H"),
    *("Receiver functions", FITS, "Model"),
)


@dataclass(frozen=True)
class Subject:
    """Figures that one call of a `workflow.plot` module draws from a stage's main file.

    `captions` names them, in the order of drawing. In "surface-*", the star is a station or site.
    """

    section: str
    stage: str
    module: str
    captions: Mapping[str, str]
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.stage}-{next(iter(self.captions))}"


_RECOVERY = {
    "recovered": "The true model above the recovered one, on the same colour scales. The dashed "
    "line is the true Moho.",
    "errors": "The recovered model minus the true one, beside the uncertainty that it states.",
}
_ARCHIVE = {
    "availability": "The share of each day that each station recorded.",
    "map": "The stations, by their days of records.",
}
_CORRELATIONS = {
    "section": "Stacked correlations by distance, each scaled to its own peak.",
    "account": "The windows used of each station-day, or why the day was dropped.",
}
_DIAGNOSIS = {
    "faults": "Stations with a wrong polarity, clock, azimuth or response.",
    "sizes": "Each station's error of clock and azimuth, with two standard errors.",
}
_EVIDENCE = {
    "source": "The correlations' precursors, migrated to their source.",
    "clocks": "Each station's clock through time. Faulty ones are coloured.",
    "responses": "Each station's phase against its neighbours'. Faulty ones are coloured.",
}
_PATHS = {
    "ftan": "Frequency-time images of paths from short to long, with their picks.",
    "picks": "The accepted picks, by path length.",
    "quality": "What became of the paths at each period.",
}
_MAPS = {
    "phase": "Phase velocity from {}. Triangles are stations.",
    "group": "Group velocity from {}.",
    "phase-sigma": "The standard error of phase velocity from {}.",
    "resolution": "The resolution of phase velocity from {}.",
    "checkerboard": "A checkerboard, and what the paths recover of it.",
    "anisotropy": "Fast directions over the isotropic velocity, from {}.",
    "disagreement": "Phase velocity from noise and from earthquakes, where both give it.",
}
_ZH = {
    "comparison": "Z/H from both sources. The first curves are those that differ most.",
    "curves": "Z/H from {}, at stations from the lowest to the highest.",
    "maps": "Z/H from {}. A white triangle has no accepted value.",
}
_RECEIVER_FUNCTIONS = {
    "stacks-*": "One station's receiver functions, stacked by slowness and back-azimuth.",
    "traces-*": "Its radial traces, kept and rejected.",
}
_HK = {
    "maps": "Crustal thickness, Vp/Vs and Poisson's ratio from H-κ.",
    "elevation": "Moho depth against elevation.",
    "surface-*": "One station's H-κ surface, and the arrivals that its maximum predicts.",
}
_FITS = {
    "fits": "Every site's misfit and convergence. Residuals are observed minus predicted, in "
    "standard errors of the data.",
    "chosen-*": "A chosen site's profile, and its fit to the data.",
    "typical-*": "The site with the median misfit: its profile, and its fit to the data.",
    "rf-*": "Its observed and predicted receiver functions.",
    "worst-*": "The site with the largest misfit.",
}
_MODEL = {
    "slices": "Shear velocity at each depth. The first panel shows where the sections lie.",
    "section-?": "Shear velocity and its standard deviation. Lines are the base of the sediments "
    "and the Moho, with one standard deviation.",
    "uncertainty": "The standard deviation of shear velocity.",
    "surfaces": "The interfaces, above their standard deviations.",
}


def subjects(done: Mapping[str, StageRecord], truth: Path | None, faults: str) -> list[Subject]:
    """In the order of the page. Evidence is shown only for the kinds of fault named in `faults`."""
    return [subject for subject in _every_subject(done, truth, faults) if subject.stage in done]


def _every_subject(
    done: Mapping[str, StageRecord], truth: Path | None, faults: str
) -> Iterator[Subject]:
    if truth is not None:
        yield Subject(RECOVERY, "model", "recovery", _RECOVERY, {"truth": truth})
    for name in ("map", "availability"):
        yield Subject("Stations", "scan", "archive", _only(_ARCHIVE, name))
    counts = done["correlate"].counts.values() if "correlate" in done else ()
    has_dropped = any(sum(count.values()) > count.get("ok", 0) for count in counts)
    shown = _only(_CORRELATIONS, "section account" if has_dropped else "section")
    yield Subject("Correlations", "correlate", "correlations", shown)
    evidence = {name: text for name, text in _EVIDENCE.items() if name.rstrip("s") in faults}
    yield Subject(FLAGGED, "diagnose", "stations", _DIAGNOSIS | evidence)
    for stage in ("dispersion", "love_dispersion"):
        yield Subject("Dispersion", stage, "paths", _PATHS)
    yield from _maps("merge" in done)
    if "combine_zh" in done:
        yield Subject("Z/H", "combine_zh", "zh", _only(_ZH, "comparison maps", "both sources"))
    else:
        yield Subject("Z/H", "zh", "zh", _only(_ZH, "curves maps", "noise"))
        yield Subject("Z/H", "earthquake_zh", "zh", _only(_ZH, "curves maps", "earthquakes"))
    yield Subject("Receiver functions", "rf", "receiver_functions", _RECEIVER_FUNCTIONS)
    yield Subject("Receiver functions", "hk", "hk", _HK)
    yield Subject(FITS, "invert", "fits", _FITS)
    yield Subject("Model", "model", "model", _MODEL)


def _maps(is_merged: bool) -> Iterator[Subject]:
    """The maps that are inverted get six periods, and all else three."""
    lead, doubts = (3, "") if is_merged else (6, "phase-sigma resolution")
    for stage, source, names, periods in (
        ("merge", "noise and earthquakes", "phase", 6),
        ("merge", "noise and earthquakes", "phase-sigma resolution disagreement", 3),
        ("tomography", "noise", "phase", lead),
        ("tomography", "noise", f"group {doubts} checkerboard anisotropy", 3),
        ("eikonal", "earthquakes", "phase", lead),
        ("eikonal", "earthquakes", doubts, 3),
        ("love_tomography", "Love waves", "phase group resolution checkerboard", 3),
    ):
        if names:
            options = {"only": names.split(), "periods": periods}
            yield Subject("Maps", stage, "maps", _only(_MAPS, names, source), options)


def _only(captions: Mapping[str, str], names: str, source: str = "") -> dict[str, str]:
    return {name: captions[name].format(source) for name in names.split()}
