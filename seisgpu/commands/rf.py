"""`rf`."""

from seisgpu.commands import Command
from seisgpu.commands.stage import DIAGNOSIS, EVENTS, Figures, Stage, exclude_faulty
from seisgpu.receiver.settings import RfSettings

COMMAND = Command(
    help="Compute P receiver functions from continuous or event records, check them and stack "
    "them.",
    settings=(RfSettings,),
)

_CAPTIONS = {
    "stacks-*": "One station's receiver functions, stacked by slowness and back-azimuth.",
    "traces-*": "Its radial traces, kept and rejected.",
}

STAGES = (
    Stage(
        name="rf",
        about="P receiver functions.",
        command="rf",
        settings=RfSettings,
        product="receiver_functions",
        outputs={"out": "rf.h5"},
        needs={"data": "p_waves earthquakes"},
        takes=EVENTS | DIAGNOSIS,
        fit=exclude_faulty,
        fitted=("exclude",),
        report=lambda _: [Figures("Receiver functions", "receiver_functions", _CAPTIONS)],
    ),
)
