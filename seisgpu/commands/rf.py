"""`rf`."""

from seisgpu.commands import PATH, Command, file
from seisgpu.commands.stage import DIAGNOSIS, EVENTS, Figures, Stage
from seisgpu.receiver.settings import RfSettings

COMMAND = Command(
    help="Compute P or S receiver functions from continuous or event records, check them and "
    "stack them.",
    settings=(RfSettings,),
    arguments={
        "orientations": file(
            "Where to write what P shows of each sensor, as diagnose would.", takes=PATH
        )
    },
)

_CAPTIONS = {
    "stacks-*": "One station's receiver functions, stacked by slowness and back-azimuth.",
    "traces-*": "Its radial traces, kept and rejected.",
    "events": "The earthquakes that gave a receiver function.",
}

STAGES = (
    Stage(
        name="rf",
        about="Receiver functions.",
        command="rf",
        settings=RfSettings,
        product="receiver_functions",
        outputs={"out": "rf.h5"},
        needs={"data": "p_waves earthquakes"},
        takes=EVENTS | DIAGNOSIS,
        report=lambda _: [Figures("Receiver functions", "receiver_functions", _CAPTIONS)],
    ),
)
