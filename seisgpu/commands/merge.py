"""`merge`."""

from collections.abc import Iterator

from seisgpu.commands import GRID, Command, file
from seisgpu.commands.stage import Figures, Finished, Stage
from seisgpu.commands.tomography import map_figures
from seisgpu.maps.settings import MergeSettings

COMMAND = Command(
    help="Join noise and earthquake maps on one grid, and report how they differ where they "
    "overlap.",
    settings=(MergeSettings,),
    arguments={
        "noise": file("Maps from noise.", takes=GRID),
        "earthquake": file("Maps from earthquakes.", takes=GRID),
    },
    positional=("earthquake",),
)


def _report(finished: Finished) -> Iterator[Figures]:
    source = "noise and earthquakes"
    yield map_figures(source, "phase", 6, is_first=True)
    yield map_figures(source, "phase-sigma resolution disagreement", is_first=True)


STAGES = (
    Stage(
        name="merge",
        about="The maps from noise and from earthquakes, joined.",
        command="merge",
        settings=MergeSettings,
        product="merged_maps",
        outputs={"out": "maps.nc"},
        needs={"noise": "maps", "earthquake": "earthquake_maps"},
        is_vital=True,
        report=_report,
    ),
)
