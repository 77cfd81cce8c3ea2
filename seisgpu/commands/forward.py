"""`forward`."""

from seisgpu.commands import PATH, Command, file
from seisgpu.earth.settings import ForwardSettings

COMMAND = Command(
    settings=(ForwardSettings,),
    arguments={
        "models": file("A layers table or a CPS model96 file.", "LAYERS"),
        "sensitivity": file("Also write sensitivity kernels to this NetCDF file.", takes=PATH),
    },
    is_quick=True,
    python_only=("spherical",),
)
