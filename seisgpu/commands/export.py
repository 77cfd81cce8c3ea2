"""`export`."""

from seisgpu.commands import Command, file
from seisgpu.workflow.export.settings import ExportSettings

COMMAND = Command(
    help="Write a store's correlations or receiver functions as SAC files.",
    settings=(ExportSettings,),
    arguments={
        "store": file("The output of correlate or rf."),
        "out": file("The folder to write into."),
    },
)
