"""`ccp`."""

from seisgpu.commands import TABLE, Command, file
from seisgpu.commands.hk import RECEIVER_ARGUMENTS, prefer_sediment
from seisgpu.commands.stage import Call, Figures, Stage
from seisgpu.imaging.ccp.settings import CcpSettings

COMMAND = Command(
    settings=(CcpSettings,),
    arguments=RECEIVER_ARGUMENTS
    | {
        "model": file("Layers, or a 3-D model, to migrate through. Default: IASP91."),
        "hk": file(
            "The table from hk, whose Vp/Vs replaces that of the model's crust.", takes=TABLE
        ),
    },
)

_CAPTIONS = {
    "profile-?": "Receiver functions in depth. Red is a velocity that rises downwards, and the "
    "dots are the Moho's picks.",
    "moho": "The Moho in the image, its bootstrap error, and where the rays cross it.",
}


def _plan(call: Call) -> None:
    prefer_sediment(call)
    if "model" in call.products:  # which has its own sediment
        call.leave_out("sediment", "crust1")


STAGES = (
    Stage(
        name="ccp",
        about="Receiver functions as a depth image, through the study's model if it has one.",
        command="ccp",
        settings=CcpSettings,
        product="ccp",
        outputs={"out": "ccp.nc"},
        needs={"data": "receiver_functions"},
        takes={
            "model": "model",
            "hk": "hk",
            "sediment": "sediment",
            "crust1": "crust1",
            "reject": "rf_rejects",
        },
        runs="if set",
        plan=_plan,
        report=lambda _: [Figures("Depth image", "ccp", _CAPTIONS)],
    ),
)
