"""`eikonal`."""

from collections.abc import Iterator

from seisgpu.commands import Command
from seisgpu.commands.stage import DIAGNOSIS, EVENTS, Call, Figures, Finished, Stage, exclude_faulty
from seisgpu.commands.tomography import map_figures
from seisgpu.maps.eikonal.settings import EikonalSettings

COMMAND = Command(
    help="Map Rayleigh-wave phase velocity from earthquakes, by the eikonal and Helmholtz "
    "equations.",
    settings=(EikonalSettings,),
)


def _fit(call: Call) -> None:
    call.settings.setdefault("periods", (20, 25, 32, 40, 50, 60, 80, 100))
    exclude_faulty(call)


def _report(finished: Finished) -> Iterator[Figures]:
    if "merge" in finished.done:
        yield map_figures("earthquakes", "phase")
    else:
        yield map_figures("earthquakes", "phase", 6)
        yield map_figures("earthquakes", "phase-sigma resolution")


STAGES = (
    Stage(
        name="eikonal",
        about="Maps of phase velocity from earthquakes.",
        command="eikonal",
        settings=EikonalSettings,
        product="earthquake_maps",
        outputs={"out": "earthquake-maps.nc"},
        beside=("earthquake-maps-event.nc",),
        needs={"data": "earthquakes"},
        takes=EVENTS | DIAGNOSIS,
        fit=_fit,
        fitted=("periods", "exclude"),
        report=_report,
    ),
)
