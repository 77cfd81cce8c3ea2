"""`export`."""

from seisgpu.commands import PATH, Command, file
from seisgpu.workflow.export.settings import ExportSettings

COMMAND = Command(
    help="Write a result as SAC, DSurfTomo, SURF96, model96, layers or xyz files.",
    settings=(ExportSettings,),
    arguments={
        "store": file(
            "Correlations, receiver functions, paths, curves, layers, maps or a model.",
            takes="Correlations ReceiverFunctionSet DataFrame Dataset",
        ),
        "out": file("The folder to write into.", takes=PATH),
    },
)
