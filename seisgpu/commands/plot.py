"""`plot`."""

from seisgpu.commands import PATH, Command, file, files
from seisgpu.plots.settings import PlotSettings

COMMAND = Command(
    settings=(PlotSettings,),
    arguments={
        "file": file("A store, table or NetCDF file."),
        "out": file("A folder or an image name. Default: beside the file.", takes=PATH),
        "overlay": files(
            "Faults, earthquakes or topography, to draw over maps and sections. May repeat.",
            takes="DataFrame Dataset Catalog",
        ),
        "compare": file(
            "Another result, a published model or CRUST1.0's folder, to draw beside it.",
            takes="DataFrame Dataset",
        ),
    },
    required=(),
)
