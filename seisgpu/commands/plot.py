"""`plot`."""

from seisgpu.commands import PATH, Command, file
from seisgpu.plots.settings import PlotSettings

COMMAND = Command(
    settings=(PlotSettings,),
    arguments={
        "file": file("A store, table or NetCDF file."),
        "out": file("A folder or an image name. Default: beside the file.", takes=PATH),
    },
    required=(),
)
