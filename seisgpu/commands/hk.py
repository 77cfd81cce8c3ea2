"""`hk`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seisgpu.commands import PATH, TABLE, Command, file, files
from seisgpu.commands.stage import Call, Figures, Findings, Finished, Stage
from seisgpu.receiver.settings import HkSettings

RECEIVER_FUNCTIONS = "ReceiverFunctionSet ReceiverFunctions Synthetics Stream Trace"
RECEIVER_ARGUMENTS = {
    "data": files("The output of rf, or SAC files, folders or patterns.", takes=RECEIVER_FUNCTIONS),
    "sediment": file("A table of sediment layers to correct for.", takes=TABLE),
    "crust1": file("CRUST1.0, to take the sediment from.", "DIR", takes=PATH),
    "reject": file(
        "Traces to leave out: a table of station, and the event's time or the file.", takes=TABLE
    ),
}
COMMAND = Command(
    help="Estimate each station's crustal thickness and Vp/Vs from its receiver functions.",
    settings=(HkSettings,),
    arguments=RECEIVER_ARGUMENTS
    | {"per_station": file("A table of stations' own Vp, ranges and other settings.", takes=TABLE)},
)

_CAPTIONS = {
    "maps": "Crustal thickness, Vp/Vs and Poisson's ratio from H-κ.",
    "elevation": "Moho depth against elevation.",
    "surface-*": "One station's H-κ surface, and the arrivals that its maximum predicts.",
}


def prefer_sediment(call: Call) -> None:
    if "sediment" in call.products:
        call.leave_out("crust1")


def _rejected(path: Path) -> Any:
    from seisgpu.io.study.report_tables import flagged_rows

    columns = {"station": "Station", "status": "Reason", "note": "Note"}
    sizes = {"count": "Traces", "h_km": "H (km)", "kappa": "Vp/Vs"}
    return flagged_rows("Stations whose H-κ is rejected", path, columns, sizes)


def _report(finished: Finished) -> Iterator[Figures | Findings]:
    yield Findings("Receiver functions", _rejected)
    yield Figures("Receiver functions", "hk", _CAPTIONS)


STAGES = (
    Stage(
        name="hk",
        about="Crustal thickness and Vp/Vs at each station.",
        command="hk",
        settings=HkSettings,
        product="hk",
        outputs={"out": "hk.csv"},
        beside=("hk-surfaces.h5",),
        needs={"data": "receiver_functions"},
        takes={
            "sediment": "sediment",
            "crust1": "crust1",
            "per_station": "hk_stations",
            "reject": "rf_rejects",
        },
        plan=prefer_sediment,
        report=_report,
    ),
)
